"""From files' coordinates and CRS to one `Grid`, of which each file may hold a tile."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid, Window
from rainfactor.readers.rasters.header import moved, shared_window

UNEVEN_SHARE_OF_CELL = 0.02

Box = tuple[int, int, int, int]
ALIGNED_SHARE_OF_CELL = 0.01


def north_up_grid(crs: str, west: float, north: float, dx: float, dy: float, width: int, height: int) -> Grid:
    if crs == WGS84 and west + dx / 2 >= 180:
        west = round(west - 360, 10)
    return Grid(crs, float(west), float(north), float(dx), float(dy), int(width), int(height))


def grid_of_centres(crs: str, x: np.ndarray, y: np.ndarray, where: object) -> Grid:
    """`x` and `y` may run either way."""
    (left, dx), (bottom, dy) = _first_and_spacing(x, "x", where), _first_and_spacing(y, "y", where)
    if not (dx or dy):
        raise InputError(where, "it has a single cell, whose size is unknown", "Export at least two cells.")
    dx, dy = dx or dy, dy or dx
    west, north = round(left - dx / 2, 10), round(bottom + (len(y) - 0.5) * dy, 10)
    return north_up_grid(crs, west, north, dx, dy, len(x), len(y))


def crs_name(definition: str | dict[str, Any], where: object) -> str:
    """One spelling for each CRS. `definition` is a code, PROJ or WKT text, or the attributes of a CF grid mapping."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return _spelling(definition if isinstance(definition, str) else CRS.from_cf(definition).to_wkt())
    except (CRSError, KeyError) as error:
        raise InputError(where, f"its CRS is not understood ({error})", "Give it a `crs` attribute.") from None


@lru_cache
def _spelling(definition: str) -> str:
    from pyproj import CRS

    crs = CRS(definition)
    is_usual = crs.is_geographic and not crs.is_derived  # a rotated pole is derived
    if (
        is_usual
        and crs.axis_info[0].unit_name.lower().startswith("degree")
        and not getattr(crs.prime_meridian, "longitude", 0)
    ):
        return WGS84
    code = crs.to_epsg(min_confidence=100)
    return f"EPSG:{code}" if code else definition


def _first_and_spacing(centres: np.ndarray, axis: str, where: object) -> tuple[float, float]:
    """The shortest decimals that fit as well as float32 can: -57.45, not -57.450000763."""
    centres = np.asarray(centres, float)
    centres = centres[::-1] if centres[0] > centres[-1] else centres
    intervals = max(len(centres) - 1, 1)
    spacing = (centres[-1] - centres[0]) / intervals
    if not np.abs(centres - centres[0] - spacing * np.arange(len(centres))).max() <= spacing * UNEVEN_SHARE_OF_CELL:
        raise InputError(where, f"its {axis} coordinates are not evenly spaced", "Regrid it to a regular grid.")
    noise = min(max(np.abs(centres).max(), 180) * 2.0**-22, spacing / 1000 or np.inf)
    return _shortest(centres[0], noise), _shortest(spacing, 2 * noise / intervals)


def _shortest(number: float, tolerance: float) -> float:
    roundings = (round(float(number), digits) for digits in range(12))
    return next((rounded for rounded in roundings if abs(rounded - number) <= tolerance), float(number))


def box_on(grid: Grid, part: Grid) -> Box | None:
    """Top, left, height and width of `part` in the cells of `grid`; None if they are not the same cells."""
    top, left = round((grid.north - part.north) / grid.dy), round((part.west - grid.west) / grid.dx)
    box = top, left, part.height, part.width
    return box if _cut(grid, box).matches(part) else None


def window_of(box: Box) -> Window:
    top, left, height, width = box
    return Window(slice(top, top + height), slice(left, left + width))


def turns(grid: Grid) -> tuple[int, ...]:
    """The shifts in columns that leave a place where it is: once around the Earth either way, and none."""
    around = round(360 / grid.dx)
    is_whole = grid.crs == WGS84 and abs(around - 360 / grid.dx) < ALIGNED_SHARE_OF_CELL
    return (0, -around, around) if is_whole else (0,)


def lies_on(grid: Grid, box: Box) -> bool:
    return any(shared_window(moved(window_of(box), 0, turn), grid.whole) for turn in turns(grid))


def joined(tiles: Sequence[Grid]) -> Grid | None:
    """The grid that the tiles span; None unless they have the same cells and lie side by side."""
    across_the_date_line = [
        replace(tile, west=tile.west + 360 * (tile.crs == WGS84 and tile.west < 0)) for tile in tiles
    ]
    return min(filter(None, map(_spanned, (tiles, across_the_date_line))), key=lambda grid: grid.width, default=None)


def _spanned(tiles: Sequence[Grid]) -> Grid | None:
    corner = min(tiles, key=lambda tile: (-tile.north, tile.west))
    boxes = {box_on(corner, tile) for tile in tiles}
    windows = [window_of(box) for box in boxes if box]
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
    """The cells that touch the box of west, south, east and north, in degrees. It may lie across any meridian."""
    west, south, east, north = bounds
    lon, lat = np.meshgrid(np.linspace(west, east + 360 * (east < west), 21), np.linspace(south, north, 21))
    is_global = grid.width >= max(turns(grid)) > 0
    if grid.crs == WGS84:
        # The box moves as a whole to the grid's own longitudes.
        x, y = lon + (0 if is_global else grid.project(lon.mean(), south)[0] - lon.mean()), lat
    else:
        x, y = grid.project(lon, lat)
    rows, columns = (cells[np.isfinite(cells)] for cells in ((grid.north - y) / grid.dy, (x - grid.west) / grid.dx))
    (top, bottom), (left, right) = _touched(rows), _touched(columns)
    top, bottom = max(top, 0), min(bottom, grid.height)
    left, right = (left, min(right, left + max(turns(grid)))) if is_global else (max(left, 0), min(right, grid.width))
    if bottom <= top or right <= left:
        raise InputError(
            f"config, {key}", f"`bounds` lie off the grid ({grid})", "Give [west, south, east, north] in degrees."
        )
    part = _cut(grid, (top, left, bottom - top, right - left))
    if len(turns(grid)) == 1:
        return part
    return north_up_grid(part.crs, part.west, part.north, part.dx, part.dy, part.width, part.height)


def _touched(cells: np.ndarray) -> tuple[int, int]:
    if not len(cells):
        return 0, 0
    return int(np.floor(cells.min() + ALIGNED_SHARE_OF_CELL)), int(np.ceil(cells.max() - ALIGNED_SHARE_OF_CELL))


def _cut(grid: Grid, box: Box) -> Grid:
    top, left, height, width = box
    west = round(grid.west + left * grid.dx, 10) if left else grid.west
    north = round(grid.north - top * grid.dy, 10) if top else grid.north
    return replace(grid, west=west, north=north, height=height, width=width)
