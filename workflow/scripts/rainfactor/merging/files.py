"""Merged fields: blocks of steps, and the event's one CF NetCDF file that they are joined into."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor import __version__
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import minutes_of
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.netcdf import DEPTH, add_grid, add_variable, new_dataset

KIND = "merged block"

CHUNK_CELLS = 512
TIME = {
    "standard_name": "time",
    "long_name": "end of the step, UTC",
    "bounds": "time_bounds",
    "units": "minutes since 1970-01-01 00:00:00",
    "calendar": "proleptic_gregorian",
}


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
    with new_dataset(path, {"history": f"Written by rainfactor {__version__}", **about, "crs": grid.crs}) as dataset:
        bounds = (minutes_of(starts)[:, None] + [0, step_minutes]).astype(np.int32)
        add_variable(dataset, "time", ("time",), bounds[:, 1], **TIME)
        add_variable(dataset, "time_bounds", ("time", "bounds"), bounds)
        add_grid(dataset, grid)
        chunks = (1, min(grid.height, CHUNK_CELLS), min(grid.width, CHUNK_CELLS))
        precip = dataset.createVariable(
            "precip", "f4", ("time", "y", "x"), compression="zlib", complevel=1, chunksizes=chunks, fill_value=np.nan
        )
        precip.setncatts(DEPTH | {"long_name": "precipitation over the step"})
        precip.cell_methods, precip.grid_mapping = "time: sum", "crs"
        for step, field_mm in zip(range(len(starts)), fields_mm, strict=True):
            precip[step] = field_mm
