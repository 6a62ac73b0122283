"""From a file's numbers to millimetres per step, with what is wrong with them.

Running totals give themselves away: rain falls off as often as it rises, but a total only when it restarts.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.record import NOISE_MM, greatest_depth_mm
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis, minutes_of
from rainfactor.readers.rasters.units import mm_per_step

SAMPLED_PLACES = 16
LEAST_RISING_STEPS, RISING_DAYS_PER_FALL = 20, 4
STRAY_FALLS_PER_RISE = 0.02
RESTART_EVERY_MINUTES = (DAY_MINUTES, 720, 360, 180)
# That all falls of ordinary rain come at the restarts' times of day.
GREATEST_CHANCE = 1e-5

# Differences of float32 running totals wobble by some 4e-5 mm where no rain falls.
DIFFERENCING_NOISE_MM = 1e-4
SUSPECT_DRY_DAYS = 60
SUSPECT_HUGE_SHARE = 0.05
LEAST_STEPS_OF_A_RHYTHM = 20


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
        parts = (self, *(self.between(month, month + np.timedelta64(1, "M")) for month in months))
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


class Meaning(NamedTuple):
    """`accumulated` is None where nothing says so. `restarts` are the minutes of the day at which a total begins."""

    units: str
    stamp: str
    accumulated: bool | None
    restarts: tuple[int, ...] = (0,)

    def __str__(self) -> str:
        span = " through the day" if len(self.restarts) == 1 else ""
        parts = [self.units, f"accumulated{span}" if self.accumulated else "", f"stamped at the {self.stamp}"]
        return ", ".join(filter(None, parts))

    def restarts_on(self, axis: TimeAxis) -> np.ndarray:
        return np.isin(minutes_of(axis.starts) % DAY_MINUTES, self.restarts)


@dataclass(frozen=True)
class Tally:
    """What converting found. The tallies of tiles add up."""

    counts: Counter[str]
    changes: Changes

    def __add__(self, other: Self) -> Self:
        return type(self)(self.counts + other.counts, self.changes + other.changes)

    def check(self, meaning: Meaning, where: object) -> None:
        """Stop if the values cannot mean what they are said to."""
        self._check_totals(meaning, where)
        # An untagged fill is one value, but rain in other units is many.
        huge = self.counts["huge" if meaning.units == "m" else "varied huge"]
        if huge > SUSPECT_HUGE_SHARE * self.counts["wet beside huge"] and (meaning.units == "m" or huge >= 10):
            raise InputError(
                where,
                f"read as {meaning.units}, {self.counts['huge']:,} values exceed the world's greatest rainfalls",
                "Set `units` or `scale` to what the files hold, export these like the others, or tag their fill value "
                "as nodata.",
            )

    def _check_totals(self, meaning: Meaning, where: object) -> None:
        axis, found = self.changes.axis, None if meaning.accumulated is False else self.changes.running_totals()
        if found and not (meaning.accumulated and found.restarts == meaning.restarts):
            raise InputError(
                where,
                f"from {found.first} to {found.last} the values only rise{found.until}, as running totals do",
                f"{_settings_for(found, meaning, axis.step_minutes)}. If only some files are so, export them again. "
                "If they really are depths per step, set `accumulated: false`.",
            )
        if meaning.accumulated and self.changes.often_fall(meaning.restarts_on(axis)):
            raise InputError(
                where,
                "the values should add up through each UTC day, but they often fall",
                "If they are depths per step, as in ERA5 proper, set `accumulated: false`. Otherwise check `stamp`.",
            )

    def notes(self, where: object) -> Iterator[str]:
        axis = self.changes.axis
        reasons = {"negative": "are negative", "huge": f"exceed {greatest_depth_mm(axis.step_hours):.0f} mm in a step"}
        for fault, reason in reasons.items():
            if self.counts[fault]:
                yield f"{self.counts[fault]:,} values of {where} {reason}, and count as missing."
        if not self.counts["wet tiles"] and (days := axis.size * axis.step_minutes / DAY_MINUTES) >= SUSPECT_DRY_DAYS:
            yield f"No cell of {where} has any rain in {days:.0f} days. Check that the export did not fail."
        rising = np.flatnonzero(self.changes.rises)
        hours = np.unique(rising * axis.step_minutes % DAY_MINUTES)
        if len(rising) >= LEAST_STEPS_OF_A_RHYTHM and len(hours) >= 4 and not (np.diff(rising) % 3).any():
            yield f"Rain in {where} begins only in every third step. If the others were not exported, R is wrong."


def to_depths(values: np.ndarray, axis: TimeAxis, meaning: Meaning) -> tuple[np.ndarray, Tally]:
    """Convert (…, steps) in place. A running total's first step is NaN unless the total restarts with it."""
    if (scale := mm_per_step(meaning.units, axis.step_minutes)) != 1:
        with np.errstate(over="ignore"):
            values *= np.float32(scale)
    changes = Changes.of(values, axis)
    hours_in_a_value = axis.step_hours if not meaning.accumulated else 24 if meaning.restarts else np.inf
    counts = _drop_impossible(values, greatest_depth_mm(hours_in_a_value))
    if meaning.accumulated:
        with np.errstate(invalid="ignore"):
            steps = np.diff(values, prepend=np.float32(np.nan))
        steps[np.abs(steps) < DIFFERENCING_NOISE_MM] = 0
        np.copyto(values, steps, where=~meaning.restarts_on(axis))
        counts += _drop_impossible(values, greatest_depth_mm(axis.step_hours))
    return values, Tally(counts, changes)


def _settings_for(found: RunningTotals, meaning: Meaning, step: int) -> str:
    """Those under which the totals are read rightly."""
    if found.restarts == (0,) == meaning.restarts:
        return "Set `accumulated: true`"
    by_hours = f"`restart_hours: [{_hours(found.restarts)}]`"
    other, shift = {"start": ("end", -step), "end": ("start", step)}.get(meaning.stamp, ("", 0))
    if other and tuple((minute + shift) % DAY_MINUTES for minute in found.restarts) == meaning.restarts:
        return (
            f"Set `accumulated: true` and `stamp: {other}`, or, if times do name a step's {meaning.stamp}, {by_hours}"
        )
    return f"Set `accumulated: true` and {by_hours}"


def _hours(minutes: Sequence[int]) -> str:
    return ", ".join(f"{minute / 60:.4g}" for minute in minutes)


def _drop_impossible(values: np.ndarray, greatest_mm: float) -> Counter[str]:
    counts: Counter[str] = Counter()
    if np.fmin.reduce(values, axis=None) < 0:
        negative = values < -NOISE_MM
        counts["negative"] = int(np.count_nonzero(negative))
        np.maximum(values, 0, out=values)
        values[negative] = np.nan
    most_mm = np.fmax.reduce(values, axis=None)
    counts["wet tiles"] = int(most_mm > 0)
    if most_mm > greatest_mm:
        counts["wet beside huge"] = int(np.count_nonzero(values > 0))
        huge = values > greatest_mm
        counts["huge"] = int(np.count_nonzero(huge))
        counts["varied huge"] = int(np.count_nonzero(values[huge] < most_mm))
        values[huge] = np.nan
    return counts
