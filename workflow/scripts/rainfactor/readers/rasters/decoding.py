"""From a catalog's files to arrays and cubes: of precipitation, daily mean temperature, or liquid masks.

Every file is read once, in its own order. A piece that holds all there is of a tile goes straight on. Others wait,
compressed, in a temporary file, so memory stays flat whether a file is cut by cells or by time.
"""

import logging
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import imagecodecs
import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.core.parallel import map_in_order
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis, minutes_of
from rainfactor.core.wording import clock_text
from rainfactor.readers.rasters.catalog import Catalog, Entry, some_of
from rainfactor.readers.rasters.depths import Changes, Tally, to_depths
from rainfactor.readers.rasters.files import open_raster
from rainfactor.readers.rasters.grids import box_on, turns, window_of
from rainfactor.readers.rasters.header import PIECE_VALUES, Piece, moved, shared_window, times_of, within
from rainfactor.readers.rasters.units import mm_per_step
from rainfactor.storage.cube import edge_steps_of, encode_cube_tile, write_cube
from rainfactor.storage.screening import StoredDays, day_classes, days_of

Result = TypeVar("Result")
# Files that are packed differently agree no better than this share of a value.
PACKING_TOLERANCE = 1e-3

log = logging.getLogger(__name__)

ZERO_CELSIUS_K = np.float32(273.15)
PLAUSIBLE_CELSIUS = (-95, 65)
LEAST_SHARE_OF_DAY = 0.75
LEAST_STEPS_OF_FILL = 7


class _Stored(NamedTuple):
    """A piece in the temporary file. `order` is that of its axes there."""

    window: Window
    stamps: np.ndarray
    order: np.ndarray
    offset: int
    size: int


def _map_tiles(
    catalog: Catalog, axis: TimeAxis, work: Callable[[np.ndarray], Result], threads: int = 1
) -> Iterator[tuple[Window, Result]]:
    """`work` on the values (rows, columns, steps) of each tile, as the files have them. Tiles come in any order."""
    grid, tiles = catalog.grid, catalog.grid.tiles()
    wanted = minutes_of(axis.starts) + catalog.lag_minutes
    suppliers = np.zeros(len(tiles), int)
    for box, count in Counter(entry.box for entry in catalog.entries).items():
        for turn in turns(grid):
            suppliers[_tiles_under(grid, moved(window_of(box), 0, turn))] += count
    unfinished = dict.fromkeys(range(len(tiles)))

    def finish(index: int, pieces: Sequence[Piece]) -> tuple[Window, Result]:
        return tiles[index], work(_assembled(tiles[index], wanted, pieces, catalog))

    def finish_from(piece: Piece, index: int) -> tuple[Window, Result]:
        return finish(index, [_cut(piece, tiles[index])])

    with tempfile.TemporaryFile(prefix="rainfactor-") as spill:
        waiting: dict[int, list[_Stored]] = defaultdict(list)
        for piece, has_all_layers in _batched(_pieces(catalog, wanted)):
            complete = []
            for index in _tiles_under(grid, piece.window):
                if (
                    has_all_layers
                    and suppliers[index] == 1
                    and shared_window(piece.window, tiles[index]) == tiles[index]
                ):
                    complete.append(index)
                    del unfinished[index]
                else:
                    waiting[index].append(_store(spill, _cut(piece, tiles[index])))
            yield from map_in_order(partial(finish_from, piece), complete, threads)
            del piece  # before the next is decoded: it may take a gigabyte
        spill.flush()
        yield from map_in_order(
            lambda index: finish(index, [_load(spill, stored) for stored in waiting[index]]), list(unfinished), threads
        )


