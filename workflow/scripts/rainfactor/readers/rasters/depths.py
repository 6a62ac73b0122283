"""From a file's numbers to millimetres per step, with what is wrong with them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rainfactor.core.depth_limits import NOISE_MM, greatest_depth_mm
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis, minutes_of
from rainfactor.readers.rasters.running_totals import Changes, RunningTotals
from rainfactor.readers.rasters.units import mm_per_step

# Differences of float32 running totals wobble by some 4e-5 mm where no rain falls.
DIFFERENCING_NOISE_MM = 1e-4
SUSPECT_DRY_DAYS = 60
SUSPECT_HUGE_SHARE = 0.05
LEAST_STEPS_OF_A_RHYTHM = 20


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
