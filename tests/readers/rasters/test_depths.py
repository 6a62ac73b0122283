"""Values that do not mean what their name says. Each refusal's remedy is followed."""

import re

import numpy as np
import pytest
import yaml

from rainfactor.core.errors import InputError
from rainfactor.readers.rasters.decoding import read_steps
from raster_files import catalog, rain, read_all, times, write_netcdf, write_tiff

HOURS = times("2020-07-01", 24 * 12)
HOURLY_MM = rain(len(HOURS), 6, 6)


def totals(restarts):
    """Running totals that start again with the steps of those hours."""
    firsts = np.flatnonzero(HOURS.hour.isin(restarts))
    return np.concatenate([part.cumsum(axis=0) for part in np.split(HOURLY_MM, firsts)])


def first_settings(error):
    return yaml.safe_load("\n".join(re.findall(r"`(.+?)`", re.split(r", or|\. If", error.value.remedy)[0])))


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(
    ("kind", "restarts", "given"),
    [
        ("imerg", [0], {}),
        ("era5land", [0], {}),
        ("era5land", [0], {"accumulated": True}),
        ("imerg", [1], {}),
        ("imerg", [9], {}),
        ("imerg", [6, 18], {"accumulated": True}),
        ("imerg", [], {}),
    ],
    ids=str,
)
def test_running_totals_are_caught_whatever_their_stamp_or_mask(tmp_path, kind, restarts, given, masked):
    values, inside = totals(restarts), np.s_[1:4, 1:4] if masked else np.s_[:, :]
    stored = np.full_like(values, np.nan)
    stored[:, *inside] = values[:, *inside]
    path = write_tiff(tmp_path / "a_P1h_mm_.tif", stored, HOURS)
    with pytest.raises(InputError, match="only rise") as error:
        read_all(path, kind, **given)
    np.testing.assert_allclose(
        read_all(path, kind, **first_settings(error))[1:, *inside], HOURLY_MM[1:, *inside], atol=1e-3
    )


def test_one_months_file_of_running_totals_is_caught(tmp_path):
    write_netcdf(tmp_path / "july.nc", totals([0]), HOURS)
    write_netcdf(tmp_path / "august.nc", HOURLY_MM, times("2020-08-01", len(HOURS)))
    with pytest.raises(InputError, match=r"from 2020-07-01 to 2020-07-31 the values only rise"):
        read_all(tmp_path)


def test_a_storm_at_the_same_hours_of_every_day_is_no_running_total(tmp_path):
    values = np.where(HOURS.hour.isin([13, 14, 15]), HOURS.hour, 0)[:, None, None] * np.ones((2, 2), np.float32)
    np.testing.assert_array_equal(read_all(write_netcdf(tmp_path / "a.nc", values, HOURS)), values)


@pytest.mark.parametrize(
    ("kind", "write"),
    [
        ("generic", lambda folder, *data: write_netcdf(folder / "a.nc", data[0] / 1000, data[1], "tp", "m")),
        ("era5land", lambda folder, *data: write_tiff(folder / "ERA5Land_P1h_mm_2020_Q3.tif", *data)),
        (
            "era5land",
            lambda to, mm, at: write_tiff(to / "a.tif", mm / 1000, at, "%Y%m%dT%H_total_precipitation_hourly"),
        ),
    ],
)
def test_every_third_hour_is_not_taken_for_three_hours(tmp_path, kind, write):
    path = write(tmp_path, HOURLY_MM[::3], HOURS[::3])
    with pytest.raises(InputError, match=r"3 hours apart.*the rain of 1 hour.*`step_minutes: 180`"):
        catalog(path, kind)
    np.testing.assert_allclose(read_all(path, kind, step_minutes=180), HOURLY_MM[::3], rtol=1e-6)
    assert np.isnan(read_all(path, kind, step_minutes=60)[1::3]).all()


def test_hours_that_were_filled_with_zeros_earn_a_note(tmp_path):
    found, notes = catalog(write_netcdf(tmp_path / "a.nc", HOURLY_MM * (HOURS.hour % 3 == 0)[:, None, None], HOURS)), []
    read_steps(found, found.axis, notes=notes)
    assert "only in every third step" in notes[0]


def test_rain_a_thousand_times_too_deep_is_refused_but_a_fill_value_is_not(tmp_path):
    path = write_tiff(tmp_path / "a_P1h_mm_.tif", HOURLY_MM * 1000, HOURS)
    with pytest.raises(InputError, match=r"read as mm, .* exceed.*`scale`"):
        read_all(path)
    np.testing.assert_allclose(read_all(path, scale=0.001), HOURLY_MM, rtol=1e-6)
    filled = np.where(np.eye(6), 9999, HOURLY_MM)
    np.testing.assert_array_equal(read_all(write_tiff(path, filled, HOURS)), np.where(np.eye(6), np.nan, HOURLY_MM))


@pytest.mark.parametrize(
    ("units", "mm_in_half_an_hour"),
    [
        *[(flux, 1800) for flux in ("kg m-2 s-1", "kg/m^2/s", "kg m**-2 s**-1", "kg.m-2.s-1", "mm s-1", "mm/sec")],
        *[(daily, 1 / 48) for daily in ("mm/day", "mm d-1", "mm per day", "kg m-2 day-1")],
        *[("m s-1", 1.8e6), ("m/h", 500), ("mm/3h", 1 / 6), ("mm/30min", 1), ("mm (3 hr)-1", 1 / 6)],
        *[("inches", 25.4), ("in/hr", 12.7), ("cm", 10), ("0.1 mm", 0.1), ("1e-3 m", 1), ("MM", 1)],
    ],
)
def test_any_depth_or_rate_is_converted(tmp_path, units, mm_in_half_an_hour):
    stored, stamps = HOURLY_MM[:4] / mm_in_half_an_hour, times("2020-07-01", 4, 30)
    np.testing.assert_allclose(
        read_all(write_netcdf(tmp_path / "a.nc", stored, stamps, units=units)), HOURLY_MM[:4], 1e-6
    )
    path = write_tiff(tmp_path / "a.tif", stored, stamps)
    np.testing.assert_allclose(read_all(path, units=units), HOURLY_MM[:4], rtol=1e-6)


@pytest.mark.parametrize("units", ["K", "mm/hx", "9**9**9 mm", "1", "mm/"])
def test_units_that_are_not_rain_are_refused(tmp_path, units):
    with pytest.raises(InputError, match="neither a depth nor a rate"):
        catalog(write_tiff(tmp_path / "a.tif", HOURLY_MM[:4], HOURS[:4]), units=units)