def _pieces(catalog: Catalog, wanted: np.ndarray) -> Iterator[tuple[Piece, bool]]:
    """On the catalog's grid, each with whether it has all the layers wanted from its file."""
    for turn, (number, entry) in product(turns(catalog.grid), enumerate(catalog.entries)):
        whole_file = moved(window_of(entry.box), 0, turn)
        if not (window := shared_window(whole_file, catalog.grid.whole)):
            continue
        if number % max(len(catalog.entries) // 10, 1) == 0:
            log.info("Reading file %d of %d, %s", number + 1, len(catalog.entries), entry.source.name)
        stamps = times_of(entry.runs, catalog.step_minutes)
        stamps = stamps[(stamps >= wanted[0]) & (stamps <= wanted[-1])]
        if not len(stamps):
            continue
        with open_raster(entry.source, catalog.variable) as file:
            _check_as_listed(entry, catalog, file.grid, stamps[~np.isin(stamps, file.stamps)])
            layers = np.flatnonzero(np.isin(file.stamps, stamps))
            for piece in file.pieces(within(window, whole_file), layers):
                if catalog.scale != 1:
                    np.multiply(piece.values, np.float32(catalog.scale), out=piece.values)
                placed = moved(piece.window, whole_file.rows.start, whole_file.columns.start)
                yield piece._replace(window=placed), len(piece.stamps) == len(layers)
                del piece


def _check_as_listed(entry: Entry, catalog: Catalog, grid: Grid, absent: np.ndarray) -> None:
    if box_on(catalog.grid, grid) != entry.box:
        problem = f"its grid ({grid}) differs from that of the other files ({catalog.grid})"
        raise InputError(entry.source, problem, "Download all files for the same region.")
    if len(absent):
        problem = f"it does not hold {clock_text(absent[0])}, as its name or its header said"
        raise InputError(entry.source, problem, "Restore its name, or start the run again if it has just changed.")


def _batched(pieces: Iterator[tuple[Piece, bool]]) -> Iterator[tuple[Piece, bool]]:
    """Join single steps, such as granules, which would otherwise be cut into millions of scraps."""
    batch: list[Piece] = []
    for piece, has_all_layers in pieces:
        is_single = len(piece.stamps) == 1
        if batch and not (
            is_single and piece.window == batch[0].window and len(batch) * piece.values.size < PIECE_VALUES
        ):
            yield _stacked(batch), False
            batch = []
        if is_single:
            batch.append(piece._replace(values=piece.values.copy()))
        else:
            yield piece, has_all_layers
        del piece
    if batch:
        yield _stacked(batch), False


def _stacked(batch: Sequence[Piece]) -> Piece:
    values = np.stack([piece.values[..., 0] for piece in batch]).transpose(1, 2, 0)
    return Piece(batch[0].window, np.concatenate([piece.stamps for piece in batch]), values)


def _tiles_under(grid: Grid, window: Window) -> list[int]:
    if not shared_window(window, grid.whole):
        return []
    rows, columns = (
        np.arange(max(part.start, 0) // size * size, min(part.stop, cells), size)
        for part, size, cells in zip(window, grid.tile_shape, grid.shape, strict=True)
    )
    return grid.tile_index(rows[:, None], columns).ravel().tolist()


def _cut(piece: Piece, tile: Window) -> Piece:
    window = shared_window(piece.window, tile)
    assert window
    return Piece(window, piece.stamps, piece.values[within(window, piece.window)])


def _store(spill: IO[bytes], piece: Piece) -> _Stored:
    """In the order that it has in memory, so that it is transposed only once, within a tile."""
    order = np.argsort(-np.abs(piece.values.strides), kind="stable")
    data = imagecodecs.zstd_encode(piece.values.transpose(order).copy().tobytes(), level=1)
    return _Stored(piece.window, piece.stamps, order, spill.tell(), spill.write(data))


def _load(spill: IO[bytes], stored: _Stored) -> Piece:
    data = imagecodecs.zstd_decode(os.pread(spill.fileno(), stored.size, stored.offset))
    shape = np.array([*stored.window.shape, len(stored.stamps)])[stored.order]
    values = np.frombuffer(data, np.float32).reshape(shape).transpose(np.argsort(stored.order))
    return Piece(stored.window, stored.stamps, values)


def _assembled(tile: Window, wanted: np.ndarray, pieces: Sequence[Piece], catalog: Catalog) -> np.ndarray:
    if len(pieces) == 1 and pieces[0].window == tile and np.array_equal(pieces[0].stamps, wanted):
        return pieces[0].values.copy()
    values = np.full((*tile.shape, len(wanted)), np.nan, np.float32)
    written = np.zeros(len(wanted), bool)
    for piece in pieces:
        steps = np.searchsorted(wanted, piece.stamps)
        breaks = [0, *(np.flatnonzero(np.diff(steps) != 1) + 1), len(steps)]
        for first, stop in pairwise(breaks):
            run = slice(steps[first], steps[stop - 1] + 1)
            old, new = values[within(piece.window, tile)][..., run], piece.values[..., first:stop]
            if written[run].any():
                _check_agreement(old, new, wanted[run], catalog)
                np.copyto(old, new, where=np.isnan(old))
            else:
                old[:] = new
            written[run] = True
    return values


def _check_agreement(old: np.ndarray, new: np.ndarray, stamps: np.ndarray, catalog: Catalog) -> None:
    with np.errstate(invalid="ignore"):
        differs = np.abs(old - new) > PACKING_TOLERANCE * np.maximum(np.abs(new), _smallest_unit(catalog))
    if differs.any():
        row, column, step = np.unravel_index(differs.argmax(), differs.shape)
        holders = [entry for entry in catalog.entries if stamps[step] in times_of(entry.runs, catalog.step_minutes)]
        raise InputError(
            " and ".join(str(entry.source) for entry in holders[:4]),
            f"{clock_text(stamps[step])} is given twice, with differing values "
            f"({old[row, column, step]:g} and {new[row, column, step]:g})",
            "Remove one of the two, or put 'provisional' in the name of the file that should give way.",
        )


def _smallest_unit(catalog: Catalog) -> float:
    """10 mm in the files' units, so that differences under 0.01 mm pass."""
    return 10 / (mm_per_step(catalog.source_units or "mm", catalog.step_minutes) or 1)


def read_steps(catalog: Catalog, axis: TimeAxis, raw: bool = False, notes: list[str] | None = None) -> np.ndarray:
    """(steps, rows, columns) in mm per step, NaN where missing. `notes` receives what was found wrong.

    With `raw`, or a catalog without units, the values are as the files have them.
    """
    if catalog.entries and not axis.has_rhythm_of(catalog.axis):
        raise ValueError(f"{axis} is off the steps of the files, {catalog.axis}")
    values = np.empty((axis.size, *catalog.grid.shape), np.float32)
    part = catalog.part(axis)
    if raw or not catalog.source_units:
        tiles = _map_tiles(part, axis, np.asarray)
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
    for window, (result, tally) in _map_tiles(catalog, read_axis, convert, threads):
        total += tally
        yield window, result
    total.check(catalog.meaning, files)
    for note in total.notes(files):
        log.warning("%s", note)
        notes.append(note)


def decode_temperature(catalog: Catalog, quarter: Quarter, path: str | Path, threads: int = 1) -> None:
    held = catalog.axis_of(quarter)
    first, last = held.starts[[0, -1]].astype("datetime64[D]").astype("datetime64[m]")
    days = TimeAxis(first, DAY_MINUTES, int((last - first) / MINUTE) // DAY_MINUTES + 1)
    if DAY_MINUTES % held.step_minutes:
        raise InputError(some_of(catalog.sources), "its step does not divide a day", "Give hourly or daily values.")
    known = []

    def encode(values: np.ndarray) -> bytes:
        means = daily_means(to_celsius(values), DAY_MINUTES // held.step_minutes)
        known.append(not np.isnan(means).all())
        return encode_cube_tile(catalog.grid, means)

    tiles = list(_map_tiles(catalog, held.between(days.start, days.end), encode, threads))
    notes = [] if any(known) else [f"{some_of(catalog.sources)}: no day of {quarter} has a mean air temperature."]
    for note in notes:
        log.warning("%s", note)
    write_cube(path, catalog.grid, days, tiles, {"units": "°C", "method": "mean of each UTC day", "notes": notes})


def decode_masks(catalog: Catalog, quarter: Quarter, path: str | Path, threads: int = 1) -> None:
    def encode(values: np.ndarray) -> bytes:
        values[(values < 0) | (values == 255)] = np.nan
        if len(odd := values[(values > 0) & (values != 1)]):
            problem = f"a liquid mask holds {odd[0]:g}"
            raise InputError(some_of(catalog.sources), problem, "Give 1 for rain and 0 for snow.")
        return encode_cube_tile(catalog.grid, values)

    axis = catalog.axis_of(quarter)
    about = {"units": "1", "stamp": catalog.stamp, "notes": []}
    write_cube(path, catalog.grid, axis, _map_tiles(catalog, axis, encode, threads), about)


def to_celsius(values: np.ndarray) -> np.ndarray:
    """(…, steps) in K or °C, which no air temperature leaves in doubt. Fill values become NaN."""
    low, high = PLAUSIBLE_CELSIUS
    in_kelvin = ((values > low + ZERO_CELSIUS_K) & (values < high + ZERO_CELSIUS_K)).any(axis=-1, keepdims=True)
    # Earth Engine fills the cells outside a region with 0, which would read as a freezing day.
    is_fill = ((values == 0).sum(axis=-1, keepdims=True) >= LEAST_STEPS_OF_FILL) & ~(np.abs(values) > 0).any(
        axis=-1, keepdims=True
    )
    celsius = values - in_kelvin * ZERO_CELSIUS_K
    return np.where((celsius > low) & (celsius < high) & ~is_fill, celsius, np.float32(np.nan))


def daily_means(celsius: np.ndarray, steps_per_day: int) -> np.ndarray:
    """NaN for a day with too few values."""
    days = celsius.reshape(*celsius.shape[:-1], -1, steps_per_day)
    known = (~np.isnan(days)).sum(axis=-1)
    means = np.nansum(days, axis=-1, dtype=np.float64) / np.maximum(known, 1)
    return np.where(known >= LEAST_SHARE_OF_DAY * steps_per_day, means, np.nan).astype(np.float32)
