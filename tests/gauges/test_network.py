import numpy as np
import pytest

from gauge_files import (
    HEADER,
    TWO_TERMS,
    at,
    hourly_rain,
    only_record,
    read,
    record_of,
    sources,
    station_rows,
    write,
)
from rainfactor.checking.gauges import inspect_gauges
from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import Flag

RAIN = hourly_rain("2020-01-01", 200)
TRUTH = record_of(RAIN, TWO_TERMS)
KAZAN = Grid(WGS84, 47.0, 57.0, 0.1, 0.1, 48, 23)
BOTH_WAYS = Grid(WGS84, 45.0, 60.0, 1, 1, 15, 15)


def hourly(tmp_path, cells, **settings):
    rows = [[at("2020-05-01") + 60 * index, cell] for index, cell in enumerate(cells)]
    return read(write(tmp_path / "a.csv", [["time", "A"], *rows]), **settings)


@pytest.mark.parametrize(
    ("cell", "finding"),
    [
        (-0.5, "negative"),
        (-9999, "fill_value"),
        (999.9, "fill_value"),
        (400, "impossible_depth"),
        ("1..2", "unreadable"),
    ],
)
def test_a_bad_value_becomes_missing_and_is_reported(tmp_path, cell, finding):
    network = hourly(tmp_path, [0, 1, cell, 0])
    np.testing.assert_array_equal(only_record(network).depth_mm, [0, 1, np.nan, 0])
    assert only_record(network).flag[2] == Flag.IMPOSSIBLE
    assert network.histories["A"].findings == {"2020": {finding: 1}}
    assert "a.csv" in network.notes[0]


@pytest.mark.parametrize(
    ("depth_mm", "hours", "stuck"), [(2.4, 30, True), (2.4, 8, False), (0.2, 30, False), (0.2, 80, True)]
)
def test_a_long_run_of_one_value_is_stuck(tmp_path, depth_mm, hours, stuck):
    record = only_record(hourly(tmp_path, [0, *[depth_mm] * hours, 0]))
    assert np.isnan(record.depth_mm).sum() == (record.flag == Flag.STUCK).sum() == hours * stuck


def test_conflicting_duplicates_become_missing(tmp_path):
    rows = station_rows(TRUTH)
    network = read(write(tmp_path / "a.csv", [*rows, [*rows[4][:5], 77.7, *rows[4][6:]]]))
    record = only_record(network)
    assert record.end[np.isnan(record.depth_mm)] == TRUTH.end[TRUTH.depth_mm > 0][3]
    assert "conflicting duplicates at 1 times" in network.notes[0]


def test_an_impossible_date_is_reported_with_its_line(tmp_path):
    rows = station_rows(TRUTH)
    rows.insert(3, ["27595", 2020, 6, 31, 3, 5.0, *rows[1][6:]])
    network = read(write(tmp_path / "Казань.csv", rows))
    assert "Казань.csv, line 4: 31 June 2020" in network.notes[0]
    assert only_record(network).depth_mm.sum() == pytest.approx(TRUTH.depth_mm.sum())


def test_blank_cells_that_may_be_dry_are_not_read_as_a_gauge_that_is_always_wet(tmp_path):
    cells = [depth_mm or "" for depth_mm in RAIN.depth_mm]
    with pytest.raises(InputError, match="dry_values"):
        hourly(tmp_path, cells)
    np.testing.assert_array_equal(only_record(hourly(tmp_path, cells, dry_values=[""])).depth_mm, RAIN.depth_mm)


def test_bad_stations_are_set_aside_and_the_rest_are_read(tmp_path):
    write(tmp_path / "good.csv", station_rows(TRUTH))
    write(tmp_path / "empty.csv", [HEADER])
    write(tmp_path / "unsafe.csv", station_rows(TRUTH, "../../x"))
    write(tmp_path / "nowhere.csv", station_rows(TRUTH, "1", x="", y=""))
    write(tmp_path / "unwanted.csv", station_rows(TRUTH, "2"))
    network = read(tmp_path, exclude=[2])
    assert [station.id for station in network.stations] == list(network.records) == ["27595"]
    reasons = {"empty": "no rows", "../../x": "file's name", "1": "no coordinates", "2": "excludes"}
    assert network.set_aside.keys() == reasons.keys()
    assert all(words in network.set_aside[station_id] for station_id, words in reasons.items())
    with pytest.raises(InputError, match=r"(?s)no usable station.*empty\.csv"):
        read(tmp_path / "empty.csv")


