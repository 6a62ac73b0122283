"""The merged fields of a block of steps, on their way to the event's one file.

Precipitation as CF-NetCDF, written a step at a time.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from rainfactor import __version__
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import minutes_of
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.atomic import atomic_path
from rainfactor.storage.provenance import stamped

KIND = "merged block"

CHUNK_CELLS = 512


def write_block(path: str | Path, fields_mm: Iterable[np.ndarray]) -> None:
    write_arrays(path, KIND, ((str(step), field_mm) for step, field_mm in enumerate(fields_mm)), {"units": "mm"})


def read_blocks(paths: Iterable[str | Path]) -> Iterator[np.ndarray]:
    """One field at a time."""
    for path in paths:
        block = ArrayFile(path, KIND)
        yield from (block[step] for step in block.names)


def write_netcdf(
    path: str | Path,
    grid: Grid,
    starts: np.ndarray,
    step_minutes: int,
    fields_mm: Iterable[np.ndarray],
    about: Mapping[str, Any],
) -> None:
    """`precip(time, y, x)` in mm per step, stamped at the step's end. `about` becomes the global attributes."""
    with atomic_path(path) as partial, netCDF4.Dataset(partial, "w") as dataset:
        header = {"Conventions": "CF-1.8", "history": f"Written by rainfactor {__version__}"}
        for name, value in stamped({**header, **about}).items():
            dataset.setncattr(name, value if isinstance(value, str | int) else json.dumps(value, ensure_ascii=False))
        _add_time(dataset, minutes_of(starts), step_minutes)
        _add_grid(dataset, grid)
        chunks = (1, min(grid.height, CHUNK_CELLS), min(grid.width, CHUNK_CELLS))
        precip = dataset.createVariable(
            "precip", "f4", ("time", "y", "x"), compression="zlib", complevel=1, chunksizes=chunks, fill_value=np.nan
        )
        precip.standard_name, precip.units = "lwe_thickness_of_precipitation_amount", "mm"
        precip.long_name = "precipitation over the step"
        precip.cell_methods, precip.grid_mapping = "time: sum", "crs"
        for step, field_mm in zip(range(len(starts)), fields_mm, strict=True):
            precip[step] = field_mm


def _add_time(dataset: netCDF4.Dataset, start_minutes: np.ndarray, step_minutes: int) -> None:
    dataset.createDimension("time", len(start_minutes))
    dataset.createDimension("bounds", 2)
    time = dataset.createVariable("time", "i4", ("time",))
    time.standard_name, time.long_name, time.bounds = "time", "end of the step, UTC", "time_bounds"
    time.units, time.calendar = "minutes since 1970-01-01 00:00:00", "proleptic_gregorian"
    time[:] = start_minutes + step_minutes
    dataset.createVariable("time_bounds", "i4", ("time", "bounds"))[:] = start_minutes[:, None] + [0, step_minutes]


def _add_grid(dataset: netCDF4.Dataset, grid: Grid) -> None:
    crs = CRS(grid.crs)
    dataset.crs = grid.crs
    mapping = crs.to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        # CF requires the pole, which pyproj leaves out.
        mapping.setdefault("latitude_of_projection_origin", np.copysign(90.0, mapping["standard_parallel"]))
    # With the radar's own spelling beside the WKT, the cube reads back as the very same grid.
    dataset.createVariable("crs", "i4").setncatts(mapping | {"crs": grid.crs})
    described = {axis["axis"].lower(): axis for axis in crs.cs_to_cf()}
    for name, centres in ("y", grid.y), ("x", grid.x):
        dataset.createDimension(name, len(centres))
        coordinate = dataset.createVariable(name, "f8", (name,))
        coordinate.setncatts(described.get(name, {}))
        coordinate[:] = centres
