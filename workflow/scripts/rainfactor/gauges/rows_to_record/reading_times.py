"""Step 2: when a gauge was read. A report is the total since the previous reading, so this decides what it measures.

Times are minutes since 1970, and terms are minutes of the UTC day.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.gauges.rows_to_record.likeliest_terms import MAX_TERMS, infer_terms

RECORDING_BELOW_MINUTES = 180
SETTLED_AFTER_GAPS = 12
BY_TERMS = 0


class Period(NamedTuple):
    """The terms that hold from `start` until the next period's."""

    start: int
    terms: tuple[int, ...]

    @property
    def label(self) -> str:
        gaps = set(np.diff(self.terms, append=self.terms[0] + DAY_MINUTES).tolist())
        if len(gaps) == 1 and len(self.terms) > MAX_TERMS:
            return f"every {gaps.pop()} min"
        hours = (f"{term // 60:02d}" + (f":{term % 60:02d}" if term % 60 else "") for term in self.terms)
        return f"{' '.join(hours)} UTC"


class NoScheduleError(Exception):
    """The times follow no rhythm. The message says why."""


def infer_schedule(time: np.ndarray, depth_mm: np.ndarray, wet_only: bool) -> list[Period]:
    """`time` is sorted and distinct. No year's schedule depends on a later year's values."""
    if len(time) < 2 and not wet_only:
        raise NoScheduleError("one time alone does not show how long a report is")
    steps = _steps_of_wet_rows(time) if wet_only else _steps_of_all_rows(time, ~np.isnan(depth_mm))
    phases = np.where(steps > 0, _settled(time % np.maximum(steps, 1), np.ones(len(time), bool), None), 0)
    edges = [0, *(np.flatnonzero((np.diff(steps) != 0) | (np.diff(phases) != 0)) + 1), len(time)]
    periods: list[Period] = []
    for first, stop in pairwise(edges):
        start, step = int(time[first - 1] + 1 if first else time[0]), int(steps[first])
        if first and time[first - 1] % DAY_MINUTES not in periods[-1].terms:
            start -= step + 1  # the row that opens the new step's first gap belongs to it already
        if step == BY_TERMS:
            found = infer_terms(time[first:stop], depth_mm[first:stop])
            periods += [
                Period(max(since, start) if index else start, terms) for index, (since, terms) in enumerate(found)
            ]
        elif DAY_MINUTES % step:
            raise NoScheduleError(f"its rows are mostly {step} minutes apart, which does not divide a day")
        else:
            periods.append(Period(start, tuple(range(int(phases[first]) % step, DAY_MINUTES, step))))
    return _without_repeats(periods)


def overlaid(periods: Sequence[Period], stated: Period, stop: int) -> list[Period]:
    """The schedule with `stated` in force until `stop`."""
    before = [period for period in periods if period.start < stated.start]
    resumed = [Period(stop, period.terms) for period in periods if period.start <= stop][-1:]
    return _without_repeats([*before, stated, *resumed, *(period for period in periods if period.start > stop)])


def reading_times(periods: Sequence[Period], first: int, last: int) -> np.ndarray:
    """Every scheduled reading up to `last`, from the last one before `first`."""
    starts = [first - DAY_MINUTES, *(period.start for period in periods[1:])]
    parts = []
    for period, start, stop in zip(periods, starts, [*starts[1:], last + 1], strict=True):
        stop = min(stop, last + 1)
        days = np.arange(start // DAY_MINUTES, stop // DAY_MINUTES + 1) * DAY_MINUTES
        times = (days[:, None] + np.array(period.terms)).ravel()
        parts.append(times[(times >= start) & (times < stop)])
    times = np.concatenate(parts)
    return times[np.searchsorted(times, first) - 1 :]


def _without_repeats(periods: list[Period]) -> list[Period]:
    return [period for index, period in enumerate(periods) if not index or period.terms != periods[index - 1].terms]


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _is_recording(time: np.ndarray) -> bool:
    """Whether rows come at a fixed short step, rather than at a few terms a day."""
    if np.count_nonzero(np.bincount(time % DAY_MINUTES)) <= MAX_TERMS:
        return False
    return _commonest(np.diff(time)) < RECORDING_BELOW_MINUTES


def _steps_of_wet_rows(time: np.ndarray) -> np.ndarray:
    """Each row's step, the same throughout a calendar year."""
    steps = np.full(len(time), BY_TERMS)
    if np.count_nonzero(np.bincount(time % DAY_MINUTES)) > MAX_TERMS:
        years = (time - 1).astype("datetime64[m]").astype("datetime64[Y]")
        step = BY_TERMS
        for rows in np.split(np.arange(len(time)), np.flatnonzero(np.diff(years)) + 1):
            if _is_recording(time[rows]):
                step = _commonest(np.diff(time[rows]))
            elif len(rows) > SETTLED_AFTER_GAPS:
                step = BY_TERMS
            steps[rows] = step
    return steps


def _steps_of_all_rows(time: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each row's step. Empty cells are no evidence: a daily gauge may share a table with hourly ones."""
    usual = _commonest(np.diff(time))
    if usual > DAY_MINUTES + 60:
        raise NoScheduleError(f"its rows are mostly {usual / DAY_MINUTES:g} days apart")
    default = usual if time[-1] - time[0] < DAY_MINUTES or _is_recording(time) else BY_TERMS
    if np.count_nonzero(known) < 2:
        return np.full(len(time), default)
    gaps = np.diff(time[known], prepend=time[known][0] - 2 * DAY_MINUTES)
    telling = gaps < RECORDING_BELOW_MINUTES
    # Terms come back day after day. The scattered values of a failing logger do not.
    apart = time[known][~telling]
    telling[~telling] = np.isin(apart + DAY_MINUTES, apart) | np.isin(apart - DAY_MINUTES, apart)
    steps = _settled(np.where(gaps < RECORDING_BELOW_MINUTES, gaps, BY_TERMS), telling & (gaps <= DAY_MINUTES), default)
    return steps[np.searchsorted(time[known], time).clip(max=len(steps) - 1)]


def _settled(values: np.ndarray, counts: np.ndarray, default: int | None) -> np.ndarray:
    """Each value replaced by that of the latest long run, so that a gap or a stray changes nothing."""
    values = np.where(counts, values, -1)
    starts = np.flatnonzero(np.diff(values, prepend=-2))
    starts = starts[(np.diff(starts, append=len(values)) >= SETTLED_AFTER_GAPS) & (values[starts] >= 0)]
    if not len(starts):
        return np.full(len(values), _commonest(values) if default is None else default)
    return np.repeat(values[starts], np.diff(starts[1:], prepend=0, append=len(values)))
