import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.rasters import decoding, netcdf
from raster_files import catalog, cut_short, rain, read_all, times, write_granule, write_netcdf

HOURS = times("2020-07-01", 12)
VALUES = rain(12, 35, 40)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    order=st.permutations("tyx"),
    flip=st.sets(st.sampled_from("tyx")),
    chunks=st.none() | st.tuples(*[st.integers(3, 12)] * 3),
    piece_values=st.sampled_from([700, 5000, 10**6]),
)
def test_any_axis_order_direction_and_chunking(tmp_path_factory, order, flip, chunks, piece_values):
    path = write_netcdf(
        tmp_path_factory.mktemp("nc") / "a.nc", VALUES, HOURS, order=order, flip=flip, chunksizes=chunks
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(netcdf, "PIECE_VALUES", piece_values)
        patch.setattr(decoding, "PIECE_VALUES", piece_values)
        assert catalog(path).grid == Grid(WGS84, 49, 56, 0.1, 0.1, 40, 35)
        np.testing.assert_array_equal(read_all(path), VALUES)
        np.testing.assert_array_equal(read_all(path, bounds=(49.5, 53, 52.9, 55.8)), VALUES[:, 2:30, 5:39])


def test_longitudes_to_360_become_western(tmp_path):
    assert catalog(write_netcdf(tmp_path / "a.nc", VALUES, HOURS, west=300)).grid.west == -60


@pytest.mark.parametrize(("units", "to_mm"), [("mm", 1), ("kg m-2", 1), ("mm/hr", 0.5), ("mm h**-1", 0.5), ("m", 1000)])
def test_units_come_from_the_attribute(tmp_path, units, to_mm):
    path = write_netcdf(tmp_path / "a.nc", VALUES / to_mm, times("2020-07-01", 12, 30), units=units)
    np.testing.assert_allclose(read_all(path, "generic"), VALUES, rtol=1e-6)


@pytest.mark.parametrize(("units", "message"), [(None, "nothing states its units"), ("dBZ", "'dBZ' are not")])
def test_units_are_never_guessed(tmp_path, units, message):
    path = write_netcdf(tmp_path / "a.nc", VALUES, HOURS, name="precipitation", units=units)
    with pytest.raises(InputError, match=f"{message}.*Set `units`"):
        catalog(path)
    np.testing.assert_array_equal(read_all(path, units="mm"), VALUES)


def test_the_config_overrules_the_attribute_with_a_note(tmp_path):
    found = catalog(write_netcdf(tmp_path / "a.nc", VALUES, HOURS), units="mm/h")
    assert found.source_units == "mm/h"
    assert "the files say mm." in found.notes[0]


@pytest.mark.parametrize(
    ("stamp", "start"), [("start", "00:00"), ("centre", "23:30"), ("end", "23:00"), (None, "23:00")]
)
def test_stamps(tmp_path, stamp, start):
    path = write_netcdf(tmp_path / "a.nc", VALUES, HOURS)
    assert str(catalog(path, "generic", stamp=stamp).axis.start).endswith(start)


def test_time_bounds_give_the_stamp_and_the_step_of_a_single_time(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", VALUES[:1], HOURS[:1])
    with pytest.raises(InputError, match="Set `step_minutes`"):
        catalog(path, "generic")
    with netCDF4.Dataset(path, "a") as out:
        out.createDimension("nv", 2)
        out.createVariable("bounds", "f8", ("time", "nv"))[:] = out["time"][0] + np.array([[0, 10]])
        out["time"].bounds = "bounds"
    axis = catalog(path, "generic").axis
    assert (str(axis.start), axis.step_minutes) == ("2020-07-01T00:00", 10)


def test_the_old_cds_layout_with_packing_and_two_versions(tmp_path):
    cube = xr.load_dataset(write_netcdf(tmp_path / "a.nc", VALUES / 1000, HOURS, "tp", "m"))
    final = cube.time < HOURS[8]
    both = xr.concat([cube.where(final), cube.where(~final)], "expver").transpose("time", "expver", ...)
    packing = {"dtype": "int16", "scale_factor": 5e-7, "add_offset": 0.01500017, "_FillValue": -32767}
    both.to_netcdf(tmp_path / "b.nc", format="NETCDF3_64BIT", encoding={"tp": packing})
    values = read_all(tmp_path / "b.nc", "generic")
    np.testing.assert_allclose(values, VALUES, atol=3e-4)
    np.testing.assert_array_equal(values == 0, VALUES == 0)


def test_a_cf_grid_mapping_in_km(tmp_path):
    mapping = {"grid_mapping_name": "lambert_azimuthal_equal_area"}
    mapping |= {"longitude_of_projection_origin": 10.0, "latitude_of_projection_origin": 52.0}
    coordinates = {"time": HOURS, "y": ("y", [1.0, 0, -1], {"units": "km"}), "x": ("x", [-1.0, 0, 1], {"units": "km"})}
    field = ("time", "y", "x"), VALUES[:, :3, :3], {"units": "mm", "grid_mapping": "laea"}
    cube = xr.Dataset({"rr": field, "laea": ((), 0, mapping)}, coordinates)
    cube.to_netcdf(tmp_path / "a.nc")
    grid = catalog(tmp_path / "a.nc", "generic").grid
    assert grid.dx == 1000
    np.testing.assert_allclose([part[1, 1] for part in grid.lon_lat()], [10, 52])
    cube.drop_vars("laea").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="states no CRS"):
        catalog(tmp_path / "b.nc", "generic")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda out: out["time"].setncattr("calendar", "360_day"), "calendar is '360_day'"),
        (lambda out: out["time"].setncattr("units", "months since 2000-01-01"), "not understood"),
        (lambda out: out["lat"].__setitem__(3, 55.62), "not evenly spaced"),
        (lambda out: out["time"].__setitem__(3, out["time"][3] + 7), "03:07 is off the steps of 1 hour"),
    ],
)
def test_irregular_cubes_are_refused(tmp_path, spoil, message):
    with netCDF4.Dataset(write_netcdf(tmp_path / "a.nc", VALUES, HOURS), "a") as out:
        spoil(out)
    with pytest.raises(InputError, match=message):
        catalog(tmp_path / "a.nc")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cube_cut_short_is_never_read_as_zeros(tmp_path, form):
    cut_short(write_netcdf(tmp_path / "a.nc", VALUES, HOURS, form=form), 0.999)
    with pytest.raises(InputError, match=r"a\.nc: the file is cut short"):
        read_all(tmp_path / "a.nc")


def test_granules_are_listed_by_name_and_checked_when_read(tmp_path):
    stamps = times("2020-07-01", 12, 30)
    paths = [write_granule(tmp_path, 2 * values, stamp) for values, stamp in zip(VALUES, stamps, strict=True)]
    np.testing.assert_array_equal(read_all(tmp_path), VALUES)
    paths[5].write_bytes(paths[4].read_bytes())
    assert len(catalog(tmp_path).entries) == 12
    with pytest.raises(InputError, match=r"S023000.*does not hold 2020-07-01 02:30"):
        read_all(tmp_path)
    write_granule(tmp_path, VALUES[5, :20], stamps[5])
    with pytest.raises(InputError, match=r"S023000.*its grid"):
        read_all(tmp_path)
