"""Precipitation from a catalog's files: a short stretch as an array, or a quarter as a cube."""

import logging
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Window
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis
from rainfactor.readers.rasters.assemble import map_tiles
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.coverage import some_of
from rainfactor.readers.rasters.depths import greatest_depth_mm, looks_accumulated, to_depths
from rainfactor.storage.cube import encode_cube_tile, write_cube

SUSPECT_DRY_DAYS = 60
SUSPECT_HUGE_SHARE = 0.05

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


def decode_quarter(catalog: Catalog, quarter: Quarter, path: str | Path, threads: int = 1) -> None:
    """Write the cube of the steps that the files stamp in the quarter."""
    grid, axis = catalog.grid, catalog.axis_of(quarter)
    log.info("%d steps on %s, from %s", axis.size, grid, some_of(catalog.sources))
    notes: list[str] = []
    tiles = _depth_tiles(catalog.part(axis), axis, lambda tile: encode_cube_tile(grid, tile), notes, threads)
    about = {"units": "mm", "source_units": catalog.source_units, "stamp": catalog.stamp, "notes": notes}
    write_cube(path, grid, axis, _spooled(tiles), about)


def _spooled(tiles: Iterator[tuple[Window, bytes]]) -> Iterator[tuple[Window, bytes]]:
    """Make all tiles now, on disk: the notes in a cube's header are known only after its last tile."""
    spool = tempfile.TemporaryFile(prefix="rainfactor-")  # noqa: SIM115
    sizes = [(window, spool.write(data)) for window, data in tiles]

    def replay() -> Iterator[tuple[Window, bytes]]:
        with spool:
            spool.seek(0)
            for window, size in sizes:
                yield window, spool.read(size)

    return replay()


def _depth_tiles(
    catalog: Catalog, axis: TimeAxis, then: Callable[[np.ndarray], Any], notes: list[str], threads: int = 1
) -> Iterator[tuple[Window, Any]]:
    lead = 1 if catalog.accumulated else 0
    read_axis = TimeAxis(axis.start - lead * axis.step_minutes * MINUTE, axis.step_minutes, axis.size + lead)

    def convert(values: np.ndarray) -> tuple[Any, Counter[str]]:
        depth_mm, counts = to_depths(values, read_axis, catalog.source_units, bool(catalog.accumulated))
        return then(depth_mm[..., lead:]), counts

    totals: Counter[str] = Counter()
    for window, (result, counts) in map_tiles(catalog, read_axis, convert, threads):
        totals += counts
        yield window, result
    _check_units(catalog, totals)
    _check_accumulation(catalog, totals)
    for note in _notes_on(catalog, axis, totals):
        log.warning("%s", note)
        notes.append(note)


def _notes_on(catalog: Catalog, axis: TimeAxis, counts: Counter[str]) -> Iterator[str]:
    files, days = some_of(catalog.sources), axis.size * axis.step_minutes / DAY_MINUTES
    reasons = {"negative": "are negative", "huge": f"exceed {greatest_depth_mm(axis.step_hours):.0f} mm in a step"}
    for fault, reason in reasons.items():
        if counts[fault]:
            yield f"{counts[fault]:,} values of {files} {reason}, and count as missing."
    if not counts["wet tiles"] and days >= SUSPECT_DRY_DAYS:
        yield f"No cell of {files} has any rain in {days:.0f} days. Check that the export did not fail."


def _check_units(catalog: Catalog, counts: Counter[str]) -> None:
    if catalog.source_units == "m" and counts["huge"] > SUSPECT_HUGE_SHARE * counts["wet beside huge"]:
        raise InputError(
            some_of(catalog.sources),
            f"read as m, {counts['huge']:,} values exceed the world's greatest rainfalls",
            "Set `units` to what the files hold, or tag their fill value as nodata.",
        )


def _check_accumulation(catalog: Catalog, counts: Counter[str]) -> None:
    seen, where = looks_accumulated(counts), some_of(catalog.sources)
    if catalog.accumulated and seen is False:
        raise InputError(
            where,
            "the values should add up through each UTC day, but they often fall",
            "If they are depths per step, as in ERA5 proper, set `accumulated: false`. Otherwise check `stamp`.",
        )
    if catalog.accumulated is None and seen:
        raise InputError(
            where,
            "the values only rise through each UTC day, as running totals do",
            "Set `accumulated: true`, or `accumulated: false` if they really are depths per step.",
        )
