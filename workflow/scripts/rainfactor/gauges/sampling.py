"""A product's cubes at points, for settling X and Y."""

from collections.abc import Sequence

import numpy as np

from rainfactor.core.timeline import Series
from rainfactor.gauges.axes import on_rasters
from rainfactor.storage.cube import CubeSeries


def sample_cubes(paths: Sequence[str], lon: np.ndarray, lat: np.ndarray) -> list[Series | None]:
    """None off the grid. The cubes may be years apart, so each is read on its own axis."""
    cubes = CubeSeries(paths)
    inside = on_rasters(lon, lat, [cubes.grid])
    rows, columns, _ = cubes.grid.cells_of(lon[inside], lat[inside])
    depth_mm = np.full((len(rows), cubes.axis.size), np.nan, np.float32)
    for axis in cubes.axes:
        depth_mm[:, cubes.axis.overlap(axis)[0]] = cubes.at_cells(rows, columns, axis)
    found = iter(depth_mm)
    return [Series(cubes.axis, next(found)) if on_grid else None for on_grid in inside]
