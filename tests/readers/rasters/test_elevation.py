import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.maps import elevation_on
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
