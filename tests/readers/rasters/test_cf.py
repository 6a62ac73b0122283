"""Times and places in the many forms that CF allows."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from rainfactor.core.errors import InputError
from raster_files import catalog, rain, read_all, times

HOURS = times("2019-07-01 06:00", 48)
VALUES = rain(48, 2, 3)
DEGREES = {"lat": [55.95, 55.85], "lon": [49.05, 49.15, 49.25]}
LAEA = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "longitude_of_projection_origin": 10.0,
    "latitude_of_projection_origin": 52.0,
}


def with_times(path, numbers, units):
    field = ("time", "lat", "lon"), VALUES, {"units": "mm"}
    xr.Dataset({"rain": field}, {"time": ("time", numbers, {"units": units}), **DEGREES}).to_netcdf(path)
    return path


def with_axes(path, x, y, axis_attributes, mapping, names=("x", "y"), grid_mapping="map"):
    field = ("time", *names[::-1]), VALUES, {"units": "mm", "grid_mapping": grid_mapping}
    axes = {name: (name, np.array(values, float), axis_attributes) for name, values in zip(names, (x, y), strict=True)}
    xr.Dataset({"rain": field, "map": ((), 0, mapping)}, {"time": HOURS, **axes}).to_netcdf(path)
    return catalog(path).grid


@pytest.mark.parametrize(
    "units",
    [
        *("hours since 2019-07-01 06", "hours since 2019-7-1 6", "hours since 2019-07-01T06Z"),
        *("hours since 2019-07-01 06:00", "hours since 2019-7-1 6:0:0", "Hours since 2019-07-01T06:00:00Z"),
        *("hour since 2019-07-01 06:00:00 UTC", "hours since 2019-07-01 09:00:00+03:00"),
        *("hours since 2019-07-01 00:00:00 -6:00", "hours since 2019-07-01 09 +3", "hrs since 2019-07-01 06:00"),
    ],
)
def test_every_spelling_of_the_origin(tmp_path, units):
    assert str(catalog(with_times(tmp_path / "a.nc", np.arange(48), units)).axis.start) == "2019-07-01T06:00"


@pytest.mark.parametrize("copied_as", [np.float32, np.float64])
@pytest.mark.parametrize("minutes", [10, 30, 60])
@pytest.mark.parametrize(("unit", "year"), [("days", 1970), ("days", 1900), ("seconds", 1970), ("hours", 1900)])
def test_float32_times_are_whole_steps(tmp_path, unit, year, minutes, copied_as):
    numbers = (times(HOURS[0], 48, minutes) - pd.Timestamp(year, 1, 1)) / pd.Timedelta(**{unit: 1})
    path = with_times(tmp_path / "a.nc", numbers.to_numpy(np.float32).astype(copied_as), f"{unit} since {year}-01-01")
    axis = catalog(path).axis
    assert (str(axis.start), axis.step_minutes, axis.size) == ("2019-07-01T06:00", minutes, 48)


def test_float32_times_too_coarse_for_their_steps_are_refused(tmp_path):
    path = with_times(tmp_path / "a.nc", (737_000 + np.arange(48) / 24).astype(np.float32), "days since 0001-01-01")
    with pytest.raises(InputError, match="only to 90 minutes"):
        catalog(path)


@pytest.mark.parametrize("has_valid_time", [True, False])
@pytest.mark.parametrize("order", [("time", "step"), ("step", "time")])
def test_cfgribs_times_and_steps(tmp_path, has_valid_time, order):
    """ERA5-Land's totals from 1 July, whose first forecast holds only its last step."""
    totals_m = np.full((4, 24, 2, 3), np.nan, np.float32)
    totals_m[0, -1], totals_m[1:3] = 0.005, VALUES.reshape(2, 24, 2, 3).cumsum(axis=1) / 1000
    axes = {"time": times("2019-06-30", 3, 1440), "step": pd.to_timedelta(range(1, 25), "h"), "number": 0, **DEGREES}
    cube = xr.Dataset({"tp": (("time", "step", "lat", "lon"), totals_m[:3], {"units": "m"})}, axes)
    cube = cube.assign_coords(valid_time=cube.time + cube.step) if has_valid_time else cube
    cube.transpose(*order, ...).to_netcdf(tmp_path / "a.nc")
    found = catalog(tmp_path / "a.nc", "era5land")
    assert (list(map(str, found.by_quarter())), str(found.axis.start)) == (["2019_Q3"], "2019-06-30T23:00")
    np.testing.assert_allclose(read_all(tmp_path / "a.nc", "era5land")[1:], VALUES, atol=1e-4)


@pytest.mark.parametrize(("units", "per_km"), [("km", 1), ("kilometers", 1), ("m", 1000), ("100 km", 0.01)])
def test_false_easting_is_in_the_units_of_the_axes(tmp_path, units, per_km):
    x, y = per_km * np.array([199, 200, 201]), per_km * np.array([300, 299])
    mapping = LAEA | {"false_easting": 200.0 * per_km, "false_northing": 300.0 * per_km}
    grid = with_axes(tmp_path / "a.nc", x, y, {"units": units}, mapping, grid_mapping="map: x y other: lat lon")
    assert grid.dx == 1000
    np.testing.assert_allclose([part[0, 1] for part in grid.lon_lat()], [10, 52])


@pytest.mark.parametrize(("crs_units", "axis_units", "cell"), [("km", "km", 1), ("km", "m", 1000), ("m", "km", 1)])
def test_axes_and_crs_may_have_their_own_units(tmp_path, crs_units, axis_units, cell):
    mapping = {"crs_wkt": pyproj.CRS(f"+proj=laea +lon_0=10 +lat_0=52 +units={crs_units}").to_wkt()}
    grid = with_axes(tmp_path / "a.nc", [0, cell, 2 * cell], [cell, 0], {"units": axis_units}, mapping)
    assert grid.lon_lat()[1][0, 0] == pytest.approx(52 + 1 / 111.27, abs=1e-5)


@pytest.mark.parametrize(("names", "first"), [(("rlon", "rlat"), -1), (("lon", "lat"), -1), (("rlon", "rlat"), 359)])
def test_a_rotated_pole(tmp_path, names, first):
    mapping = {"grid_mapping_name": "rotated_latitude_longitude"}
    mapping |= {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    grid = with_axes(tmp_path / "a.nc", first + np.arange(3), [0, -1], {"units": "degrees"}, mapping, names)
    np.testing.assert_allclose([part[0, 1] for part in grid.lon_lat()], [18, 50.75])
    assert tuple(grid.cells_of(18, 49.75)) == (1, 1, True)
