import gzip
import json

import numpy as np
import pytest

import provider_files as files
from gauge_files import write
from provider_files import HOUR, HOURS, RAIN, lines
from rainfactor.core.errors import InputError
from rainfactor.core.record import Station
from rainfactor.core.timeline import Series
from rainfactor.readers.point_years import describe_points
from rainfactor.readers.points import read_points
from rainfactor.readers.sources import Source
from raster_files import times

HEADER = "system:index,Index,Name,time_utc,P_mm_3h\n"
ROWS = [
    "0,27595,Казань,2020-01-01 03:00:00,1.5\n",
    "1,27595,Казань,2020-01-01 06:00:00,0\n",
    "2,27595,Казань,2020-01-01 09:00:00,0.25\n",
]
CLEAN = HEADER + "".join(ROWS)


def saved(folder, text, name="points.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return Source(str(folder / name))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.encode("cp1251"),
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode("utf-8-sig")),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace("P_mm_3h", " p3h_MM "),
        CLEAN.replace("27595", "27595.0"),
        CLEAN.replace("01 0", "01T0").replace(":00,", ":00Z,"),
        "IMERG at the stations\n\n" + HEADER + "".join(ROWS[::-1]) + "\n" + ROWS[0],
    ],
    ids=range(9),
)
def test_saved_forms_give_the_clean_result(tmp_path, text):
    points = read_points(saved(tmp_path, text))
    assert (str(points.axis.start), points.axis.step_minutes) == ("2020-01-01T00:00", 180)
    assert (points.station_ids, points.depth_mm.tolist(), points.notes) == (["27595"], [[1.5, 0, 0.25]], [])


@pytest.mark.parametrize(
    ("written", "padded", "expected"),
    [("02759", ["02759"], "02759"), ("2759.0", ["02759"], "02759"), ("02759", [], "2759"), ("0A", [], "0A")],
)
def test_ids_are_spelt_as_the_gauges_spell_them(tmp_path, written, padded, expected):
    assert read_points(saved(tmp_path, CLEAN.replace("27595", written)), padded).station_ids == [expected]


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("", "lacks 1 of"),
        (ROWS[1].replace(",0\n", ",\n"), "lacks 1 of"),
        (ROWS[1].replace(",0\n", ",-9999\n"), "line 3: '-9999' is not a possible depth"),
        (ROWS[1].replace(",0\n", ",rain\n"), "line 3: 'rain' is not"),
        (ROWS[1] + ROWS[1].replace(",0\n", ",2\n"), "line 3: another row"),
    ],
)
def test_what_is_not_known_is_missing_not_zero(tmp_path, row, note):
    points = read_points(saved(tmp_path, HEADER + ROWS[0] + row + ROWS[2]))
    np.testing.assert_array_equal(points.depth_mm, [[1.5, np.nan, 0.25]])
    assert note in points.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("P_mm_3h", "rate", "no column P_mm_3h or P3H_mm"),
        ("01-01 06", "06-31 06", "line 3: '2020-06-31 06:00:00' is not a time"),
        ("06:00", "07:00", "line 3.*off the other rows"),
        ("2020-01-01 06", "2021-05-01 06", "line 3.*not in 2020"),
        ("1,27595", "1,", "line 3: the row has no station"),
        ("".join(ROWS), "", "no rows"),
    ],
)
def test_bad_tables_are_refused_with_the_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_points(saved(tmp_path, CLEAN.replace(old, new)), years=[2020])


def test_a_station_that_is_zero_for_months_is_outside_the_area(tmp_path):
    rows = [f"0,{station},,{end},{station}\n" for end in times("2020-01-01", 800, 180) for station in (0, 1)]
    source = saved(tmp_path, HEADER + "".join(rows))
    assert read_points(source, outside_after_dry_days=85).station_ids == ["1"]
    assert read_points(source).station_ids == ["0", "1"]


def test_years_come_from_our_users_names_or_else_from_the_rows(tmp_path):
    assert describe_points(saved(tmp_path, "", "IMERG_V07_P3H_mm_2004_permanent_trailing.csv")) == {"years": [2004]}
    text = CLEAN + "3,1,,2020-01-01 00:00,0\n4,1,,2022-06-01 00:00,0\n5,1,,2023-01-01 00:00,0\n"
    assert describe_points(saved(tmp_path, text)) == {"years": [2020, 2022]}


