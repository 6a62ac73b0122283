import zlib

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import TimeAxis
from rainfactor.storage import formats, geotiff
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, encode_stack_tile, write_cube, write_stack
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.run_deflate import deflate_runs

GRID = Grid(WGS84, 49.0, 56.0, 0.1, 0.1, 48, 35)
AXIS = TimeAxis(np.datetime64("2020-03-31T22:00"), 30, 4)
VALUES = np.random.default_rng(1).random((35, 48, 4), np.float32)


def cube(path, axis=AXIS, grid=GRID):
    tiles = [(tile, encode_cube_tile(grid, VALUES[tile])) for tile in reversed(grid.tiles())]
    write_cube(path, grid, axis, tiles, {"units": "mm"})
    return path


@pytest.mark.parametrize("classic_limit", [10**9, 0], ids=["classic", "bigtiff"])
def test_gdal_reads_a_stack_as_a_cog(tmp_path, monkeypatch, classic_limit):
    monkeypatch.setattr(geotiff, "CLASSIC_TIFF_BYTES", classic_limit)
    tiles = [(tile, encode_stack_tile(GRID, VALUES[tile])) for tile in GRID.tiles()]
    write_stack(tmp_path / "s.tif", GRID, AXIS, tiles, {"units": "mm/h", "method": "<Казань> & co"})
    with rasterio.open(tmp_path / "s.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.tags()["method"] == "<Казань> & co"
        assert raster.descriptions[1] == "P_20200331_2230"
        assert (raster.crs.to_epsg(), raster.units[0], np.isnan(raster.nodata)) == (4326, "mm/h", True)
        assert raster.bounds == pytest.approx((49, 52.5, 53.8, 56))
        np.testing.assert_array_equal(raster.read().transpose(1, 2, 0), VALUES)
    tile = GRID.tiles()[3]
    np.testing.assert_array_equal(CubeSeries([tmp_path / "s.tif"]).read(tile), VALUES[tile] / 2)


def test_a_map_keeps_a_crs_without_a_code(tmp_path):
    crs = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +a=6370040 +b=6370040 +units=m"
    write_map(tmp_path / "m.tif", Grid(crs, 0, -4e6, 1e3, 1e3, 48, 35), {"r": VALUES[..., 0]}, ["mm"], {})
    with rasterio.open(tmp_path / "m.tif") as raster:
        assert raster.crs.to_dict()["lat_ts"] == 60
    np.testing.assert_array_equal(Raster(tmp_path / "m.tif").layers()["r"], VALUES[..., 0])


def test_cubes_join_with_nan_between_them(tmp_path):
    later = TimeAxis(np.datetime64("2020-04-01T01:00"), 30, 4)
    series = CubeSeries([cube(tmp_path / "a.tif"), cube(tmp_path / "b.tif", later)])
    expected = np.concatenate([VALUES[34, 40], [np.nan, np.nan], VALUES[34, 40]])
    np.testing.assert_array_equal(series.at_cells(np.array([34]), np.array([40]))[0], expected)


def test_cubes_on_different_grids_are_refused(tmp_path):
    shifted = Grid(WGS84, 49.05, 56.0, 0.1, 0.1, 48, 35)
    with pytest.raises(InputError, match=r"b\.tif.*differ"):
        CubeSeries([cube(tmp_path / "a.tif"), cube(tmp_path / "b.tif", grid=shifted)])


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(formats.FORMAT_VERSIONS, "cube", 99)
        cube(tmp_path / "a.tif")
    with pytest.raises(InputError, match="format version 99"):
        CubeSeries([tmp_path / "a.tif"])


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(ValueError, match="missing"):
        write_cube(tmp_path / "a.tif", GRID, AXIS, [], {"units": "mm"})
    assert not list(tmp_path.iterdir())


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from([0, np.nan]) | st.floats(width=32), st.integers(1, 200)), min_size=1))
def test_zlib_and_gdal_read_any_runs_back(tmp_path_factory, runs):
    values = np.concatenate([np.full(count, value, np.float32) for value, count in runs])
    assert zlib.decompress(deflate_runs(values)) == values.tobytes()
    grid, path = Grid(WGS84, 49, 56, 0.1, 0.1, 16, 16), tmp_path_factory.mktemp("runs") / "s.tif"
    tile = np.resize(values, (16, 16, AXIS.size))
    write_stack(path, grid, AXIS, [(grid.whole, encode_stack_tile(grid, tile))], {"units": "mm"})
    with rasterio.open(path) as raster:
        assert raster.read().transpose(1, 2, 0).tobytes() == tile.tobytes()


def test_values_of_the_longest_codes_fit_their_buffer():
    values = (np.random.default_rng(0).integers(144, 256, 40_000, np.uint8)).view(np.float32)
    assert zlib.decompress(deflate_runs(values)) == values.tobytes()


def test_edges_give_the_same_steps_and_gdal_passes_over_them(tmp_path):
    axis, values = TimeAxis(AXIS.start, 60, 9), np.random.default_rng(2).random((35, 48, 9), np.float32)
    tiles = [(tile, encode_cube_tile(GRID, values[tile], edge_steps=3)) for tile in GRID.tiles()]
    write_cube(tmp_path / "a.tif", GRID, axis, tiles, {"units": "mm", "edge_steps": 3})
    cubes, tile = CubeSeries([tmp_path / "a.tif"]), GRID.tiles()[3]
    for first, stop in (0, 3), (1, 2), (0, 4), (5, 9), (6, 9), (7, 8):
        part = TimeAxis(axis.starts[first], 60, stop - first)
        np.testing.assert_array_equal(cubes.read(tile, part), values[tile][..., first:stop])
    with rasterio.open(tmp_path / "a.tif") as raster:
        np.testing.assert_array_equal(raster.read().transpose(1, 2, 0), values)


@pytest.mark.parametrize(("width", "factors"), [(512, []), (525, [2]), (1100, [2, 4])])
def test_a_large_map_has_overviews(tmp_path, width, factors):
    values = np.random.default_rng(3).random((41, width), np.float32)
    values[0, 0] = values[2:4, :2] = np.nan
    write_map(tmp_path / "m.tif", Grid(WGS84, 0, 50, 0.1, 0.1, width, 41), {"r": values, "s": -values}, ["1"] * 2, {})
    np.testing.assert_array_equal(Raster(tmp_path / "m.tif").layers()["r"], values)
    with rasterio.open(tmp_path / "m.tif") as raster:
        assert (raster.overviews(2), raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"]) == (factors, "COG")
        np.testing.assert_array_equal(raster.read(1), values)
    if factors:
        with rasterio.open(tmp_path / "m.tif", overview_level=0) as raster:
            halved = raster.read(1)
        expected = [np.nanmean(values[:2, :2]), np.nan, values[38:40, 64:66].mean(), values[40, :2].mean()]
        np.testing.assert_allclose(halved[[0, 1, 19, 20], [0, 0, 32, 0]], expected, rtol=1e-6)


def test_gdal_places_a_map_with_a_rotated_pole(tmp_path):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole}).to_wkt()
    write_map(tmp_path / "m.tif", Grid(crs, -0.05, 0.05, 0.1, 0.1, 48, 35), {"r": VALUES[..., 0]}, ["mm"], {})
    with rasterio.open(tmp_path / "m.tif") as raster:
        to_degrees = pyproj.Transformer.from_crs(raster.crs.to_wkt(), WGS84, always_xy=True)
        assert to_degrees.transform(*raster.xy(0, 0)) == pytest.approx((18, 50.75))
