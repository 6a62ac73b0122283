"""NetCDF and HDF5: CF cubes in any axis order, IMERG granules, and downloads from the Climate Data Store."""

import itertools
import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Window
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.rasters import header
from rainfactor.readers.rasters.grids import crs_name, grid_of_centres
from rainfactor.readers.rasters.header import PIECE_VALUES, Description, Piece, Variable, cut_at_multiples, damaged
from rainfactor.readers.rasters.units import metres_in, size_in
from rainfactor.readers.sources import Source

# IMERG declares `julian`, but counts ordinary days.
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
PLAIN_UNITS = re.compile(r"(?!n)[a-z]+ since \d{1,4}-\d\d?-\d\d?([ T]\d\d:\d\d(:\d\d(\.0+)?)?)?( UTC|Z)?")
ROUND_MINUTES = (DAY_MINUTES, 60, 30, 15, 10, 5)

AXIS_CLUES = {
    "y": re.compile(r"y|r?lat|(grid_)?latitude|northing|projection_y_coordinate|degrees?_?n(orth)?"),
    "x": re.compile(r"x|r?lon|long|(grid_)?longitude|easting|projection_x_coordinate|degrees?_?e(ast)?"),
}
CRS_ATTRIBUTES = ("crs", "crs_wkt", "spatial_ref", "proj4", "proj4string", "proj_string", "projection")

# The old Climate Data Store keeps final and preliminary values side by side, each missing where the other is not.
VERSION_AXIS = "expver"
# While the library unpacks and masks it.
BYTES_PER_VALUE = 24


def _minutes_from(numbers: np.ndarray, units: str, calendar: str, where: object) -> np.ndarray:
    """`numbers` keep the type that the file stores them in, which tells how exact they are."""
    if (calendar := calendar.lower() or "standard") not in REAL_CALENDARS:
        raise InputError(where, f"its calendar is '{calendar}'", "Give observations on the real calendar.")
    exact = np.ma.filled(np.ma.asarray(numbers).astype(float), np.nan)
    if not np.isfinite(exact).all():
        raise damaged(where, "some of its times are missing")
    try:
        origin, per_day = _clock(units, calendar.replace("julian", "standard"))
    except (ValueError, KeyError, OverflowError) as error:
        remedy = "Use CF's, such as 'hours since 2000-01-01 00:00'."
        raise InputError(where, f"its time units '{units}' are not understood", remedy) from error
    minutes = (exact - origin) * DAY_MINUTES / per_day
    is_whole = np.abs(minutes - minutes.round()).max() < 0.01
    grain = float(np.spacing(np.float32(np.abs(exact).max()))) * DAY_MINUTES / per_day
    # Other programs copy float32 times into float64, errors and all.
    if grain > 0.5 and (numbers.dtype == np.float32 or (not is_whole and (exact == exact.astype(np.float32)).all())):
        for step in ROUND_MINUTES:
            rounded = (minutes / step).round() * step
            if step > grain and np.abs(rounded - minutes).max() <= 0.51 * grain:
                return rounded.astype(np.int64)
        if grain > 1 and not (is_whole and len(set(np.diff(minutes.ravel().round()))) <= 1):
            problem = f"its times are float32, which holds them only to {grain:.0f} minutes"
            raise InputError(where, problem, "Store them as float64, or count them from a recent date.")
    return np.floor(minutes + 0.49).astype(np.int64)  # to the nearest minute, and 02:30 to 02


@lru_cache
def _clock(units: str, calendar: str) -> tuple[float, float]:
    """The number of 1970's first instant, and that of a day's length."""
    days = [datetime(1970, 1, 1), datetime(1970, 1, 2)]
    if PLAIN_UNITS.fullmatch(units):
        first, second = np.asarray(netCDF4.date2num(days, units, calendar))
    else:
        # cftime passes over what it cannot parse of an origin, such as a bare hour. xarray does not, but starts slowly.
        import xarray

        encoding = {"units": _spelled_out(units), "calendar": calendar, "dtype": np.dtype(float)}
        times = xarray.Variable("time", np.array(days, "datetime64[ns]"), encoding=encoding)
        first, second = xarray.coders.CFDatetimeCoder().encode(times).values
    return float(first), float(second) - float(first)


def _spelled_out(units: str) -> str:
    """As xarray wants them. UDUNITS also allows `hrs`, the hour `6` and the zone `-6:00`."""
    for short, full in ("d", "days"), ("h|hrs?", "hours"), ("mins?", "minutes"), ("s|secs?", "seconds"):
        units = re.sub(rf"^({short}) ", f"{full} ", units)
    units = re.sub(r"(-\d\d?[ T])(\d\d?)(?=$| |Z)", lambda hour: f"{hour[1]}{hour[2]:0>2}:00", units.strip())
    return re.sub(r"(:[\d.]+) ?([-+])(\d\d?)(?::?(\d\d))?$", lambda z: f"{z[1]}{z[2]}{z[3]:0>2}:{z[4] or '00'}", units)


def _attribute(holder: Any, name: str) -> str:
    return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else ""


def _spatial_axes(field: Any) -> dict[str, str]:
    """The names of its dimensions `x` and `y`, as far as it has them."""
    axes: dict[str, str] = {}
    for name in field.dimensions if field.ndim >= 2 else ():
        coordinate = field.group().variables.get(name)
        if coordinate is not None and coordinate.ndim == 1:
            clues = [name, *(_attribute(coordinate, key) for key in ("standard_name", "units", "axis"))]
            axes |= {axis: name for axis, clue in AXIS_CLUES.items() if any(clue.fullmatch(c.lower()) for c in clues)}
    return axes


