"""A user's array as the kernels want it: blocks of (cells, steps) on a regular axis, read one at a time."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from rainfactor.api.georeference import HOW_TO_PLACE, Position, position_of
from rainfactor.api.times import times_of
from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.core.timeline import TimeAxis

BLOCK_VALUES = 2**25

Block = tuple[slice, ...]


class Cells:
    """Every dimension but time counts as space, so a point, a list of stations and a grid are all alike."""

    def __init__(self, given: xr.DataArray | pd.Series, name: str, stamp: Stamp, step_minutes: int | None) -> None:
        self.name, self.array = name, _unpacked(_as_array(given, name))
        self.times = times_of(self.array, name, stamp, step_minutes)
        self.axis = self.times.axis
        self.sizes = {str(dim): size for dim, size in self.array.sizes.items() if dim != self.times.dimension}
        self.shape = tuple(self.sizes.values())
        if not all(self.shape):
            raise InputError(name, f"it has no cells: {self.sizes}", "A slice must run the way its coordinate does.")

    @cached_property
    def position(self) -> Position | None:
        return position_of(self.array, self.name)

    @cached_property
    def lon_lat(self) -> np.ndarray | None:
        """(2, *shape) in degrees."""
        return self.position.lon_lat(self.sizes) if self.position else None

    @cached_property
    def numbers(self) -> np.ndarray:
        """Each cell's flat index, in the array's shape."""
        return np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape)

    @property
    def stated_units(self) -> str:
        """rioxarray lists them band by band."""
        stated = self.array.attrs.get("units", self.array.attrs.get("Units", ""))
        return " and ".join(dict.fromkeys(map(str, np.ravel(stated))))

    @property
    def is_grid(self) -> bool:
        """Whether it is one georeferenced grid, without further dimensions."""
        position = self.position
        return bool(position and position.is_grid and position.x.size * position.y.size == self.numbers.size)

    @property
    def grid(self) -> Grid:
        return self._north_up[0]

    @cached_property
    def _north_up(self) -> tuple[Grid, dict[str, np.ndarray]]:
        if not (self.position and self.is_grid):
            raise InputError(self.name, f"it is not one grid with a place on Earth: {self.sizes}", HOW_TO_PLACE)
        return self.position.north_up(self.name)

    @property
    def coordinates(self) -> dict[str, xr.Variable]:
        """Those that do not change with time."""
        coordinates = self.array.coords.items()
        return {str(name): values.variable for name, values in coordinates if self.times.dimension not in values.dims}

    def with_crs(self, result: xr.DataArray) -> xr.DataArray:
        """A result on these cells, which rioxarray can write as it could the array."""
        if mapping := self.array.encoding.get("grid_mapping") or self.array.attrs.get("grid_mapping"):
            result.encoding |= {"grid_mapping": mapping} if mapping in result.coords else {}
        if self.position and self.position.is_grid and not result.rio.crs:
            result.rio.write_crs(self.position.crs, inplace=True)
        return result

    def blocks(self, steps: int) -> Iterator[Block]:
        """Edges fall on powers of two, as those of a file's tiles do."""
        sizes = [1 << (size - 1).bit_length() for size in self.shape]
        while max(sizes, default=1) > 1 and np.prod(np.minimum(sizes, self.shape)) * steps > BLOCK_VALUES:
            sizes[int(np.argmax(sizes))] //= 2
        cuts = zip(sizes, self.shape, strict=True)
        return itertools.product(*([slice(at, min(at + n, size)) for at in range(0, size, n)] for n, size in cuts))

    def read(self, block: Block, axis: TimeAxis) -> np.ndarray:
        """A new array of (cells, steps), NaN at the steps that the array lacks."""
        values = np.full((self.numbers[block].size, axis.size), np.nan, np.float32)
        held, steps = self.held(axis)
        if (part := self._part(block, held)).size:
            values[:, steps] = part.transpose(*self.sizes, ...).to_numpy().reshape(len(values), -1)
        return values

    def at_cells(self, cells: np.ndarray, axis: TimeAxis) -> np.ndarray:
        """`read` for flat indices, with NaN for -1. Only the blocks that hold them are read."""
        values = np.full((len(cells), axis.size), np.nan, np.float32)
        # The leading axis serves an array without any other.
        indices = np.array(np.unravel_index(cells.clip(min=0), (1, *self.shape)))[1:]
        for block in self.blocks(axis.size):
            first, stop = np.array([(part.start, part.stop) for part in block], int).reshape(-1, 2).T[..., None]
            if (inside := (cells >= 0) & ((indices >= first) & (indices < stop)).all(axis=0)).any():
                low, high = indices[:, inside].min(axis=1), indices[:, inside].max(axis=1) + 1
                box = self.read(tuple(map(slice, low.tolist(), high.tolist())), axis).reshape(*high - low, -1)
                values[inside] = box[tuple(indices[:, inside] - low[:, None])]
        return values

    def cells_of(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """On a grid, the flat index of the cell that holds each place, or -1."""
        grid, order = self._north_up
        *found, inside = grid.cells_of(lon, lat)
        index = {dim: indices[at] for (dim, indices), at in zip(order.items(), found, strict=True)}
        return np.where(inside, np.ravel_multi_index([index.get(dim, 0) for dim in self.sizes], self.shape), -1)

    def cells_at(self, stations: Sequence[Station]) -> np.ndarray:
        """Each station's flat index, or -1: by its place on a grid, or by a coordinate `station` that holds its id."""
        if self.is_grid:
            lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
            cells, placed = np.full(len(stations), -1), ~np.isnan(lon + lat)
            cells[placed] = self.cells_of(lon[placed], lat[placed])
            return cells
        if "station" not in self.coordinates:
            return np.full(len(stations), 0 if self.numbers.size == len(stations) == 1 else -1)
        ids = np.ravel(self.coordinates["station"].set_dims(self.sizes)).astype(str).tolist()
        if len(set(ids)) < len(ids):
            raise InputError(self.name, f"a station has several series: {self.sizes}", "Select one for each.")
        return np.array([ids.index(station.id) if station.id in ids else -1 for station in stations])

    def held(self, axis: TimeAxis) -> tuple[np.ndarray | slice, np.ndarray | slice]:
        """Which of the array's times lie on `axis`, and where."""
        steps = self.times.steps - self.axis.index_from(axis.start)
        held = np.flatnonzero((steps >= 0) & (steps < axis.size))
        return _as_slice(held), _as_slice(steps[held])

    def _part(self, block: Block, times: np.ndarray | slice) -> xr.Variable:
        # Loading comes before transposing, which a lazily opened file does very slowly.
        parts = dict(zip(self.sizes, block, strict=True)) | {self.times.dimension: times}
        return self.array.variable.isel(parts).compute()


def _as_slice(indices: np.ndarray) -> np.ndarray | slice:
    """Where it can be one, since a slice is far faster to read and to write."""
    if not len(indices):
        return slice(0, 0)
    return slice(int(indices[0]), int(indices[-1]) + 1) if (np.diff(indices) == 1).all() else indices


def _as_array(given: object, name: str) -> xr.DataArray:
    if isinstance(given, pd.Series):
        values = given.to_numpy(float, na_value=np.nan)
        return xr.DataArray(values, {"time": given.index.rename("time")}, "time", given.name, given.attrs)
    if isinstance(given, xr.DataArray):
        return given
    remedy = "Give an xarray DataArray, or a pandas Series, with dates."
    if isinstance(given, xr.Dataset | pd.DataFrame):
        remedy = f"Choose one of its variables: {', '.join(map(str, given))}."
    raise InputError(name, f"it is a {type(given).__name__}", remedy)


def _unpacked(array: xr.DataArray) -> xr.DataArray:
    """rioxarray leaves scales and nodata in the attributes. As in the workflow, a nodata of 0 counts as a value."""
    attributes = dict(array.attrs)
    for key in "_FillValue", "missing_value":
        if np.all(attributes.get(key, 0) == 0):
            attributes.pop(key, None)
    packed = xr.Dataset({"values": array.variable.copy(deep=False)})
    packed["values"].attrs = attributes
    variable = xr.decode_cf(packed, decode_times=False, decode_timedelta=False, decode_coords=False)["values"].variable
    unpacked = xr.DataArray(variable, array.coords, name=array.name, attrs=variable.attrs)
    unpacked.encoding = array.encoding
    return unpacked
