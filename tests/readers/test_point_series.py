"""A product's series in other tables than our users' own."""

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
