"""A user's array as the kernels want it: placed in UTC and on Earth, and read in blocks of (cells, steps)."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  (it adds `.rio`)
import xarray as xr
from pyproj import Transformer
from rasterio import Affine

from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis
from rainfactor.readers.rasters.grids import crs_name, grid_of_centres

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")  # IMERG's `julian` counts ordinary days
LEAST_STEPS_OF_A_RHYTHM = 24

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
DEGREE_NAMES = {"x": ("lon", "longitude", "long"), "y": ("lat", "latitude")}
PLANE_NAMES = {"x": ("x", "rlon", "easting"), "y": ("y", "rlat", "northing")}
HOW_TO_PLACE = "Give it coordinates `lon` and `lat`, or `x` and `y` with .rio.write_crs()."

BLOCK_VALUES = 2**25

Block = tuple[slice, ...]


@dataclass(frozen=True)
class _Times:
    """`steps` has the place on `axis` of each of the array's times, which may come in any order and with gaps."""

    dimension: str
    axis: TimeAxis
    steps: np.ndarray
    lag_minutes: int  # from a step's start to its stamp

    @property
    def starts(self) -> np.ndarray:
        """Of the steps that the array has, in order."""
        return self.axis.start + np.sort(self.steps) * self.axis.step_minutes * MINUTE


def _times_of(array: xr.DataArray, name: str, stamp: Stamp, step_minutes: int | None) -> _Times:
    dimension = _time_dimension(array, name)
    minutes = _utc_minutes(array.indexes[dimension], name)
    ordered = np.sort(minutes)
    if len(twice := ordered[1:][np.diff(ordered) == 0]):
        remedy = f"Keep one of each, as with .drop_duplicates('{dimension}'). A local clock needs its time zone."
        raise InputError(name, f"the time {_clock(twice[0])} occurs twice", remedy)
    step = step_minutes or _usual_step(ordered, name)
    if len(odd := ordered[(ordered - ordered[0]) % step != 0]):
        problem = f"the time {_clock(odd[0])} is off the steps of {step} minutes that begin at {_clock(ordered[0])}"
        raise InputError(name, problem, "Give evenly spaced times, with or without gaps, or pass step_minutes.")
    lag_minutes = {"start": 0, "centre": step // 2, "end": step}[stamp]
    steps = (minutes - ordered[0]) // step
    start = np.datetime64(int(ordered[0]) - lag_minutes, "m")
    return _Times(dimension, TimeAxis(start, step, int(steps.max()) + 1), steps, lag_minutes)


def days_around(first: np.datetime64, last: np.datetime64) -> TimeAxis:
    """The UTC days from that of one time to that of another."""
    start = first.astype("datetime64[D]") + 0 * MINUTE
    return TimeAxis(start, DAY_MINUTES, 1).between(start, last + MINUTE)


def _time_dimension(array: xr.DataArray, name: str) -> str:
    dated = [
        str(dimension)
        for dimension in array.dims
        if isinstance(array.indexes.get(dimension), pd.DatetimeIndex | xr.CFTimeIndex)
    ]
    if "time" in dated or len(dated) == 1:
        return "time" if "time" in dated else dated[0]
    problem = f"none of its dimensions ({', '.join(map(str, array.dims))}) is a `time` that holds dates"
    raise InputError(name, problem, "Give it one, as with .assign_coords(time=pandas.to_datetime(…)).")


def _utc_minutes(index: pd.Index, name: str) -> np.ndarray:
    if not len(index) or (isinstance(index, pd.DatetimeIndex) and index.hasnans):
        raise InputError(name, "it has no times, or some are missing (NaT)", "Select a stretch whose times are known.")
    if isinstance(index, xr.CFTimeIndex):
        if index.calendar not in REAL_CALENDARS:
            raise InputError(name, f"its calendar is '{index.calendar}'", "Convert it with .convert_calendar().")
        index = pd.DatetimeIndex([time.isoformat() for time in index])
    if index.tz is not None:
        index = index.tz_convert("UTC").tz_localize(None)
    seconds = index.to_numpy().astype("datetime64[s]").astype(np.int64)
    return (seconds + 29) // 60  # to the nearest minute, since float times are seldom exact


def _usual_step(minutes: np.ndarray, name: str) -> int:
    spacings = np.diff(minutes)
    if not len(spacings):
        raise InputError(name, "one time does not tell the length of a step", "Pass step_minutes.")
    lengths, counts = np.unique(spacings, return_counts=True)
    step, first = int(lengths[counts.argmax()]), 0
    # Hourly depths among half-hourly ones would pass for half hours with gaps, at twice their intensity.
    for spacing, run in groupby(spacings.tolist() if len(lengths) > 1 else ()):
        count = len(list(run))
        if spacing != step and count >= LEAST_STEPS_OF_A_RHYTHM:
            problem = f"its times are mostly {step} minutes apart, but {spacing} from {_clock(minutes[first])}"
            raise InputError(name, problem, "Sum it to one step. If those are gaps, pass step_minutes.")
        first += count
    return step


def _clock(minutes: int) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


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


def _position_of(array: xr.DataArray, name: str) -> Position | None:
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


class Cells:
    """Every dimension but time counts as space, so a point, a list of stations and a grid are all alike."""

    def __init__(self, given: xr.DataArray | pd.Series, name: str, stamp: Stamp, step_minutes: int | None) -> None:
        self.name, self.array = name, _unpacked(_as_array(given, name))
        self.times = _times_of(self.array, name, stamp, step_minutes)
        self.axis = self.times.axis
        self.sizes = {str(dim): size for dim, size in self.array.sizes.items() if dim != self.times.dimension}
        self.shape = tuple(self.sizes.values())
        if not all(self.shape):
            raise InputError(name, f"it has no cells: {self.sizes}", "A slice must run the way its coordinate does.")

    @cached_property
    def position(self) -> Position | None:
        return _position_of(self.array, self.name)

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
