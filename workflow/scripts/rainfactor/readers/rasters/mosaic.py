"""One grid from files that may each hold a tile of it."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.readers.rasters.header import shared_window

Box = tuple[int, int, int, int]
ALIGNED_SHARE_OF_CELL = 0.01


def box_on(grid: Grid, part: Grid) -> Box | None:
    """Top, left, height and width of `part` in the cells of `grid`; None if they are not the same cells."""
    top, left = round((grid.north - part.north) / grid.dy), round((part.west - grid.west) / grid.dx)
    box = top, left, part.height, part.width
    return box if _cut(grid, box).matches(part) else None


def joined(tiles: Sequence[Grid]) -> Grid | None:
    """The grid that the tiles span; None unless they have the same cells and lie side by side."""
    corner = min(tiles, key=lambda tile: (-tile.north, tile.west))
    boxes = {box_on(corner, tile) for tile in tiles}
    windows = [Window(slice(box[0], box[0] + box[2]), slice(box[1], box[1] + box[3])) for box in boxes if box]
    if None in boxes or any(itertools.starmap(shared_window, itertools.combinations(windows, 2))):
        return None
    top, left = (min(part.start for part in parts) for parts in zip(*windows, strict=True))
    bottom, right = (max(part.stop for part in parts) for parts in zip(*windows, strict=True))
    return _cut(corner, (top, left, bottom - top, right - left))


def commonest(grids: Sequence[Grid]) -> Grid:
    """Of grids with the same cells, the first: so that adding later files changes nothing."""
    counts = Counter(grids)
    return max(counts, key=lambda grid: sum(count for other, count in counts.items() if grid.matches(other)))


def cropped(grid: Grid, bounds: Sequence[float], key: str) -> Grid:
    """The cells that touch the box of west, south, east and north, in degrees."""
    lon, lat = np.meshgrid(np.linspace(bounds[0], bounds[2], 21), np.linspace(bounds[1], bounds[3], 21))
    x, y = grid.project(lon, lat)
    rows, columns = (grid.north - y) / grid.dy, (x - grid.west) / grid.dx
    top, left = (max(int(np.floor(cells.min() + ALIGNED_SHARE_OF_CELL)), 0) for cells in (rows, columns))
    bottom = min(int(np.ceil(rows.max() - ALIGNED_SHARE_OF_CELL)), grid.height)
    right = min(int(np.ceil(columns.max() - ALIGNED_SHARE_OF_CELL)), grid.width)
    if bottom <= top or right <= left:
        raise InputError(
            f"config, {key}", f"`bounds` lie off the grid ({grid})", "Give [west, south, east, north] in degrees."
        )
    return _cut(grid, (top, left, bottom - top, right - left))


def _cut(grid: Grid, box: Box) -> Grid:
    top, left, height, width = box
    west = round(grid.west + left * grid.dx, 10) if left else grid.west
    north = round(grid.north - top * grid.dy, 10) if top else grid.north
    return replace(grid, west=west, north=north, height=height, width=width)
