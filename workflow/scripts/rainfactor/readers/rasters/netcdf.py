"""NetCDF and HDF5: CF cubes in any axis order, IMERG granules, and downloads from the Climate Data Store."""

import itertools
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Window
from rainfactor.readers.rasters import header
from rainfactor.readers.rasters.coordinates import crs_name, grid_of_centres
from rainfactor.readers.rasters.header import PIECE_VALUES, Description, Piece, Variable, damaged
from rainfactor.readers.sources import Source

AXIS_NAMES = {
    "y": ("lat", "latitude", "y", "rlat", "northing", "projection_y_coordinate", "degrees_north"),
    "x": ("lon", "long", "longitude", "x", "rlon", "easting", "projection_x_coordinate", "degrees_east"),
}
CRS_ATTRIBUTES = ("crs", "crs_wkt", "spatial_ref", "proj4", "proj4string", "proj_string", "projection")
# IMERG declares `julian`, but counts ordinary days.
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
# The old Climate Data Store keeps final and preliminary values side by side, each missing where the other is not.
VERSION_AXIS = "expver"


class NetcdfCube:
    def __init__(self, source: Source, dataset: netCDF4.Dataset, variable: Variable) -> None:
        self._source, self._dataset = source, dataset
        _check_length(source, dataset)
        fields = _fields(dataset)
        if not fields:
            raise InputError(source, "no variable has x and y coordinates", "Give a grid with 1-D coordinates.")
        self._field = field = fields[variable.among(list(fields), source)]
        self._axes = _spatial_axes(field)
        self._time = self._find_time()
        self._axes |= dict(zip(["time"], self._time.dimensions, strict=False))  # a scalar time has no axis
        header.check_size(source, self._time.size, self._coordinate("x").size * self._coordinate("y").size)
        for name, size in zip(field.dimensions, field.shape, strict=True):
            if size > 1 and name not in (*self._axes.values(), VERSION_AXIS):
                raise InputError(source, f"'{field.name}' has the further axis '{name}'", "Select one of its layers.")
        self.stamps = self._minutes(self._time[:]).ravel()
        crs = self._crs()
        x, y = self._centres("x", crs), self._centres("y", crs)
        self.grid = grid_of_centres(crs, x, y, source)
        self._reversed = {"x": x[-1] < x[0], "y": y[-1] > y[0]}

    def description(self) -> Description:
        units = _attribute(self._field, "units") or _attribute(self._field, "Units")
        return header.describe_layers(self.grid, self.stamps, variable=self._field.name, units=units, **self._bounds())

    def pieces(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        wanted = {"y": self._stored("y", window.rows), "x": self._stored("x", window.columns)}
        wanted["time"] = slice(int(layers[0]), int(layers[-1]) + 1)
        sizes = self._block_sizes(wanted)
        for parts in itertools.product(*(_cut(part, sizes.get(axis, 1)) for axis, part in wanted.items())):
            rows, columns, steps = parts
            held = layers[(layers >= steps.start) & (layers < steps.stop)]
            if len(held):
                values = self._read(dict(zip(wanted, parts, strict=True)))
                values = values if len(held) == values.shape[2] else values[..., held - steps.start]
                yield Piece(Window(self._stored("y", rows), self._stored("x", columns)), self.stamps[held], values)

    def _block_sizes(self, wanted: dict[str, slice]) -> dict[str, int]:
        """Whole chunks, so that none is inflated twice, and as many of them as make a piece."""
        chunks = self._field.chunking()
        chunks = chunks if isinstance(chunks, list) else [1] * self._field.ndim
        axis_of = {name: axis for axis, name in self._axes.items()}
        sizes = {axis_of[name]: n for name, n in zip(self._field.dimensions, chunks, strict=True) if name in axis_of}
        for axis in reversed(sizes):
            read = [min(size, wanted[other].stop - wanted[other].start) for other, size in sizes.items()]
            sizes[axis] *= max(PIECE_VALUES // int(np.prod(read)), 1)
            if sizes[axis] < wanted[axis].stop - wanted[axis].start:
                break
        return sizes

    def _read(self, parts: dict[str, slice]) -> np.ndarray:
        field, part_of = self._field, {name: parts[axis] for axis, name in self._axes.items()}
        stored = field[tuple(part_of.get(name, slice(None)) for name in field.dimensions)]
        values = np.ma.filled(stored.astype(np.float32, copy=False), np.nan)
        if getattr(field, "add_offset", 0) and field.dtype.kind in "iu":
            # Packing with an offset cannot store 0 exactly, and dry must stay dry.
            values[np.abs(values) <= abs(getattr(field, "scale_factor", 1)) / 2] = 0
        order = [field.dimensions.index(self._axes[axis]) for axis in parts if axis in self._axes]
        values = np.moveaxis(values, order, range(len(order)))
        values = values.reshape(*(part.stop - part.start for part in parts.values()), -1)
        values = values[..., 0] if values.shape[3] == 1 else np.fmax.reduce(values, axis=3)
        return values[:: -1 if self._reversed["y"] else 1, :: -1 if self._reversed["x"] else 1]

    def _stored(self, axis: str, part: slice) -> slice:
        """From the grid's order to the file's, or back."""
        size = self.grid.width if axis == "x" else self.grid.height
        return slice(size - part.stop, size - part.start) if self._reversed[axis] else part

    def _coordinate(self, axis: str) -> Any:
        return self._field.group().variables[self._axes[axis]]

    def _centres(self, axis: str, crs: str) -> np.ndarray:
        in_km = _attribute(self._coordinate(axis), "units") == "km" and "+units=km" not in crs
        centres = np.ma.filled(self._coordinate(axis)[:].astype(float), np.nan) * (1000 if in_km else 1)
        return np.unwrap(centres, period=360) if crs == WGS84 else centres

    def _find_time(self) -> Any:
        clocks = [
            variable
            for variable in self._field.group().variables.values()
            if " since " in _attribute(variable, "units")
            and variable.ndim <= 1
            and set(variable.dimensions) <= set(self._field.dimensions)
        ]
        if not clocks or not clocks[0].size:
            raise InputError(
                self._source,
                f"'{self._field.name}' has no times",
                "Give it a time coordinate with units such as 'hours since 2000-01-01'.",
            )
        return max(clocks, key=lambda clock: (clock.ndim, clock.name == "valid_time", clock.name == "time"))

    def _minutes(self, numbers: Any) -> np.ndarray:
        units, calendar = self._time.units, _attribute(self._time, "calendar").lower() or "standard"
        numbers = np.ma.filled(np.ma.asarray(numbers).astype(float), np.nan)
        if calendar not in REAL_CALENDARS:
            raise InputError(self._source, f"its calendar is '{calendar}'", "Give observations on the real calendar.")
        if not np.isfinite(numbers).all():
            raise damaged(self._source, "some of its times are missing")
        per_unit = 1000 if units.startswith("nanoseconds") else 1
        units, calendar = units.replace("nanoseconds", "microseconds"), calendar.replace("julian", "standard")
        try:
            origin, next_day = (float(netCDF4.date2num(datetime(1970, 1, day), units, calendar)) for day in (1, 2))
        except ValueError as error:
            raise InputError(self._source, f"its time units '{units}' are not understood", "Use CF's.") from error
        minutes = (numbers / per_unit - origin) * 1440 / (next_day - origin)
        return np.floor(minutes + 0.49).astype(np.int64)  # to the nearest minute, and 02:30 to 02

    def _bounds(self) -> Description:
        """The step and the stamp, where time bounds state them."""
        bounds = self._field.group().variables.get(_attribute(self._time, "bounds"))
        if bounds is None or bounds.shape != (len(self.stamps), 2) or np.ma.is_masked(bounds[0]):
            return {}
        start, end = self._minutes(bounds[0]).tolist()
        stamp = {(start + end) // 2: "centre", start: "start", end: "end"}.get(int(self.stamps[0]))
        return {"step_minutes": end - start, "stamp": stamp} if end > start else {}

    def _crs(self) -> str:
        x, variables = self._coordinate("x"), self._field.group().variables
        if x.name.lower().startswith("lon") or _attribute(x, "units").startswith("degrees_e"):
            return WGS84
        for name in _attribute(self._field, "grid_mapping"), "crs", "spatial_ref":
            if name in variables:
                return crs_name(_stated_crs(variables[name]) or variables[name].__dict__, self._source)
        if stated := _stated_crs(self._field) or _stated_crs(self._dataset):
            return crs_name(stated, self._source)
        raise InputError(
            self._source,
            "its coordinates are not called longitude and latitude, and it states no CRS",
            "Give it a global attribute `crs` (an EPSG code, PROJ or WKT), or a CF grid mapping.",
        )


def _attribute(holder: Any, name: str) -> str:
    return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else ""


def _stated_crs(holder: Any) -> str:
    return next(filter(None, (_attribute(holder, name) for name in CRS_ATTRIBUTES)), "")


def _fields(group: Any) -> dict[str, Any]:
    """The gridded variables of the outermost group that has any."""
    fields = {name: field for name, field in group.variables.items() if len(_spatial_axes(field)) == 2}
    # A cube may bring along 2-D longitudes and latitudes, or a static mask.
    fields = {name: field for name, field in fields.items() if field.ndim > 2} or fields
    return fields or next(filter(None, map(_fields, group.groups.values())), {})


def _spatial_axes(field: Any) -> dict[str, str]:
    axes: dict[str, str] = {}
    for name in field.dimensions if field.ndim >= 2 else ():
        coordinate = field.group().variables.get(name)
        if coordinate is not None and coordinate.ndim == 1:
            clues = {name.lower(), *(_attribute(coordinate, key).lower() for key in ("standard_name", "units"))}
            axes |= {axis: name for axis, names in AXIS_NAMES.items() if clues.intersection(names)}
    return axes


def _cut(part: slice, size: int) -> list[slice]:
    edges = range(part.start // size * size, part.stop, size)
    return [slice(max(edge, part.start), min(edge + size, part.stop)) for edge in edges]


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
