"""What is judged without a product: totals by the climate, and weeks without a row by the neighbours."""

from dataclasses import replace

import numpy as np
import pytest

from gauge_files import TWO_TERMS, at, hourly_rain, only_record, read, record_of, sources, station_rows, table_of, write
from rainfactor.checking.gauges import inspect_gauges
from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.record import Flag
from rainfactor.core.timeline import Series, month_of, year_of
from rainfactor.gauges.outages import without_outages

RAIN = hourly_rain("2001-01-01", 5 * 365, showers_a_day=0.4)
GAUGE = record_of(RAIN, TWO_TERMS)


def in_march(record):
    return (record.end > at("2003-03-01")) & (record.end <= at("2003-04-01"))


def scaled(record, factor):
    return replace(record, depth_mm=(record.depth_mm * factor).round(3))


# So little rain that a fixed least total would take the month for dry.
LIGHT_MARCH = scaled(GAUGE, np.where(in_march(GAUGE), 25 / GAUGE.depth_mm[in_march(GAUGE)].sum(), 1))
NO_MARCH = scaled(GAUGE, ~in_march(GAUGE))


def network_of(folder, *records, apart_degrees=0.3):
    for index, record in enumerate(records):
        write(folder / f"{index}.csv", station_rows(record, index, 55 + index * apart_degrees))
    return read(folder, x_is="latitude")


def test_a_month_without_rows_is_missing_where_the_neighbours_had_rain(tmp_path):
    network = network_of(tmp_path, NO_MARCH, LIGHT_MARCH, LIGHT_MARCH)
    record = network.records["0"]
    assert (record.flag[in_march(record)] & Flag.OUTAGE).all()
    assert np.nansum(record.depth_mm) == pytest.approx(NO_MARCH.depth_mm.sum())
    assert "neighbours had rain, at 0 (" in network.notes[0]


def test_a_drought_that_the_neighbours_share_stays_dry(tmp_path):
    network = network_of(tmp_path, NO_MARCH, NO_MARCH, NO_MARCH)
    assert not np.isnan(network.records["0"].depth_mm).any()


def test_far_gauges_are_no_witnesses_and_the_doubt_is_told(tmp_path):
    network = network_of(tmp_path, NO_MARCH, GAUGE, apart_degrees=3)
    assert not np.isnan(network.records["0"].depth_mm).any()
    assert "no neighbour can judge them, at 0 (first from 2003-0" in network.notes[0]


def test_a_dry_season_stays_dry_beside_wetter_neighbours_and_under_a_wetter_product(tmp_path):
    seasonal = scaled(GAUGE, ~np.isin(month_of(GAUGE.end), (5, 6, 7)))
    record = network_of(tmp_path, seasonal, GAUGE, GAUGE).records["0"]
    drizzle = Series(RAIN.axis, RAIN.depth_mm * np.where(np.isin(month_of(RAIN.axis.starts), (5, 6, 7)), 0.2, 1))
    assert not np.isnan(without_outages(record, drizzle).depth_mm).any()


def test_a_light_month_of_the_product_tells_against_absent_rows_but_not_against_written_zeros(tmp_path):
    light = (RAIN.axis.starts >= at("2003-03-01")) & (RAIN.axis.starts < at("2003-04-01"))
    product = Series(RAIN.axis, RAIN.depth_mm * np.where(light, 30 / RAIN.depth_mm[light].sum(), 1))
    judged = without_outages(only_record(network_of(tmp_path, NO_MARCH)), product)
    assert np.isnan(judged.depth_mm[in_march(judged)]).all()
    assert not np.isnan(without_outages(NO_MARCH, product).depth_mm).any()


def test_a_drought_in_which_the_product_only_drizzles_stays_dry(tmp_path):
    record = only_record(network_of(tmp_path, NO_MARCH))
    drought = (RAIN.axis.starts >= at("2003-02-20")) & (RAIN.axis.starts < at("2003-04-10"))
    drizzle_mm = np.where(np.arange(RAIN.axis.size) % 24 == 5, 0.3, 0)
    product = Series(RAIN.axis, np.where(drought, drizzle_mm, RAIN.depth_mm))
    assert not np.isnan(without_outages(record, product).depth_mm).any()


def long_table(folder, record):
    return write(folder / "a.csv", [["time", "rain"], *(row[1:] for row in table_of(record))])


@pytest.mark.parametrize("days", [90, 730])
@pytest.mark.parametrize(("units", "factor", "kind"), [("in", 1 / 25.4, "low"), ("0.1 mm", 10, "high")])
def test_totals_in_other_units_are_called_implausible_until_the_units_are_set(tmp_path, days, units, factor, kind):
    wetter = record_of(hourly_rain("2001-01-01", days, showers_a_day=0.7), TWO_TERMS)
    path = long_table(tmp_path, scaled(wetter, factor))
    *_, note = read(path).notes
    assert note.startswith(f"Totals are implausibly {kind} at a (")
    assert read(path, units=units).notes == []


def test_one_year_in_other_units_is_named(tmp_path):
    network = read(long_table(tmp_path, scaled(GAUGE, np.where(year_of(GAUGE.start) == 2003, 0.15, 1))))
    assert "a year in 2003)" in network.notes[0]
    assert network.histories["a"].findings == {"2003": {"low_total": 1}}


def test_check_lists_each_station(tmp_path):
    days = np.arange(at("2021-01-01"), at("2021-04-11"), 1440).astype("datetime64[D]")
    rows = [[day, 0.2 * (index % 2), "" if index % 4 == 1 else index % 3 / 10] for index, day in enumerate(days)]
    path = write(tmp_path / "a.csv", [["date", "A", "B"], *rows])
    header, first, second = inspect_gauges(sources(path), [], GaugeFormat(units="in")).understood[-3:]
    assert header.split()[:3] == ["Station", "Column", "Schedule"]
    assert " ".join(first.split()) == "A A [in] reports of 24 h 2021-01-01 2021-04-10 254.0 928 100.0%"
    assert second.endswith("75.0%")
