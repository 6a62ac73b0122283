import numpy as np
import pytest
import rasterio

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import TimeAxis
from rainfactor.storage import geotiff, provenance
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube, write_stack
from rainfactor.storage.geotiff import Raster, encode_tile, write_map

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
    tiles = [(tile, encode_tile(GRID, VALUES[tile])) for tile in GRID.tiles()]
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
        patch.setitem(provenance.FORMAT_VERSIONS, "cube", 99)
        cube(tmp_path / "a.tif")
    with pytest.raises(InputError, match="format version 99"):
        CubeSeries([tmp_path / "a.tif"])


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(ValueError, match="missing"):
        write_cube(tmp_path / "a.tif", GRID, AXIS, [], {"units": "mm"})
    assert not list(tmp_path.iterdir())
