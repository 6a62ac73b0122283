"""Telling running totals from depths per step: rain falls off as often as it rises, a total only when it restarts."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rainfactor.core.depth_limits import NOISE_MM
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis, minutes_of

SAMPLED_PLACES = 16
LEAST_RISING_STEPS, RISING_DAYS_PER_FALL = 20, 4
STRAY_FALLS_PER_RISE = 0.02
RESTART_EVERY_MINUTES = (DAY_MINUTES, 720, 360, 180)
# That all falls of ordinary rain come at the restarts' times of day.
GREATEST_CHANCE = 1e-5


class RunningTotals(NamedTuple):
    """`restarts` are the minutes of the day at which a total's first step begins. None: it goes on for weeks."""

    first: np.datetime64
    last: np.datetime64
    restarts: tuple[int, ...]

    @property
    def until(self) -> str:
        return "" if not self.restarts else " through each day" if len(self.restarts) == 1 else " for hours on end"


@dataclass(frozen=True)
class Changes:
    """For each step, in how many of some places the value rises and falls from the step before."""

    axis: TimeAxis
    rises: np.ndarray
    falls: np.ndarray

    @classmethod
    def none(cls, axis: TimeAxis) -> Self:
        return cls(axis, *np.zeros((2, axis.size), np.int64))

    @classmethod
    def of(cls, values_mm: np.ndarray, axis: TimeAxis) -> Self:
        """`values_mm` is (…, steps). The places are taken from those with rain, however few a mask leaves."""
        wet = np.argwhere(np.fmax.reduce(values_mm, axis=-1) > 0)
        sample_mm = values_mm[tuple(wet[:: len(wet) // SAMPLED_PLACES + 1].T)]
        with np.errstate(invalid="ignore", over="ignore"):
            steps_mm = np.diff(np.where(sample_mm >= 0, sample_mm, np.float32(np.nan)), prepend=np.float32(np.nan))
        return cls(axis, (steps_mm > NOISE_MM).sum(axis=0), (steps_mm < -NOISE_MM).sum(axis=0))

    def __add__(self, other: Self) -> Self:
        return type(self)(self.axis, self.rises + other.rises, self.falls + other.falls)

    def between(self, start: np.datetime64, end: np.datetime64) -> Self:
        axis = self.axis.between(max(start, self.axis.start), min(end, self.axis.end))
        steps = self.axis.overlap(axis)[0]
        return type(self)(axis, self.rises[steps], self.falls[steps])

    def often_fall(self, restarts: np.ndarray) -> bool:
        """Outside the steps that `restarts` marks."""
        falls, rises = self.falls[~restarts].sum(), self.rises[~restarts].sum()
        return bool(falls >= 10 and falls > 0.2 * rises)

    def running_totals(self) -> RunningTotals | None:
        """In all steps, or else in some month, which may be a file of its own."""
        months = np.unique(self.axis.starts.astype("datetime64[M]"))
        parts = (self, *(self.between(month, month + 1) for month in months))
        return next(filter(None, (part._as_a_whole() for part in parts)), None)

    def _as_a_whole(self) -> RunningTotals | None:
        if np.count_nonzero(self.rises) < LEAST_RISING_STEPS:
            return None
        starts, step = self.axis.starts, self.axis.step_minutes
        first, last = starts[[0, -1]].astype("datetime64[D]")
        minute = minutes_of(starts) % DAY_MINUTES
        # A storm at the same hours of every day also ends at one time.
        if len(np.unique(minute[self.rises > 0] // 180)) < 5:
            return None
        for period in (period for period in RESTART_EVERY_MINUTES if period >= 3 * step):
            phase = int(np.bincount(minute % period, self.falls).argmax())
            at_restart = minute % period == phase
            is_regular = self.falls[~at_restart].sum() <= STRAY_FALLS_PER_RISE * self.rises[~at_restart].sum()
            grows = len(np.unique(minute[(self.rises > 0) & ~at_restart] % period)) >= 2
            if is_regular and grows and (step / period) ** np.count_nonzero(self.falls[at_restart]) < GREATEST_CHANCE:
                return RunningTotals(first, last, tuple(range(phase, DAY_MINUTES, period)))
        rising_days = len(np.unique(starts[self.rises > 0].astype("datetime64[D]")))
        goes_on = rising_days >= RISING_DAYS_PER_FALL * max(int(np.count_nonzero(self.falls)), 1)
        return RunningTotals(first, last, ()) if goes_on else None