def test_a_lone_midnight_may_be_written_as_a_date_but_daily_rows_are_refused(tmp_path):
    text = HEADER + "0,1,,2020-01-01,2\n0,2,,2020-01-01,3\n"
    assert read_points(saved(tmp_path, text)).depth_mm.tolist() == [[2], [3]]
    with pytest.raises(InputError, match="only days"):
        read_points(saved(tmp_path, text + "0,1,,2020-01-02,0\n"))


KAZAN, ARSK = Station("27595", "", 49.23, 55.73), Station("27593", "", 49.88, 56.08)
DAY_TOTALS = RAIN.depth_mm.reshape(-1, 24).cumsum(axis=1).ravel()
TABLES = {
    "Giovanni's area mean": (files.giovanni(), {}, 30),
    "Giovanni's point": (files.giovanni_point(), {}, 30),
    "Open-Meteo": (files.open_meteo(), {}, 60),
    "Open-Meteo with days too": (
        files.open_meteo() + lines("\ntime,precipitation_sum (mm)", (f"{t:%Y-%m-%d},{mm}" for t, mm in files.DAYS)),
        {},
        60,
    ),
    "our users' layout by the hour": (lines("Index,time_utc,P1H_mm", (f"27595,{t},{mm}" for t, mm in HOURS)), {}, 60),
    "a wide table of rates": (
        lines("time,27595", (f"{t + HOUR / 4},{mm}" for t, mm in files.half_hours())),
        {"units": "mm/h", "time_marks": "centre"},
        30,
    ),
    "running totals in metres": (
        lines("id,time_utc,tp", (f"27595,{t},{mm / 1000}" for (t, _), mm in zip(HOURS, DAY_TOTALS, strict=True))),
        {"units": "m", "accumulated": True, "columns": {"precip_mm": "tp"}},
        60,
    ),
}


def points_of(folder, text, stations=(KAZAN, ARSK), name="a.csv", **settings):
    return read_points(Source(str(write(folder / name, text))), format_json=json.dumps(settings), stations=stations)


@pytest.mark.parametrize("name", TABLES)
def test_a_series_gives_its_rain_at_its_gauge(tmp_path, name):
    text, settings, step_minutes = TABLES[name]
    points = points_of(tmp_path, text, **settings)
    assert (points.station_ids, points.axis.step_minutes) == (["27595"], step_minutes)
    hourly_mm = Series(points.axis, points.depth_mm[0]).totals(RAIN.axis.starts, RAIN.axis.starts + 60)
    np.testing.assert_allclose(hourly_mm, RAIN.depth_mm, atol=1e-4)


def test_each_place_of_a_table_goes_to_its_nearest_gauge(tmp_path):
    points = points_of(tmp_path, files.open_meteo([(56.1, 49.9), (55.75, 49.25), (10, 10)]))
    assert points.station_ids == ["27593", "27595", "a_2"]
    assert "a_0 is taken for gauge 27593" in points.notes[0]
    assert describe_points(Source(str(tmp_path / "a.csv"))) == {"years": [2021], "needs_gauges": True}


def test_a_mean_over_a_large_box_belongs_to_a_gauge_only_by_its_files_name(tmp_path):
    text = files.giovanni(box="45,52,53.5,59.5")
    assert "named after the gauge's id" in points_of(tmp_path, text).notes[0]
    assert points_of(tmp_path, text, name="27593.csv").station_ids == ["27593"]


def test_units_and_stamp_that_nothing_states_are_asked_for(tmp_path):
    text = files.giovanni("OTHER_01")
    with pytest.raises(InputError, match=r"Set units.*point_format"):
        points_of(tmp_path, text)
    with pytest.raises(InputError, match="Set time_marks"):
        points_of(tmp_path, text, units="mm/h")
    assert points_of(tmp_path, text, units="mm/h", time_marks="start").depth_mm.sum() == pytest.approx(
        RAIN.depth_mm.sum()
    )


def test_hourly_depths_of_every_third_hour_leave_the_other_hours_missing(tmp_path):
    points = points_of(tmp_path, lines("Index,time_utc,P_mm_1h", (f"27595,{t},{mm}" for t, mm in HOURS[::3])))
    assert points.axis.step_minutes == 60
    assert np.isnan(points.depth_mm).mean() == pytest.approx(2 / 3, abs=0.01)


def test_a_fill_value_is_missing(tmp_path):
    points = points_of(tmp_path, files.giovanni().replace("00:30:00,0.0", "00:30:00,-9999.9", 1))
    assert np.isnan(points.depth_mm).sum() == 1
