"""Between our grids and the coordinates of xarray and rioxarray."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import rioxarray  # noqa: F401  (it adds `.rio`)
import xarray as xr
from pyproj import Transformer
from rasterio import Affine

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.rasters.grids import crs_name, grid_of_centres

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
DEGREE_NAMES = {"x": ("lon", "longitude", "long"), "y": ("lat", "latitude")}
PLANE_NAMES = {"x": ("x", "rlon", "easting"), "y": ("y", "rlat", "northing")}
HOW_TO_PLACE = "Give it coordinates `lon` and `lat`, or `x` and `y` with .rio.write_crs()."


def on_grid(labelled: Labelled, grid: Grid) -> Labelled:
    """With cell centres for its dimensions `y` and `x`, and the CRS and transform that rioxarray reads."""
    # Rounding lets .sel(x=49.15) find its cell.
    labelled = labelled.assign_coords(y=grid.y.round(10), x=grid.x.round(10))
    labelled.rio.write_crs(grid.crs, inplace=True)
    labelled.rio.write_transform(Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north), inplace=True)
    return labelled.rio.write_coordinate_system(inplace=True)


class Position(NamedTuple):
    """An array's two horizontal coordinates. Each may be a scalar, a dimension or a field."""

    x: xr.DataArray
    y: xr.DataArray
    crs: str

    def lon_lat(self, sizes: dict[str, int]) -> np.ndarray:
        """(2, *sizes) in degrees."""
        x, y = (np.array(values.variable.set_dims(sizes), float) for values in (self.x, self.y))
        return np.array((x, y) if self.crs == WGS84 else Transformer.from_crs(self.crs, WGS84, True).transform(x, y))

    @property
    def is_grid(self) -> bool:
        return self.x.ndim == self.y.ndim == 1 and self.x.dims != self.y.dims and self.x.size * self.y.size > 1

    def north_up(self, name: str) -> tuple[Grid, dict[str, np.ndarray]]:
        """The grid, and for each dimension, rows first, the array's indices in the grid's order."""
        x, y = (np.array(values, float) for values in (self.x, self.y))
        x = np.unwrap(x, period=360) if self.crs == WGS84 else x
        rows, columns = np.argsort(-y), np.argsort(x)
        grid = grid_of_centres(self.crs, x[columns], y[rows], name)
        return grid, {str(self.y.dims[0]): rows, str(self.x.dims[0]): columns}


def position_of(array: xr.DataArray, name: str) -> Position | None:
    """None where the array does not say where it lies."""
    in_degrees, on_plane = _pair(array, DEGREE_NAMES), _pair(array, PLANE_NAMES)
    if on_plane and not (in_degrees and in_degrees[0].ndim < 2) and array.rio.crs:
        crs = crs_name(array.rio.crs.to_wkt(), name)
        if on_plane[0].attrs.get("units") == "km" and array.rio.crs.linear_units == "metre":
            on_plane = on_plane[0] * 1000, on_plane[1] * 1000
        position = Position(*on_plane, crs)
    elif in_degrees:
        position = Position(*in_degrees, WGS84)
    else:
        return None
    if position.crs == WGS84 and (abs(position.y) > 90).any():
        raise InputError(name, f"its `{position.y.name}` goes beyond 90°", "Check its CRS, and the order of x and y.")
    return position


def _pair(array: xr.DataArray, names: Mapping[str, tuple[str, ...]]) -> tuple[xr.DataArray, xr.DataArray] | None:
    coordinates = {str(key).lower(): value for key, value in array.coords.items()}
    x, y = (next((coordinates[key] for key in names[axis] if key in coordinates), None) for axis in "xy")
    return None if x is None or y is None else (x, y)
