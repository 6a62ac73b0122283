"""The cube: one value a step on a regular UTC axis, NaN where missing, a file a quarter.

A cube holds the steps that its source files stamp in that quarter, so each source is decoded once. With end
stamps it therefore begins one step early. `CubeSeries` hides the cuts.

Correcting a quarter needs a day of each neighbour, and a tile can only be decoded whole. So a tile may end with copies
of its first and last `edge_steps`, in a frame that Zstandard's other readers skip.
"""

import struct
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis
from rainfactor.storage.formats import check_format, format_stamp
from rainfactor.storage.geotiff import Raster, encode_tile, padded_tile, write_tiles
from rainfactor.storage.screening import BadStretches, split_off_stretches
from rainfactor.storage.tiff_layout import DEFLATE, ZSTD

KIND = "cube"
LEAST_EDGES_IN_A_CUBE = 40
SKIPPABLE_FRAME, PAIR = 0x184D2A50, struct.Struct("<II")


def band_names(axis: TimeAxis) -> list[str]:
    """`P_YYYYMMDD_HHMM`, by each step's start."""
    to_name = str.maketrans({"-": None, ":": None, "T": "_"})
    return [f"P_{time.translate(to_name)}" for time in np.datetime_as_string(axis.starts, "m")]


def edge_steps_of(axis: TimeAxis) -> int:
    """A day and a step, or none for a short cube."""
    steps = DAY_MINUTES // axis.step_minutes + 1
    return steps if axis.size >= LEAST_EDGES_IN_A_CUBE * steps else 0


def encode_cube_tile(grid: Grid, values: np.ndarray, edge_steps: int = 0) -> bytes:
    """Any `edge_steps` must also stand in the cube's `about`."""
    whole = encode_tile(grid, values, ZSTD)
    if not edge_steps:
        return whole
    head, tail = (encode_tile(grid, edge, ZSTD) for edge in (values[..., :edge_steps], values[..., -edge_steps:]))
    skipped = PAIR.pack(SKIPPABLE_FRAME, len(head) + len(tail) + PAIR.size)
    return b"".join([whole, skipped, head, tail, PAIR.pack(len(head), len(tail))])


def encode_stack_tile(grid: Grid, values: np.ndarray) -> bytes:
    from rainfactor.storage.run_deflate import deflate_runs  # numba, which only the jobs that write stacks need

    return deflate_runs(padded_tile(grid, values))


def write_cube(
    path: str | Path,
    grid: Grid,
    axis: TimeAxis,
    tiles: Iterable[tuple[Window, bytes]],
    about: Mapping[str, Any],
    codec: int = ZSTD,
) -> None:
    """Write tiles from `encode_cube_tile`, in any order.

    `about` needs `units`: `mm` per step for precipitation, with `source_units` saying what the input held.
    """
    about = {**about, **format_stamp(KIND), "axis": axis.to_json()}
    write_tiles(path, grid, band_names(axis), [about["units"]] * axis.size, about, tiles, codec)


def write_stack(
    path: str | Path, grid: Grid, axis: TimeAxis, tiles: Iterable[tuple[Window, bytes]], about: Mapping[str, Any]
) -> None:
    """A cube for users: a COG, from `encode_stack_tile` in the grid's order, in `mm` or `mm/h`."""
    write_cube(path, grid, axis, tiles, about, DEFLATE)


class CubeSeries:
    """Cubes or stacks of one product read as one series. Rates come back as mm per step.

    `paths` may name files of bad stretches too. Those come back as missing, and `screening_notes` tells of them.
    """

    def __init__(self, paths: Iterable[str | Path]) -> None:
        paths, found = split_off_stretches(paths)
        self.rasters, self._bad = [Raster(path) for path in paths], BadStretches.joined(found)
        inherited = (note for raster in self.rasters for note in raster.about.get("verdict_notes", []))
        self.screening_notes = list(dict.fromkeys([*self._bad.notes, *inherited]))
        for raster in self.rasters:
            check_format(raster.path, raster.about, KIND)
        self.axes = [TimeAxis.from_json(raster.about["axis"]) for raster in self.rasters]
        first = self.rasters[0]
        self.grid = first.grid
        for raster, axis in zip(self.rasters, self.axes, strict=True):
            if not (raster.grid.matches(self.grid) and axis.has_rhythm_of(self.axes[0])):
                raise InputError(
                    raster.path,
                    f"its grid or steps ({raster.grid}, {axis.step_minutes} min) differ from those of {first.path} "
                    f"({self.grid}, {self.axes[0].step_minutes} min)",
                    "Export all quarters alike, or make them separate products.",
                )
        self.axis = self.axes[0].between(min(axis.start for axis in self.axes), max(axis.end for axis in self.axes))

    def read(self, tile: Window, axis: TimeAxis | None = None) -> np.ndarray:
        """One of `grid.tiles()` as (rows, columns, steps), NaN at the steps that no file has."""
        axis = axis or self.axis
        values = np.empty((*tile.shape, axis.size), np.float32)
        unread = np.ones(axis.size, bool)
        for raster, own_axis in zip(self.rasters, self.axes, strict=True):
            there, here = axis.overlap(own_axis)
            if there.stop > there.start:
                scale = np.float32(axis.step_hours if raster.about["units"] == "mm/h" else 1)
                np.multiply(_steps_of(raster, tile, here), scale, out=values[..., there])
                unread[there] = False
        values[..., unread] = np.nan
        rows, columns = np.ogrid[tile]
        self._bad.blank(values, rows * self.grid.width + columns, axis)
        return values

    def at_cells(self, rows: np.ndarray, columns: np.ndarray, axis: TimeAxis | None = None) -> np.ndarray:
        """(cells, steps), reading only the tiles that hold those cells."""
        axis = axis or self.axis
        values = np.empty((len(rows), axis.size), np.float32)
        tiles, holder = self.grid.tiles(), self.grid.tile_index(rows, columns)
        for index in np.unique(holder):
            tile, held = tiles[index], holder == index
            values[held] = self.read(tile, axis)[rows[held] - tile.rows.start, columns[held] - tile.columns.start]
        return values


def _steps_of(raster: Raster, tile: Window, steps: slice) -> np.ndarray:
    edge = raster.about.get("edge_steps", 0)
    tail_start = len(raster.bands) - edge
    if steps.stop > edge and steps.start < tail_start:
        return raster.tile(tile)[..., steps]
    head_bytes, tail_bytes = PAIR.unpack(raster.packed(tile, slice(-PAIR.size, None)))
    edges = raster.packed(tile, slice(-PAIR.size - tail_bytes - head_bytes, -PAIR.size))
    if steps.stop <= edge:
        return raster.decoded(edges[:head_bytes], tile, edge)[..., steps]
    return raster.decoded(edges[head_bytes:], tile, edge)[..., steps.start - tail_start : steps.stop - tail_start]
