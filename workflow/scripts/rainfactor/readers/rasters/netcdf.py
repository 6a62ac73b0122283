"""NetCDF and HDF5: CF cubes in any axis order, IMERG granules, and downloads from the Climate Data Store."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Window
from rainfactor.readers.rasters import header
from rainfactor.readers.rasters.cf_grid import attribute, crs_and_centres, spatial_axes
from rainfactor.readers.rasters.cf_time import minutes_from
from rainfactor.readers.rasters.coordinates import grid_of_centres
from rainfactor.readers.rasters.header import PIECE_VALUES, Description, Piece, Variable, cut_at_multiples, damaged
from rainfactor.readers.rasters.units import size_in
from rainfactor.readers.sources import Source

# The old Climate Data Store keeps final and preliminary values side by side, each missing where the other is not.
VERSION_AXIS = "expver"
# While the library unpacks and masks it.
BYTES_PER_VALUE = 24


class NetcdfCube:
    """A layer is a time, or, in a forecast as cfgrib writes it, a time and a step ahead of it."""

    def __init__(self, source: Source, dataset: netCDF4.Dataset, variable: Variable) -> None:
        self._source = source
        _check_length(source, dataset)
        fields = _fields(dataset)
        if not fields:
            raise InputError(source, "no variable has x and y coordinates", "Give a grid with 1-D coordinates.")
        self._field = field = fields[variable.among(list(fields), source)]
        self._axes = spatial_axes(field)
        self._time, ahead = self._find_time()
        time_axes = list(dict.fromkeys([*self._time.dimensions, *(ahead.dimensions if ahead is not None else ())]))
        variables = field.group().variables
        time_axes.sort(key=lambda name: name in variables and _role(variables[name]) == "forecast_period")
        self._axes |= dict(zip(["time", "ahead"], time_axes, strict=False))  # a scalar time has no axis
        sizes = dict(zip(field.dimensions, field.shape, strict=True))
        self._sizes = {axis: sizes.get(self._axes.get(axis), 1) for axis in ("y", "x", "time", "ahead")}
        header.check_size(source, self._sizes["time"] * self._sizes["ahead"], self._sizes["y"] * self._sizes["x"])
        for name, size in sizes.items():
            if size > 1 and name not in (*self._axes.values(), VERSION_AXIS):
                raise InputError(source, f"'{field.name}' has the further axis '{name}'", "Select one of its layers.")
        stamps = self._minutes(self._time[:])
        self.stamps = (stamps if list(self._time.dimensions) == time_axes else stamps.T).ravel()
        if ahead is not None:
            self.stamps = np.add.outer(self.stamps, self._minutes_ahead(ahead)).ravel()
        crs, x, y = crs_and_centres(field, dataset, source)
        self.grid = grid_of_centres(crs, x, y, source)
        self._reversed = {"x": x[-1] < x[0], "y": y[-1] > y[0]}

    def description(self) -> Description:
        field = self._field
        return header.describe_layers(
            self.grid,
            self.stamps[self._without_padding()],
            variable=field.name,
            units=attribute(field, "units") or attribute(field, "Units"),
            is_scaled=bool(getattr(field, "scale_factor", 1) != 1),
            bytes_at_once=BYTES_PER_VALUE * min(int(field.size), max(PIECE_VALUES, int(np.prod(self._chunks())))),
            **self._bounds(),
        )

    def pieces(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        per_time = self._sizes["ahead"]
        wanted = {"y": self._stored("y", window.rows), "x": self._stored("x", window.columns)}
        wanted["time"] = slice(int(layers[0]) // per_time, int(layers[-1]) // per_time + 1)
        sizes = self._block_sizes(wanted)
        for parts in itertools.product(*(cut_at_multiples(part, sizes.get(axis, 1)) for axis, part in wanted.items())):
            rows, columns, times = parts
            held = layers[(layers >= times.start * per_time) & (layers < times.stop * per_time)]
            if len(held):
                values = self._read(dict(zip(wanted, parts, strict=True)))
                values = values if len(held) == values.shape[2] else values[..., held - times.start * per_time]
                yield Piece(Window(self._stored("y", rows), self._stored("x", columns)), self.stamps[held], values)

    def _chunks(self) -> list[int]:
        chunks = self._field.chunking()
        return chunks if isinstance(chunks, list) else [1] * self._field.ndim

    def _block_sizes(self, wanted: dict[str, slice]) -> dict[str, int]:
        """Whole chunks, so that none is inflated twice, and as many of them as make a piece."""
        chunks = self._chunks()
        axis_of = {name: axis for axis, name in self._axes.items() if axis in wanted}
        sizes = {axis_of[name]: n for name, n in zip(self._field.dimensions, chunks, strict=True) if name in axis_of}
        for axis in reversed(sizes):
            read = [min(size, wanted[other].stop - wanted[other].start) for other, size in sizes.items()]
            sizes[axis] *= max(PIECE_VALUES // (int(np.prod(read)) * self._sizes["ahead"]), 1)
            if sizes[axis] < wanted[axis].stop - wanted[axis].start:
                break
        return sizes

    def _read(self, parts: dict[str, slice]) -> np.ndarray:
        """(rows, columns, layers) of the parts of `y`, `x` and `time`."""
        field, part_of = self._field, {self._axes[axis]: part for axis, part in parts.items() if axis in self._axes}
        stored = field[tuple(part_of.get(name, slice(None)) for name in field.dimensions)]
        values = np.ma.filled(stored.astype(np.float32, copy=False), np.nan)
        if getattr(field, "add_offset", 0) and field.dtype.kind in "iu":
            header.restore_zeros(values, getattr(field, "scale_factor", 1))
        order = [field.dimensions.index(self._axes[axis]) for axis in self._sizes if axis in self._axes]
        values = np.moveaxis(values, order, range(len(order)))
        rows, columns, times = (part.stop - part.start for part in parts.values())
        values = values.reshape(rows, columns, times * self._sizes["ahead"], -1)
        values = values[..., 0] if values.shape[3] == 1 else np.fmax.reduce(values, axis=3)
        return values[:: -1 if self._reversed["y"] else 1, :: -1 if self._reversed["x"] else 1]

    def _stored(self, axis: str, part: slice) -> slice:
        """From the grid's order to the file's, or back."""
        size = self._sizes[axis]
        return slice(size - part.stop, size - part.start) if self._reversed[axis] else part

    def _without_padding(self) -> slice:
        """cfgrib fills up the first and the last forecast with empty steps, which would add a quarter of no data."""
        if self._sizes["ahead"] == 1:
            return slice(None)
        space, last = {axis: slice(0, self._sizes[axis]) for axis in "yx"}, self._sizes["time"] - 1
        first_held, last_held = (
            ~np.isnan(self._read(space | {"time": slice(time, time + 1)})).all(axis=(0, 1)) for time in (0, last)
        )
        return slice(int(first_held.argmax()), len(self.stamps) - int(last_held[::-1].argmax()))

    def _find_time(self) -> tuple[Any, Any]:
        """The times, and, if they are those at which forecasts begin, the steps ahead."""
        field = self._field
        near = [other for other in field.group().variables.values() if set(other.dimensions) <= set(field.dimensions)]
        spatial = set(self._axes.values())
        clocks = [
            clock for clock in near if " since " in attribute(clock, "units") and spatial.isdisjoint(clock.dimensions)
        ]
        if not clocks or not clocks[0].size:
            raise InputError(
                self._source,
                f"'{field.name}' has no times",
                "Give it a time coordinate with units such as 'hours since 2000-01-01'.",
            )
        time = max(clocks, key=_fitness_as_time)
        steps = (other for other in near if _role(other) == "forecast_period" and other.ndim <= 1)
        is_valid_time = time.name == "valid_time" or _role(time) == "time" or time.ndim > 1
        ahead = None if is_valid_time else next(steps, None)
        return time, ahead if ahead is not None and set(ahead.dimensions).isdisjoint(time.dimensions) else None

    def _minutes(self, numbers: np.ndarray) -> np.ndarray:
        return minutes_from(numbers, attribute(self._time, "units"), attribute(self._time, "calendar"), self._source)

    def _minutes_ahead(self, ahead: Any) -> np.ndarray:
        if not (minutes := size_in(attribute(ahead, "units"), "minute")):
            raise InputError(self._source, f"'{ahead.name}' has no units of time", "Give it units such as 'hours'.")
        return np.rint(np.ravel(ahead[:]) * minutes).astype(np.int64)

    def _bounds(self) -> Description:
        """The step and the stamp, where time bounds state them."""
        bounds = self._field.group().variables.get(attribute(self._time, "bounds"))
        if bounds is None or bounds.shape != (len(self.stamps), 2) or np.ma.is_masked(bounds[0]):
            return {}
        start, end = self._minutes(bounds[0]).tolist()
        stamp = {(start + end) // 2: "centre", start: "start", end: "end"}.get(int(self.stamps[0]))
        return {"step_minutes": end - start, "stamp": stamp} if end > start else {}


def _fitness_as_time(clock: Any) -> tuple[int, ...]:
    return clock.ndim, _role(clock) != "forecast_reference_time", clock.name == "valid_time", clock.name == "time"


def _role(variable: Any) -> str:
    return attribute(variable, "standard_name") or (
        "forecast_period" if variable.name == "step" and variable.ndim else ""
    )


def _fields(group: Any) -> dict[str, Any]:
    """The gridded variables of the outermost group that has any."""
    fields = {name: field for name, field in group.variables.items() if len(spatial_axes(field)) == 2}
    # A cube may bring along 2-D longitudes and latitudes, or a static mask.
    fields = {name: field for name, field in fields.items() if field.ndim > 2} or fields
    return fields or next(filter(None, map(_fields, group.groups.values())), {})


def _check_length(source: Source, dataset: netCDF4.Dataset) -> None:
    """The library reads what is missing from a classic file as zeros, without a word."""
    if not dataset.data_model.startswith("NETCDF3"):
        return

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attribute_bytes(holder: Any) -> int:
        sizes = {
            name: len(value) if isinstance(value, str) else np.asarray(value).nbytes
            for name, value in holder.__dict__.items()
        }
        return 8 + sum(12 + padded(len(name)) + padded(size) for name, size in sizes.items())

    least = 24 + attribute_bytes(dataset) + sum(8 + padded(len(name)) for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        least += 20 + padded(len(name)) + 4 * variable.ndim + attribute_bytes(variable)
        least += int(variable.size) * variable.dtype.itemsize
    if (size := Path(dataset.filepath()).stat().st_size) < least:
        raise damaged(source, f"it has {size:,} bytes of at least {least:,}")
