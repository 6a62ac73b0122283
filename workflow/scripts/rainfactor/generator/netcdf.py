"""Simulated rain as CF NetCDF, one file for the grid and one for the stations, written as it comes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from rainfactor.core.grid import Grid
from rainfactor.generator.layout import centred_grid, lon_lat_of
from rainfactor.generator.model import Model
from rainfactor.storage.atomic import atomic_path
from rainfactor.storage.provenance import stamped

VALUES_PER_CHUNK = 250_000
PRECIP = {"units": "mm", "standard_name": "lwe_thickness_of_precipitation_amount", "long_name": "simulated daily rain"}


def write_fields(
    paths: tuple[str | Path, str | Path],
    realisations: Iterable[np.ndarray],
    model: Model,
    grid: Grid,
    days: Iterable[int],
    about: Mapping[str, Any],
) -> None:
    """`paths` are the grid's file and the stations'. A realisation is (days, cells and then stations) in mm."""
    days, cells = list(days), grid.width * grid.height
    about = {**about, "month": model.month}
    # Small realisations are written many at once, and large ones in chunks of a few days.
    together = max(VALUES_PER_CHUNK // (len(days) * (cells + len(model.stations))), 1)
    chunk = together, int(np.clip(VALUES_PER_CHUNK // cells, 1, len(days)))
    with _dataset(paths[0], days, about) as fields, _dataset(paths[1], days, about) as stations:
        on_grid, at_stations = _grid_variable(fields, grid, chunk), _station_variable(stations, model, chunk)
        remaining, first = iter(realisations), 0
        while block := list(islice(remaining, together)):
            depth_mm, rows = np.stack(block), slice(first, first + len(block))
            on_grid[rows] = depth_mm[..., :cells].reshape(len(block), len(days), *grid.shape)
            at_stations[rows] = depth_mm[..., cells:]
            fields["realisation"][rows] = stations["realisation"][rows] = np.arange(rows.start, rows.stop)
            first = rows.stop


@contextmanager
def _dataset(path: str | Path, days: list[int], about: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    with atomic_path(path) as partial, netCDF4.Dataset(partial, "w") as dataset:
        for name, value in stamped({"Conventions": "CF-1.8", "title": "Simulated daily rain", **about}).items():
            dataset.setncattr(name, value if isinstance(value, str | int) else json.dumps(value))
        dataset.createDimension("realisation", None)
        dataset.createVariable("realisation", "i4", ("realisation",)).standard_name = "realization"
        _coordinate(dataset, "day", np.array(days, np.int32), long_name="day of the month")
        yield dataset


def _coordinate(dataset: netCDF4.Dataset, name: str, values: np.ndarray, **attributes: str) -> None:
    dataset.createDimension(name, len(values))
    _variable(dataset, name, (name,), values, **attributes)


def _variable(
    dataset: netCDF4.Dataset, name: str, axes: tuple[str, ...], values: np.ndarray, **attributes: str
) -> None:
    variable = dataset.createVariable(name, str if values.dtype == object else values.dtype, axes)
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
    precip.setncatts(PRECIP | {"coordinates": "lat lon"})
    return precip


def _grid_variable(dataset: netCDF4.Dataset, grid: Grid, chunk: tuple[int, int]) -> netCDF4.Variable:
    for name, values in ("y", grid.y), ("x", grid.x):
        _coordinate(dataset, name, values, units="m", standard_name=f"projection_{name}_coordinate", axis=name.upper())
    dataset.createVariable("crs", "i4").setncatts(CRS(grid.crs).to_cf())
    precip = _precip(dataset, ("y", "x"), grid.lon_lat(), chunk)
    precip.grid_mapping = "crs"
    return precip


def _station_variable(dataset: netCDF4.Dataset, model: Model, chunk: tuple[int, int]) -> netCDF4.Variable:
    _coordinate(
        dataset, "station", np.array([station.id for station in model.stations], object), long_name="station id"
    )
    return _precip(dataset, ("station",), lon_lat_of(model.stations), chunk)


def read_first_days(path: str | Path, crs: str, count: int) -> tuple[Grid, np.ndarray]:
    """The grid and its first `count` fields, as (days, rows, columns)."""
    with netCDF4.Dataset(path) as dataset:
        precip, grid = dataset["precip"], centred_grid(crs, **json.loads(dataset.settings)["grid"])
        depth_mm = np.asarray(precip[: -(-count // precip.shape[1]), :count])
    return grid, depth_mm.reshape(-1, *grid.shape)[:count]
