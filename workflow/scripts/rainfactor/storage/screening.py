"""What the screening of a product reads and finds: its daily depths in classes, and its bad stretches.

A file of bad stretches travels in the same list as the cubes or station series that it is about. Their readers pick it
out and return those stretches as missing, so no stage has to remember it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import zstandard

from rainfactor import paths
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis, minutes_of
from rainfactor.storage.arrays import ArrayFile, write_arrays

DAYS_KIND = "day classes"
# Only exactly 0 mm is `ZERO`. `WET` holds 1 to 2 mm, the next class 2 to 4 mm, and so on both ways.
UNKNOWN, ZERO, WET, HIGHEST = -1, 0, 24, 48
CLASS_MM = np.append(0, np.sqrt(2) * 2.0 ** (np.arange(1, HIGHEST + 1) - WET))

STRETCHES_KIND = "verdict"  # as it was released
EVERYWHERE = -1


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
    # Several jobs read each quarter, and the archive's own codec would take a third of their time.
    packed = np.frombuffer(zstandard.compress(days.classes.tobytes(), level=1), np.uint8)
    write_arrays(path, DAYS_KIND, [("packed", packed)], about)


def read_days(path: str | Path) -> StoredDays:
    file = ArrayFile(path, DAYS_KIND)
    about, grid = file.about, Grid(**file.about["grid"])
    classes = np.frombuffer(zstandard.decompress(file["packed"].data), np.int8).reshape(*grid.shape, -1)
    return StoredDays(grid, Quarter.parse(about["quarter"]), about["lag"], classes)


@dataclass(frozen=True)
class BadStretches:
    """`stretches` has rows of place, start and end, in minutes since 1970.

    A place is a cell's number in row-major order, an index into `station_ids`, or `EVERYWHERE`.
    """

    stretches: np.ndarray
    notes: Sequence[str] = ()
    station_ids: Sequence[str] = ()

    @classmethod
    def joined(cls, found: Sequence[Self], station_ids: Sequence[str] = ()) -> Self:
        """Of several that number their places alike."""
        stretches = np.concatenate([np.empty((0, 3), np.int64), *(bad.stretches for bad in found)])
        return cls(stretches, list(dict.fromkeys(note for one in found for note in one.notes)), station_ids)

    def blank(self, depth_mm: np.ndarray, places: np.ndarray, axis: TimeAxis) -> None:
        """Put NaN into the broken steps of `depth_mm` (…, steps), whose leading axes have the shape of `places`."""
        if not len(self.stretches):
            return
        own = self.stretches[np.isin(self.stretches[:, 0], [EVERYWHERE, *places.ravel()])]
        steps = (-((minutes_of(axis.start) - own[:, 1:]) // axis.step_minutes)).clip(0, axis.size)
        for first, stop in np.unique(steps, axis=0):
            broken = own[(steps == (first, stop)).all(axis=1), 0]
            depth_mm[np.isin(places, broken) | (EVERYWHERE in broken), first:stop] = np.nan


def write_stretches(path: str | Path, bad: BadStretches) -> None:
    about = {"units": "minutes since 1970", "notes": list(bad.notes), "stations": list(bad.station_ids)}
    write_arrays(path, STRETCHES_KIND, [("stretches", bad.stretches)], about)


def split_off_stretches(files: Iterable[str | Path]) -> tuple[list[str | Path], list[BadStretches]]:
    """The paths of the data, and the bad stretches that were listed among them."""
    data, found = [], []
    for path in files:
        if str(path).endswith(paths.rasters.STRETCHES_ENDING):
            file = ArrayFile(path, STRETCHES_KIND)
            found.append(BadStretches(file["stretches"], file.about["notes"], file.about["stations"]))
        else:
            data.append(path)
    return data, found
