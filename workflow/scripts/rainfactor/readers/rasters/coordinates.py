"""From a file's coordinates and CRS to a `Grid`."""

from functools import lru_cache
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid

UNEVEN_SHARE_OF_CELL = 0.02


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
