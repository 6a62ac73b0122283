"""A product's daily depths in classes that double: all that judging it needs, in a fraction of a cube's bytes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import zstandard

from rainfactor.core.grid import Grid
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis, minutes_of
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "day classes"
# Only exactly 0 mm is `ZERO`. `WET` holds 1 to 2 mm, the next class 2 to 4 mm, and so on both ways.
UNKNOWN, ZERO, WET, HIGHEST = -1, 0, 24, 48
CLASS_MM = np.append(0, np.sqrt(2) * 2.0 ** (np.arange(1, HIGHEST + 1) - WET))


class StoredDays(NamedTuple):
    """`classes` is (rows, columns, days). The days begin `lag_minutes` before midnight, as the quarter's cube does."""

    grid: Grid
    quarter: Quarter
    lag_minutes: int
    classes: np.ndarray


def days_of(quarter: Quarter, lag_minutes: int = 0) -> TimeAxis:
    count = int((quarter.end - quarter.start) / MINUTE) // DAY_MINUTES
    return TimeAxis(quarter.start - lag_minutes * MINUTE, DAY_MINUTES, count)


def classes_of(depth_mm: np.ndarray) -> np.ndarray:
    doublings = np.frexp(depth_mm)[1] - 1
    classes = (doublings + WET).clip(1, HIGHEST).astype(np.int8) * (depth_mm > 0)
    classes[np.isnan(depth_mm)] = UNKNOWN
    return classes


def day_classes(depth_mm: np.ndarray, axis: TimeAxis, days: TimeAxis) -> np.ndarray:
    """From (…, steps) within `days` to (…, days). A day is known by whichever of its steps are."""
    day = (minutes_of(axis.starts) - minutes_of(days.start)) // DAY_MINUTES
    held, firsts = np.unique(day, return_index=True)
    if len(held) * DAY_MINUTES == axis.size * axis.step_minutes and DAY_MINUTES % axis.step_minutes == 0:
        totals_mm = np.einsum("...i->...", depth_mm.reshape(*depth_mm.shape[:-1], len(held), -1))  # thrice as fast
    else:
        totals_mm = np.add.reduceat(depth_mm, firsts, axis=-1)
    if (gappy := np.isnan(totals_mm).any(axis=-1)).any():
        known = ~np.isnan(steps_mm := depth_mm[gappy])
        sums_mm = np.add.reduceat(np.fmax(steps_mm, 0), firsts, axis=-1)
        totals_mm[gappy] = np.where(np.logical_or.reduceat(known, firsts, axis=-1), sums_mm, np.nan)
    classes = np.full((*depth_mm.shape[:-1], days.size), UNKNOWN, np.int8)
    classes[..., held] = classes_of(totals_mm)
    return classes


def write_days(path: str | Path, days: StoredDays) -> None:
    about = {"units": "class", "grid": days.grid.to_json(), "quarter": str(days.quarter), "lag": days.lag_minutes}
    # Several verdicts read each quarter, and the archive's own codec would take a third of their time.
    packed = np.frombuffer(zstandard.compress(days.classes.tobytes(), level=1), np.uint8)
    write_arrays(path, KIND, [("packed", packed)], about)


def read_days(path: str | Path) -> StoredDays:
    file = ArrayFile(path, KIND)
    about, grid = file.about, Grid(**file.about["grid"])
    classes = np.frombuffer(zstandard.decompress(file["packed"].data), np.int8).reshape(*grid.shape, -1)
    return StoredDays(grid, Quarter.parse(about["quarter"]), about["lag"], classes)
