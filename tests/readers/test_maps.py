import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.maps import covariate_on, elevation_on, read_grid
from rainfactor.readers.sources import Source
from raster_files import write_tiff

GRID = Grid(WGS84, 49, 56, 0.2, 0.2, 4, 1)


def dem(path, rows, **options):
    return Source(str(write_tiff(path, np.array([rows], np.float32), [], names=None, **options)))


def test_tiles_are_averaged_onto_the_grid(tmp_path):
    west = dem(tmp_path / "w.tif", [[10, 20, 50, -9999], [30, 40, 70, -9999]], nodata=-9999)
    east = dem(tmp_path / "e.tif", [[5, 5], [5, 5]], west=49.4)
    np.testing.assert_allclose(elevation_on([west, east], GRID), [[25, 60, 5, np.nan]], rtol=1e-5)


def test_untagged_fill_and_another_region_are_refused(tmp_path):
    with pytest.raises(InputError, match="tag any fill as nodata"):
        elevation_on([dem(tmp_path / "a.tif", [[10, 20], [30, -9999]])], GRID)
    with pytest.raises(InputError, match="no elevation lies on the grid"):
        elevation_on([dem(tmp_path / "b.tif", [[10, 20], [30, 40]], west=0)], GRID)


CELLS = Grid(WGS84, -50, -20, 0.1, 0.1, 4, 3)


def plane(path, crs, transform, shape=(40, 40), driver="GTiff", count=1):
    """It rises by 100 a degree to the east, and by 10 to the north."""
    dx, _, west, _, dy, north = transform
    x, y = np.meshgrid(west + dx * (np.arange(shape[1]) + 0.5), north + dy * (np.arange(shape[0]) + 0.5))
    lon, lat = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
    cells = {"height": shape[0], "width": shape[1], "crs": crs, "transform": rasterio.Affine(*transform)}
    with rasterio.open(path, "w", driver, count=count, dtype="float32", **cells) as raster:
        raster.write(np.array([100 * (lon % 360 - 300) + 10 * lat] * count, np.float32))
    return Source(str(path))


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (WGS84, (0.025, 0, -50.25, 0, -0.025, -19.75)),
        (WGS84, (0.5, 0, -60, 0, -0.5, -10)),  # coarser, so interpolated
        (WGS84, (0.025, 0, 309.75, 0, -0.025, -19.75)),  # longitude to 360
        (WGS84, (0.025, 0, -50.25, 0, 0.025, -20.5)),  # south up
        ("EPSG:32722", (2000, 0, 590_000, 0, -2000, 7_800_000)),
    ],
)
def test_a_covariate_may_come_on_any_grid(tmp_path, crs, transform):
    lon, lat = CELLS.lon_lat()
    found = covariate_on([plane(tmp_path / "rain.tif", crs, transform)], CELLS)
    np.testing.assert_allclose(found, 100 * (lon + 60) + 10 * lat, atol=0.5)


def test_a_covariate_with_twelve_bands_or_an_untagged_fill_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"months\.tif: it has 12 bands"):
        covariate_on([plane(tmp_path / "months.tif", WGS84, (0.5, 0, -60, 0, -0.5, -10), count=12)], CELLS)
    with pytest.raises(InputError, match="-9999, which looks like a fill"):
        covariate_on([dem(tmp_path / "a.tif", [[1000, 2000], [3000, -9999]])], GRID)


def test_a_grid_is_turned_north_up_and_keeps_its_nodata(tmp_path):
    source = plane(tmp_path / "grid.tif", "EPSG:32722", (2000, 0, 590_000, 0, 2000, 7_700_000), (2, 3))
    with rasterio.open(source.path, "r+") as raster:
        raster.write(np.array([[np.nan, 1, 1], [1, 1, 1]], np.float32), 1)
    grid, inside = read_grid(source)
    assert grid == Grid("EPSG:32722", 590_000, 7_704_000, 2000, 2000, 3, 2)
    assert inside.tolist() == [[True, True, True], [False, True, True]]
