"""Simulated rain as CF NetCDF, one file for the grid and one for the stations, written as it comes."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from rainfactor import __version__
from rainfactor.core.grid import Grid
from rainfactor.generator.daily import month_lengths
from rainfactor.generator.layout import centred_grid, lon_lat_of
from rainfactor.generator.season import Fitted
from rainfactor.storage.atomic import atomic_path
from rainfactor.storage.provenance import stamped

VALUES_PER_CHUNK = 250_000
# No date in the history, so that the same seed gives the same file.
HEADER = {"Conventions": "CF-1.8", "title": "Simulated daily rain", "history": f"Simulated by rainfactor {__version__}"}
REALISATION = {"units": "1", "standard_name": "realization"}
PRECIP = {"units": "mm", "standard_name": "lwe_thickness_of_precipitation_amount", "long_name": "simulated daily rain"}


def write_fields(
    paths: tuple[str | Path, str | Path],
    realisations: Iterable[np.ndarray],
    model: Fitted,
    grid: Grid,
    days: Iterable[int],
    about: Mapping[str, Any],
) -> None:
    """`paths` are the grid's file and the stations'. A realisation is (days, cells and then stations) in mm."""
    days, cells = list(days), grid.width * grid.height
    about = {**about, "months": model.months} if model.months[1:] else {**about, "month": model.months[0]}
    # Small realisations are written many at once, and large ones in chunks of a few days.
    together = max(VALUES_PER_CHUNK // (len(days) * (cells + len(model.stations))), 1)
    chunk = together, int(np.clip(VALUES_PER_CHUNK // cells, 1, len(days)))
    with _dataset(paths[0], about) as fields, _dataset(paths[1], about) as stations:
        for dataset in fields, stations:
            _day_axis(dataset, days, model.months)
        on_grid, at_stations = _grid_variable(fields, grid, chunk), _station_variable(stations, model, chunk)
        remaining, first = iter(realisations), 0
        while block := list(islice(remaining, together)):
            depth_mm, rows = np.stack(block), slice(first, first + len(block))
            on_grid[rows] = depth_mm[..., :cells].reshape(len(block), len(days), *grid.shape)
            at_stations[rows] = depth_mm[..., cells:]
            fields["realisation"][rows] = stations["realisation"][rows] = np.arange(rows.start, rows.stop)
            first = rows.stop


@contextmanager
def _dataset(path: str | Path, about: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    with atomic_path(path) as partial, netCDF4.Dataset(partial, "w") as dataset:
        for name, value in stamped({**HEADER, **about}).items():
            dataset.setncattr(name, value if isinstance(value, str | int) else json.dumps(value))
        dataset.createDimension("realisation", None)
        dataset.createVariable("realisation", "i4", ("realisation",)).setncatts(REALISATION)
        yield dataset


def _day_axis(dataset: netCDF4.Dataset, days: list[int], months: Sequence[int]) -> None:
    _coordinate(dataset, "day", np.array(days, np.int32), long_name=f"day of the {'season' if months[1:] else 'month'}")
    if months[1:]:
        lengths = month_lengths(months)
        day_of_month = np.concatenate([np.arange(1, length + 1, dtype=np.int32) for length in lengths])
        _variable(dataset, "month", ("day",), np.repeat(np.array(months, np.int32), lengths), long_name="month")
        _variable(dataset, "day_of_month", ("day",), day_of_month, long_name="day of the month")


def _coordinate(dataset: netCDF4.Dataset, name: str, values: np.ndarray, **attributes: str) -> None:
    dataset.createDimension(name, len(values))
    _variable(dataset, name, (name,), values, **attributes)


def _variable(
    dataset: netCDF4.Dataset, name: str, axes: tuple[str, ...], values: np.ndarray, **attributes: str
) -> None:
    variable = dataset.createVariable(name, values.dtype, axes)
    variable.setncatts(attributes)
    variable[:] = values


def _precip(
    dataset: netCDF4.Dataset, axes: tuple[str, ...], lon_lat: tuple[np.ndarray, np.ndarray], chunk: tuple[int, int]
) -> netCDF4.Variable:
    lon, lat = lon_lat
    _variable(dataset, "lon", axes, lon, units="degrees_east", standard_name="longitude")
    _variable(dataset, "lat", axes, lat, units="degrees_north", standard_name="latitude")
    # Shuffling bytes would break up the runs of dry cells.
    precip = dataset.createVariable(
        "precip", "f4", ("realisation", "day", *axes), "zlib", complevel=1, shuffle=False, chunksizes=chunk + lon.shape
    )
    labels = [name for name in ("lat", "lon", "month", "day_of_month") if name in dataset.variables]
    precip.setncatts(PRECIP | {"coordinates": " ".join(labels)})
    return precip


def _grid_variable(dataset: netCDF4.Dataset, grid: Grid, chunk: tuple[int, int]) -> netCDF4.Variable:
    for name, values in ("y", grid.y), ("x", grid.x):
        _coordinate(dataset, name, values, units="m", standard_name=f"projection_{name}_coordinate", axis=name.upper())
    dataset.createVariable("crs", "i4").setncatts(CRS(grid.crs).to_cf())
    precip = _precip(dataset, ("y", "x"), grid.lon_lat(), chunk)
    precip.grid_mapping = "crs"
    return precip


def _station_variable(dataset: netCDF4.Dataset, model: Fitted, chunk: tuple[int, int]) -> netCDF4.Variable:
    # CF allows no strings in a coordinate variable. As characters they are labels, and xarray still selects by them.
    ids = np.array([station.id.encode() for station in model.stations])
    dataset.createDimension("station", len(ids))
    dataset.createDimension("id_length", ids.itemsize)
    _variable(dataset, "station", ("station", "id_length"), ids[:, None].view("S1"), long_name="station id")
    dataset["station"].setncattr("_Encoding", "utf-8")
    return _precip(dataset, ("station",), lon_lat_of(model.stations), chunk)


def read_first_days(path: str | Path, crs: str, count: int) -> tuple[Grid, np.ndarray]:
    """The grid and its first `count` fields, as (days, rows, columns)."""
    with netCDF4.Dataset(path) as dataset:
        precip, grid = dataset["precip"], centred_grid(crs, **json.loads(dataset.settings)["grid"])
        depth_mm = np.asarray(precip[: -(-count // precip.shape[1]), :count])
    return grid, depth_mm.reshape(-1, *grid.shape)[:count]