def _crs_and_centres(field: Any, root: Any, where: object) -> tuple[str, np.ndarray, np.ndarray]:
    """The CRS, and x and y in its units."""
    axes = _spatial_axes(field)
    x, y = (field.group().variables[axes[axis]] for axis in "xy")
    crs = _crs(field, x, root, where)
    return crs, _centres(x, crs, where), _centres(y, crs, where)


def _crs(field: Any, x: Any, root: Any, where: object) -> str:
    variables, units = root.variables | field.group().variables, _attribute(x, "units")
    # The long form names a mapping for each set of coordinates: "crs: x y wgs84: lat lon".
    stated = _attribute(field, "grid_mapping")
    named = re.findall(rf"(\w+):[^:]*\b{re.escape(x.name)}\b", stated) or [stated]
    mapping = next((variables[name] for name in (*named, "crs", "spatial_ref") if name in variables), None)
    is_rotated = _attribute(x, "standard_name") == "grid_longitude" or x.name == "rlon"
    if not is_rotated and not (mapping is not None and "rotated" in _attribute(mapping, "grid_mapping_name")):
        clues = x.name[:3], _attribute(x, "standard_name")[:3], re.sub(r"degrees?_?e(ast)?", "lon", units.lower())
        if "lon" in map(str.lower, clues):
            return WGS84
    if mapping is not None:
        return crs_name(_stated_crs(mapping) or _in_metres(mapping.__dict__, units), where)
    if definition := _stated_crs(field) or _stated_crs(root):
        return crs_name(definition, where)
    raise InputError(
        where,
        "its coordinates are not called longitude and latitude, and it states no CRS",
        "Give it a global attribute `crs` (an EPSG code, PROJ or WKT), or a CF grid mapping.",
    )


def _stated_crs(holder: Any) -> str:
    return next(filter(None, (_attribute(holder, name) for name in CRS_ATTRIBUTES)), "")


def _in_metres(mapping: dict[str, Any], axis_units: str) -> dict[str, Any]:
    """CF gives the false easting and northing in the axes' units, and pyproj takes them as metres."""
    offsets = [name for name in ("false_easting", "false_northing") if name in mapping]
    return mapping | {name: float(mapping[name]) * (metres_in(axis_units) or 1) for name in offsets}


def _centres(coordinate: Any, crs: str, where: object) -> np.ndarray:
    centres, units = np.ma.filled(coordinate[:].astype(float), np.nan), _attribute(coordinate, "units")
    if crs == WGS84:
        return np.unwrap(centres, period=360)
    from pyproj import CRS

    if (projection := CRS(crs)).is_geographic:
        return np.unwrap(centres, period=360)
    if not (metres := metres_in(units)) and units not in ("", "1"):
        problem = f"its axis '{coordinate.name}' is in '{units}', but its CRS needs a length"
        raise InputError(where, problem, "Give the axes in m or km, or regrid it to longitude and latitude.")
    return centres * (metres / projection.axis_info[0].unit_conversion_factor if metres else 1)


class NetcdfCube:
    """A layer is a time, or, in a forecast as cfgrib writes it, a time and a step ahead of it."""

    def __init__(self, source: Source, dataset: netCDF4.Dataset, variable: Variable) -> None:
        self._source = source
        _check_length(source, dataset)
        fields = _fields(dataset)
        if not fields:
            raise InputError(source, "no variable has x and y coordinates", "Give a grid with 1-D coordinates.")
        self._field = field = fields[variable.among(list(fields), source)]
        self._axes = _spatial_axes(field)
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
        crs, x, y = _crs_and_centres(field, dataset, source)
        self.grid = grid_of_centres(crs, x, y, source)
        self._reversed = {"x": x[-1] < x[0], "y": y[-1] > y[0]}

    def description(self) -> Description:
        field = self._field
        return header.describe_layers(
            self.grid,
            self.stamps[self._without_padding()],
            variable=field.name,
            units=_attribute(field, "units") or _attribute(field, "Units"),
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
            clock for clock in near if " since " in _attribute(clock, "units") and spatial.isdisjoint(clock.dimensions)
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
        return _minutes_from(numbers, _attribute(self._time, "units"), _attribute(self._time, "calendar"), self._source)

    def _minutes_ahead(self, ahead: Any) -> np.ndarray:
        if not (minutes := size_in(_attribute(ahead, "units"), "minute")):
            raise InputError(self._source, f"'{ahead.name}' has no units of time", "Give it units such as 'hours'.")
        return np.rint(np.ravel(ahead[:]) * minutes).astype(np.int64)

    def _bounds(self) -> Description:
        """The step and the stamp, where time bounds state them."""
        bounds = self._field.group().variables.get(_attribute(self._time, "bounds"))
        if bounds is None or bounds.shape != (len(self.stamps), 2) or np.ma.is_masked(bounds[0]):
            return {}
        start, end = self._minutes(bounds[0]).tolist()
        stamp = {(start + end) // 2: "centre", start: "start", end: "end"}.get(int(self.stamps[0]))
        return {"step_minutes": end - start, "stamp": stamp} if end > start else {}


def _fitness_as_time(clock: Any) -> tuple[int, ...]:
    return clock.ndim, _role(clock) != "forecast_reference_time", clock.name == "valid_time", clock.name == "time"


def _role(variable: Any) -> str:
    return _attribute(variable, "standard_name") or (
        "forecast_period" if variable.name == "step" and variable.ndim else ""
    )


def _fields(group: Any) -> dict[str, Any]:
    """The gridded variables of the outermost group that has any."""
    fields = {name: field for name, field in group.variables.items() if len(_spatial_axes(field)) == 2}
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