def test_a_part_of_a_record_can_be_excluded(tmp_path):
    path = write(tmp_path / "a.csv", station_rows(TRUTH))
    record = only_record(read(path, exclude=[{"station": "27595", "from": "2020-03-01", "to": "2020-03-31"}]))
    (gap,) = np.flatnonzero(record.start[1:] != record.end[:-1])
    assert (record.end[gap], record.start[gap + 1]) == (at("2020-02-29T15"), at("2020-04-01T03"))
    with pytest.raises(InputError, match="names 27596"):
        read(path, exclude=[27596])


def test_the_station_list_gives_order_places_and_clocks(tmp_path):
    table = write(tmp_path / "a.csv", "time,007,B\n2020-05-01 03:00,1,2\n2020-05-01 04:00,0,0\n")
    listed = write(tmp_path / "list.csv", "ID;Lat;Lon;utc_offset_hours;Use\nC;1;2;;no\nB;50,5;30;3;yes\n7;51;31;;no\n")
    network = read(table, listed)
    assert [(station.id, station.lon, station.lat) for station in network.stations] == [
        ("B", 30, 50.5),
        ("007", 31, 51),
    ]
    assert [record.end[0] for record in network.records.values()] == [at("2020-05-01T00"), at("2020-05-01T03")]
    assert [(key, cells["use"]) for key, cells in network.listed.items()] == [("C", "no"), ("B", "yes"), ("007", "no")]


@pytest.mark.parametrize(("x", "y"), [(55.73, 49.23), (49.23, 55.73)])
@pytest.mark.parametrize("grid", [KAZAN, BOTH_WAYS], ids=["by geometry", "by agreement"])
def test_x_and_y_are_settled_from_the_rasters(tmp_path, x, y, grid):
    def sample(lon, lat):
        return [RAIN if north > 55 else hourly_rain("2020-01-01", 200, seed=1) for north in lat]

    (station,) = read(write(tmp_path / "a.csv", station_rows(TRUTH, x=x, y=y)), grids=[grid], sample=sample).stations
    assert (station.lon, station.lat) == (49.23, 55.73)


@pytest.mark.parametrize("grid", [BOTH_WAYS, Grid(WGS84, 0, 10, 1, 1, 2, 2)], ids=["both agree", "neither lies on it"])
def test_x_and_y_without_evidence_name_their_key(tmp_path, grid):
    path = write(tmp_path / "a.csv", station_rows(TRUTH))
    with pytest.raises(InputError, match="x_is"):
        read(path, grids=[grid], sample=lambda lon, lat: [RAIN])
    assert read(path, grids=[grid], x_is="longitude").stations[0].lon == 55.73


def test_check_tells_what_it_understood_and_all_problems(tmp_path):
    write(tmp_path / "good.csv", station_rows(TRUTH))
    write(tmp_path / "empty.csv", "")
    write(tmp_path / "dates.csv", "time,A\n01/02/2020,1\n01/03/2020,0\n")
    found = inspect_gauges(sources(tmp_path), [], GaugeFormat(), [KAZAN])
    understood, problems = found.understood, found.errors + found.network.notes
    assert {"1 file: Roshydromet station table", "Latest schedules: 03 15 UTC at 1"} <= set(understood)
    assert len(problems) == 2
    assert "day_first" in problems[0]
    assert "empty.csv" in problems[1]


def test_one_file_with_x_and_y_swapped_is_set_aside(tmp_path):
    for station, (x, y) in enumerate([(55.7, 49.2), (55.5, 49.0), (55.9, 48.0), (49.5, 56.0)]):
        write(tmp_path / f"{station}.csv", station_rows(TRUTH, station, x, y))
    network = read(tmp_path, grids=[KAZAN], sample=lambda lon, lat: [RAIN if north > 55 else None for north in lat])
    assert [station.lat for station in network.stations] == [55.7, 55.5, 55.9]
    assert "other way round" in network.set_aside["3"]


def test_coordinates_that_change_within_a_file_are_reported(tmp_path):
    rows = station_rows(TRUTH[:100], x=49.23, y=55.73) + station_rows(TRUTH[100:])[1:]
    network = read(write(tmp_path / "a.csv", rows), grids=[KAZAN])
    assert "49.23, 55.73 in its first row" in network.notes[0]


def test_a_list_with_lon_and_lat_swapped_is_refused(tmp_path):
    listed = write(tmp_path / "list.csv", "id,lon,lat\n27595,55.73,49.23\n")
    with pytest.raises(InputError, match="swapped"):
        read(write(tmp_path / "a.csv", station_rows(TRUTH)), listed, grids=[KAZAN])
