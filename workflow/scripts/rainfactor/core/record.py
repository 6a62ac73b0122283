"""The gauge record, the one form in which everything downstream sees a gauge, and the depths that are possible."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np

from rainfactor.core.timeline import MINUTE, Series, TimeAxis, minutes_of

LONGEST_RECORDING_MINUTES = 60

# A depth down to minus this is rounding, and counts as 0.
NOISE_MM = 0.01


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


def recording_step(record: GaugeRecord) -> int | None:
    """The commonest length, in time covered, of the reports of an hour or less. None if they are strays."""
    minutes = record.minutes[~np.isnan(record.depth_mm)]
    short = minutes[minutes <= LONGEST_RECORDING_MINUTES]
    if len(short) <= len(minutes) / 10:
        return None
    return int(np.bincount(short, weights=short).argmax())


def as_series(record: GaugeRecord, step_minutes: int) -> Series:
    """Finer reports are summed. A longer report says nothing of its steps unless it is dry, so they are missing."""
    anchor = record.start[np.argmax(record.minutes <= step_minutes)]
    if step_minutes % record.minutes.min() == 0 and step_minutes > record.minutes.min():
        anchor = anchor.astype("datetime64[h]") + 0 * MINUTE
    axis = TimeAxis(anchor, step_minutes, 1).between(record.start[0], record.end[-1])
    starts, ends = axis.starts, axis.starts + step_minutes * MINUTE
    holder = (np.searchsorted(record.start, starts, side="right") - 1).clip(min=0)
    in_dry_report = (record.depth_mm[holder] == 0) & (record.start[holder] <= starts) & (record.end[holder] >= ends)
    return Series(axis, np.where(in_dry_report, 0, record.totals(starts, ends)))


def greatest_depth_mm(step_hours: float) -> float:
    """An envelope of the world's greatest point rainfalls: 422 mm in an hour."""
    return 422 * step_hours**0.475
