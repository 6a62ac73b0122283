"""Precipitation from a catalog's files: a short stretch as an array, or a quarter as a cube."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.grid import Window
from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis
from rainfactor.readers.rasters.assemble import map_tiles
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.coverage import some_of
from rainfactor.readers.rasters.depths import Tally, to_depths
from rainfactor.readers.rasters.running_totals import Changes
from rainfactor.storage.cube import edge_steps_of, encode_cube_tile, write_cube
from rainfactor.storage.day_classes import StoredDays, day_classes, days_of

log = logging.getLogger(__name__)


def read_steps(catalog: Catalog, axis: TimeAxis, raw: bool = False, notes: list[str] | None = None) -> np.ndarray:
    """(steps, rows, columns) in mm per step, NaN where missing. `notes` receives what was found wrong.

    With `raw`, or a catalog without units, the values are as the files have them.
    """
    if catalog.entries and not axis.has_rhythm_of(catalog.axis):
        raise ValueError(f"{axis} is off the steps of the files, {catalog.axis}")
    values = np.empty((axis.size, *catalog.grid.shape), np.float32)
    part = catalog.part(axis)
    if raw or not catalog.source_units:
        tiles = map_tiles(part, axis, np.asarray)
    else:
        tiles = _depth_tiles(part, axis, np.asarray, [] if notes is None else notes)
    for window, tile in tiles:
        values[:, window.rows, window.columns] = tile.transpose(2, 0, 1)
    return values


def decode_quarter(catalog: Catalog, quarter: Quarter, path: str | Path, threads: int = 1) -> StoredDays:
    """Write the cube of the steps that the files stamp in the quarter, and return the days that it is judged on."""
    grid, axis, days = catalog.grid, catalog.axis_of(quarter), days_of(quarter, catalog.lag_minutes)
    log.info("%d steps on %s, from %s", axis.size, grid, some_of(catalog.sources))
    notes: list[str] = []
    classes, edge_steps = np.empty((*grid.shape, days.size), np.int8), edge_steps_of(axis)

    def pack(depth_mm: np.ndarray) -> tuple[bytes, np.ndarray]:
        return encode_cube_tile(grid, depth_mm, edge_steps), day_classes(depth_mm, axis, days)

    def tiles() -> Iterator[tuple[Window, bytes]]:
        for window, (data, own_classes) in _depth_tiles(catalog.part(axis), axis, pack, notes, threads):
            classes[window] = own_classes
            yield window, data

    about = {"units": "mm", "source_units": catalog.source_units, "stamp": catalog.stamp, "notes": notes}
    write_cube(path, grid, axis, tiles(), about | {"edge_steps": edge_steps})
    return StoredDays(grid, quarter, catalog.lag_minutes, classes)


def _depth_tiles(
    catalog: Catalog, axis: TimeAxis, then: Callable[[np.ndarray], Any], notes: list[str], threads: int = 1
) -> Iterator[tuple[Window, Any]]:
    lead = 1 if catalog.accumulated else 0
    read_axis = TimeAxis(axis.start - lead * axis.step_minutes * MINUTE, axis.step_minutes, axis.size + lead)

    def convert(values: np.ndarray) -> tuple[Any, Tally]:
        depth_mm, tally = to_depths(values, read_axis, catalog.meaning)
        return then(depth_mm[..., lead:]), tally

    total, files = Tally(Counter(), Changes.none(read_axis)), some_of(catalog.sources)
    for window, (result, tally) in map_tiles(catalog, read_axis, convert, threads):
        total += tally
        yield window, result
    total.check(catalog.meaning, files)
    for note in total.notes(files):
        log.warning("%s", note)
        notes.append(note)
