"""Gauge files as their providers ship them."""

import numpy as np
import pytest

from gauge_files import at, only_record, read
from harness import DATA, needs_real_data
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag, as_series, recording_step
from rainfactor.core.timeline import year_of
from rainfactor.erosivity.storms import find_storms
from rainfactor.gauges.network import read_network
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source

pytestmark = needs_real_data
RP5 = DATA / "formats/rp5_syktyvkar.csv.gz"


@pytest.fixture(scope="module")
def aisori():
    return read(DATA / "formats/aisori_syktyvkar.zip", utc_offset_hours=3)


@pytest.mark.parametrize(("year", "total_mm"), [(1966, 571), (1986, 606), (2016, 753)])
def test_syktyvkar_has_its_annual_totals(aisori, year, total_mm):
    record = aisori.records["23804"]
    assert np.nansum(record.depth_mm[year_of(record.end) == year]) == pytest.approx(total_mm, abs=1)


def test_syktyvkar_goes_from_four_readings_to_two_in_1986(aisori):
    assert aisori.stations[0].name == "Сыктывкар"
    assert aisori.histories["23804"].schedule == [("1965-12-31", "00 03 12 15 UTC"), ("1986-01-01", "03 15 UTC")]
    assert set(aisori.records["23804"].within(at("1990-01-01"), at("2017-01-01")).minutes) == {720}


def test_a_month_that_an_export_lacks_is_missing(aisori):
    assert aisori.records["23804"].within(at("1981-01-01"), at("1982-01-01")).minutes.sum() / 1440 == pytest.approx(
        335, abs=1
    )


def test_rp5_agrees_with_aisori_in_the_summer_of_2017(aisori):
    rp5 = read(RP5, utc_offset_hours=3).records["23804"]
    summer = rp5.within(at("2017-06-01"), at("2017-10-01"))
    other_mm = aisori.records["23804"].totals(summer.start, summer.end)
    both = ~np.isnan(other_mm + summer.depth_mm)
    assert both.sum() > 235
    assert np.corrcoef(summer.depth_mm[both], other_mm[both])[0, 1] > 0.995
    assert summer.depth_mm[both].sum() == pytest.approx(other_mm[both].sum(), rel=0.02)
    assert (rp5.start[1:] >= rp5.end[:-1]).all()
    assert (rp5.flag == Flag.TRACE).sum() == 142


def test_rp5_needs_its_clock():
    with pytest.raises(InputError, match=r"local time.*utc_offset_hours"):
        read(RP5)


def test_fukushima_reads_as_it_is():
    columns = {"station": "Station", "time": "Date.Time", "precip_mm": "Precipitation_mm"}
    record = only_record(read(DATA / "fukushima/JMA_precipitation_Fukushima_2011.csv", columns=columns))
    assert set(record.minutes) == {10}
    assert len(record) == 365 * 143  # every 00:10 row is absent, and stays missing
    assert record.end[-1] == at("2012-01-01")
    assert np.nansum(record.depth_mm) == 1085.5
    assert np.isnan(record.depth_mm).sum() == 75


def test_colorado_has_the_day_of_each_date_and_no_winter():
    network = read(DATA / "daily_colorado/precip_daily.csv.gz", DATA / "daily_colorado/stations.csv")
    record = network.records["USC00050454"]
    assert (len(network.stations), len(record)) == (64, 30 * 214)
    assert (record.start[1], record.end[1], record.depth_mm[1]) == (at("1990-04-02"), at("1990-04-03"), 3.0)


def test_one_row_takes_the_callers_length_and_degrees_come_before_projected_coordinates():
    table, stations = ([Source(str(DATA / "radar_germany" / name))] for name in ("gauges_hourly.csv", "stations.csv"))
    network = read_network(table, stations, GaugeFormat(), default_minutes=60)
    assert len(network.stations) == 1142
    assert (network.stations[0].lon, network.stations[0].lat) == (9.14806, 54.83722)
    assert network.records["A051"].start[0] == at("2021-08-23T08:50")


@pytest.mark.parametrize(
    ("case", "config", "station_id", "total_mm", "storms"),
    [
        ("aisori_daily", {}, "23804", 753.2, None),
        ("spaces_as_separator", {}, "27612", 3.8, None),
        ("inmet", {}, "A807", 80.4, None),
        ("inmet", {"columns": {"time": "Data", "precip_mm": "PRECIPITAÇÃO TOTAL, HORÁRIO (mm)"}}, "A807", 80.4, None),
        ("knmi_hourly", {}, "260", 242.9, None),
        ("ghcn_dly", {}, "USC00011084", 1319.5, None),
        ("usgs_inches", {}, "05408480", 1365.0, (30, 6324.6)),
        ("mixed_steps", {}, "usgs", 36.8, (1, 328.2)),
        ("tips_wide", {}, "gage01", 687.6, (18, 1974.0)),
        ("mesonet_running_total", {"accumulated": True}, "ACME", 103.9, None),
        ("weather_columns_as_stations", {}, "open-meteo", 51.3 * 25.4, None),
    ],
)
def test_a_real_download_has_its_total_and_storms(case, config, station_id, total_mm, storms):
    network = read(DATA / "cases" / case / "data", **config)
    record = network.records[station_id]
    assert (len(network.records), network.set_aside) == (1, {})
    assert np.nansum(record.depth_mm) == pytest.approx(total_mm, abs=0.05)
    if storms:
        ei30 = find_storms(as_series(record, recording_step(record)), Erosivity()).ei30
        assert (len(ei30), ei30.sum()) == pytest.approx(storms, abs=0.05)


def test_aisoris_days_are_the_sums_of_its_terms(aisori):
    days = only_record(read(DATA / "cases/aisori_daily/data"))
    wet = days[days.depth_mm > 0]
    assert np.mean(np.abs(aisori.records["23804"].totals(wet.start, wet.end) - wet.depth_mm) < 0.05) > 0.99


def test_giovannis_series_is_half_hourly_from_its_first_stamp():
    points = read_points(Source(str(DATA / "cases/giovanni/data/giovanni.csv")))
    assert (points.axis.start, points.axis.step_minutes) == (at("2020-01-01"), 30)
    assert points.depth_mm.sum() == pytest.approx(0.132, abs=5e-4)
