"""The gauge record: the one form in which everything downstream sees a gauge."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np

from rainfactor.core.timeline import minutes_of


class Flag(IntFlag):
    """The values are stored, so they never change."""

    INFERRED_DRY = 1  # a scheduled reading with no row, in a file that lists wet readings only
    TRACE = 2
    OFF_SCHEDULE = 4
    IMPOSSIBLE = 8
    CONFLICT = 16
    STUCK = 32
    OUTAGE = 64
    ACCUMULATED = 128  # a total that its provider marks as including the readings missed before it


@dataclass(frozen=True)
class Station:
    """`lon` and `lat` are degrees; `elevation_m` is NaN where unknown."""

    id: str
    name: str
    lon: float
    lat: float
    elevation_m: float = float("nan")


@dataclass(frozen=True)
class GaugeRecord:
    """Totals over UTC intervals, sorted and not overlapping. NaN, and time that no row covers, are missing."""

    start: np.ndarray
    end: np.ndarray
    depth_mm: np.ndarray
    flag: np.ndarray

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, rows: Any) -> "GaugeRecord":
        return GaugeRecord(self.start[rows], self.end[rows], self.depth_mm[rows], self.flag[rows])

    @property
    def minutes(self) -> np.ndarray:
        return minutes_of(self.end) - minutes_of(self.start)

    def within(self, start: np.datetime64, end: np.datetime64) -> "GaugeRecord":
        return self[(self.start >= start) & (self.end <= end)]

    def totals(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Depth in each interval that whole, known reports fill exactly; NaN for any other. No report is split."""
        known = self[~np.isnan(self.depth_mm)]
        if not len(known):
            return np.full(len(ends), np.nan)
        first = np.searchsorted(known.start, starts).clip(max=len(known) - 1)
        last = np.searchsorted(known.end, ends).clip(max=len(known) - 1)
        depth_mm = np.concatenate([[0], np.cumsum(known.depth_mm, dtype=np.float64)])
        minutes = np.concatenate([[0], np.cumsum(known.minutes)])
        filled = (known.start[first] == starts) & (known.end[last] == ends)
        filled &= minutes[last + 1] - minutes[first] == minutes_of(ends) - minutes_of(starts)
        return np.where(filled, (depth_mm[last + 1] - depth_mm[first]).round(6), np.nan)
