"""UTC time: instants are `datetime64[m]`, and a step is known by its start."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

MINUTE = np.timedelta64(1, "m")
DAY_MINUTES = 1440
SEASONS = ("DJF", "MAM", "JJA", "SON")


def minutes_of(times: Any) -> Any:
    """Minutes since 1970."""
    return np.asarray(times, "datetime64[m]").astype(np.int64)


def year_of(times: Any) -> Any:
    return np.asarray(times, "datetime64[Y]").astype(np.int64) + 1970


def month_of(times: Any) -> Any:
    """0 for January."""
    return np.asarray(times, "datetime64[M]").astype(np.int64) % 12


def season_of(times: Any) -> Any:
    """Index into `SEASONS`."""
    return (month_of(times) + 1) % 12 // 3


def year_start(year: int) -> np.datetime64:
    return np.datetime64(f"{year:04d}-01-01T00:00")


def year_minutes(year: int) -> int:
    return int((year_start(year + 1) - year_start(year)) / MINUTE)


class Quarter(NamedTuple):
    year: int
    number: int

    def __str__(self) -> str:
        return f"{self.year}_Q{self.number}"

    @classmethod
    def parse(cls, name: str) -> Self:
        year, number = name.split("_Q")
        return cls(int(year), int(number))

    @classmethod
    def containing(cls, time: np.datetime64) -> Self:
        return cls(int(year_of(time)), int(month_of(time)) // 3 + 1)

    def shifted(self, quarters: int) -> "Quarter":
        year, index = divmod(self.year * 4 + self.number - 1 + quarters, 4)
        return Quarter(year, index + 1)

    @property
    def start(self) -> np.datetime64:
        return np.datetime64(f"{self.year:04d}-{self.number * 3 - 2:02d}-01T00:00")

    @property
    def end(self) -> np.datetime64:
        return self.shifted(1).start


@dataclass(frozen=True)
class TimeAxis:
    """`size` consecutive steps, the first of which begins at `start`."""

    start: np.datetime64
    step_minutes: int
    size: int

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def end(self) -> np.datetime64:
        return self.start + self.size * self.step_minutes * MINUTE

    @property
    def starts(self) -> np.ndarray:
        return self.start + np.arange(self.size) * self.step_minutes * MINUTE

    def index_from(self, time: np.datetime64) -> int:
        """Index of the first step that begins at or after `time`. It may lie off the axis."""
        return -(int(minutes_of(self.start) - minutes_of(time)) // self.step_minutes)

    def between(self, start: np.datetime64, end: np.datetime64) -> "TimeAxis":
        """The steps of this rhythm that begin from `start` and before `end`, on this axis or beyond it."""
        first, stop = self.index_from(start), self.index_from(end)
        return TimeAxis(self.start + first * self.step_minutes * MINUTE, self.step_minutes, max(stop - first, 0))

    def overlap(self, other: "TimeAxis") -> tuple[slice, slice]:
        """The steps that two axes of one rhythm share, as a slice of each."""
        offset = self.index_from(other.start)
        first = max(offset, 0)
        stop = max(min(self.size, offset + other.size), first)
        return slice(first, stop), slice(first - offset, stop - offset)

    def in_year(self, year: int) -> slice:
        """The steps that begin in a calendar year."""
        return self.overlap(self.between(year_start(year), year_start(year + 1)))[0]

    def has_rhythm_of(self, other: "TimeAxis") -> bool:
        lag_minutes = int(minutes_of(self.start) - minutes_of(other.start))
        return self.step_minutes == other.step_minutes and lag_minutes % self.step_minutes == 0

    def to_json(self) -> dict[str, Any]:
        return {"start": str(self.start.astype("datetime64[m]")), "step_minutes": self.step_minutes, "size": self.size}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(np.datetime64(stored["start"], "m"), stored["step_minutes"], stored["size"])


@dataclass(frozen=True)
class Series:
    """Depth per step at one place, NaN where missing."""

    axis: TimeAxis
    depth_mm: np.ndarray

    def on(self, axis: TimeAxis) -> "Series":
        """The same series cut or padded to another axis of its rhythm."""
        depth_mm = np.full(axis.size, np.nan, self.depth_mm.dtype)
        there, here = axis.overlap(self.axis)
        depth_mm[there] = self.depth_mm[here]
        return Series(axis, depth_mm)

    def known_days(self, years: Iterable[int] | None = None) -> float:
        parts = [self.depth_mm] if years is None else [self.depth_mm[self.axis.in_year(year)] for year in years]
        return sum(int(np.isfinite(part).sum()) for part in parts) * self.axis.step_minutes / DAY_MINUTES

    def totals(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Depth in each interval, NaN if any of it is missing. A straddling step is shared in proportion."""
        origin, step = minutes_of(self.axis.start), self.axis.step_minutes
        first, last = (minutes_of(starts) - origin) / step, (minutes_of(ends) - origin) / step
        edges, *running = self._running
        depth_mm, missing = (np.interp(last, edges, sums) - np.interp(first, edges, sums) for sums in running)
        # Rounding removes the noise of differencing, which would break ties between equal totals.
        return np.where((first < 0) | (last > self.axis.size) | (missing > 0), np.nan, depth_mm.round(7))

    @cached_property
    def _running(self) -> np.ndarray:
        """At each edge of a step: its number, and the depth and the missing steps before it."""
        missing, running = np.isnan(self.depth_mm), np.zeros((3, self.axis.size + 1))
        running[0] = np.arange(self.axis.size + 1)
        np.cumsum(np.where(missing, 0, self.depth_mm), dtype=float, out=running[1, 1:])
        np.cumsum(missing, dtype=float, out=running[2, 1:])
        return running
