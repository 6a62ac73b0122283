from dataclasses import replace

import numpy as np
import pytest

from gauge_files import TWO_TERMS, at, hourly_rain, read, record_of
from harness import DATA, needs_real_data
from rainfactor.core.record import Flag, Station
from rainfactor.core.timeline import Series, TimeAxis
from rainfactor.gauges.comparison import compare
from rainfactor.gauges.outages import without_outages
from rainfactor.gauges.quality_table import assess

RAIN = hourly_rain("2001-01-01", 3 * 365)
GAUGE = record_of(RAIN, TWO_TERMS)
# A product that has each hour's depth wrong by a random factor.
PRODUCT = Series(RAIN.axis, RAIN.depth_mm * np.random.default_rng(1).gamma(1, 1, RAIN.axis.size))


def silent(first_day, stop_day):
    rows = (GAUGE.end > at(first_day)) & (GAUGE.end < at(stop_day))
    return replace(GAUGE, depth_mm=np.where(rows, 0, GAUGE.depth_mm)), rows


def late(record, hours):
    return replace(record, start=record.start + 60 * hours, end=record.end + 60 * hours)


def quality_of(*records, product=PRODUCT, about=None):
    by_id = {str(index): record for index, record in enumerate(records)}
    return assess([Station(key, key, 0, 0) for key in by_id], by_id.get, about or {}, {"p": lambda _: product})


def test_a_silence_is_an_outage_under_a_wet_product_and_a_drought_under_a_drizzling_one():
    record, rows = silent("2002-03-01", "2002-06-01")
    checked = without_outages(record, PRODUCT)
    assert np.isnan(checked.depth_mm[rows]).all()
    assert (checked.flag[rows] == Flag.OUTAGE).all()
    assert np.nansum(checked.depth_mm) == pytest.approx(record.depth_mm.sum())
    drizzle = Series(RAIN.axis, np.full(RAIN.axis.size, 0.03))
    assert not np.isnan(without_outages(record, drizzle).depth_mm).any()


@pytest.mark.parametrize(("stop_day", "missing"), [("2002-06-01", False), ("2002-11-01", True)])
def test_without_a_product_only_a_very_long_silence_is_missing(stop_day, missing):
    record, rows = silent("2002-03-01", stop_day)
    elsewhen = PRODUCT.on(TimeAxis(at("2001-01-01"), 60, 1000))
    assert (np.isnan(without_outages(record, elsewhen).depth_mm[rows]) == missing).all()


def test_a_sound_gauge_has_its_totals_and_no_flag():
    quality = quality_of(GAUGE, about={"schedules": {"0": [["2001-01-01", "A"], ["2002-07-01", "B"]]}})
    assert quality.notes == []
    assert [(row.year, row.schedule, row.flags) for row in quality.rows] == [
        (2001, "A", ""),
        (2002, "A; B from 2002-07-01", ""),
        (2003, "B", ""),
    ]
    assert quality.rows[1].completeness == 1
    assert sum(row.total_mm for row in quality.rows) == pytest.approx(GAUGE.depth_mm.sum())


def test_an_outage_lowers_the_completeness():
    row = quality_of(silent("2002-03-01", "2002-06-01")[0]).rows[1]
    assert row.completeness == pytest.approx(0.75, abs=0.03)
    assert row.flags.startswith("outage_days=")


@pytest.mark.parametrize("hours", [-24, -5, 3, 12])
def test_a_clock_offset_is_found(hours):
    assert compare(late(GAUGE, hours), PRODUCT).offset.hours == hours


def test_one_station_a_day_off_is_named():
    quality = quality_of(GAUGE, GAUGE, late(GAUGE, 24))
    (note,) = quality.notes
    assert note.startswith("Station 2 against p: the clock is 24 hours off")
    assert {row.station for row in quality.rows if "day_offset=+24 h" in row.flags} == {"2"}


def test_an_unrelated_product_suggests_no_offset():
    assert all(compare(GAUGE, hourly_rain("2001-01-01", 90, seed)).offset is None for seed in range(1, 30))


@pytest.mark.parametrize(("scale", "factor"), [(2, 2), (0.5, 2), (12, 12), (0.001, 1000)])
def test_a_factor_that_suggests_wrong_units_is_called_out(scale, factor):
    quality = quality_of(GAUGE, product=Series(RAIN.axis, PRODUCT.depth_mm * scale))
    assert f"A factor of {factor} " in quality.notes[0]
    assert quality.rows[0].flags == f"units_factor={factor} (p)"


def test_a_running_total_is_called_out():
    counter = replace(GAUGE[:2000], depth_mm=GAUGE.depth_mm[:2000].reshape(20, 100).cumsum(axis=1).ravel())
    assert quality_of(counter, product=None).rows[0].flags.startswith("running_total")


def test_without_common_time_the_table_is_still_made():
    quality = quality_of(GAUGE, product=hourly_rain("2020-01-01", 30), about={"set_aside": {"9": "It is empty."}})
    assert [(row.station, row.flags) for row in quality.rows] == [("0", "")] * 3 + [("9", "set_aside: It is empty.")]
    assert "unchecked" in quality.notes[0]


@needs_real_data
@pytest.mark.parametrize(("utc_offset_hours", "found"), [(0, {-6, -5, -4}), (-5, {""})])
def test_piura_is_five_hours_off_without_its_offset(utc_offset_hours, found):
    import xarray as xr

    network = read(DATA / "piura/gauges_30min_mm.csv", DATA / "piura/stations.csv", utc_offset_hours=utc_offset_hours)
    (rates,) = xr.load_dataset(DATA / "piura/imerg_v03_30min.nc").data_vars.values()
    axis = TimeAxis(at(rates.time.values[0]) - 15, 30, rates.time.size)
    series = {
        station.id: Series(axis, rates.sel(lon=station.lon, lat=station.lat, method="nearest").values / 2)
        for station in network.stations
    }
    quality = assess(network.stations, network.records.get, network.about(), {"imerg": series.get})
    assert {row.offset_hours for row in quality.rows} <= found
    assert ("the clock is 5 hours off" in quality.notes[0]) == (utc_offset_hours == 0)


def test_one_depth_in_every_wet_report_is_flagged_but_kept():
    rows = (GAUGE.depth_mm > 0) & (GAUGE.end > at("2002-03-01")) & (GAUGE.end < at("2002-05-01"))
    quality = quality_of(replace(GAUGE, depth_mm=np.where(rows, 3.33, GAUGE.depth_mm)))
    assert (quality.rows[1].flags, quality.rows[1].completeness) == (f"maybe_stuck={rows.sum()}", 1)
