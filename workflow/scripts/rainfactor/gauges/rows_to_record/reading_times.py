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
SETTLED_AFTER_GAPS, FEWEST_DRY_ROWS = 12, 5
BY_TERMS = 0
# A finer step that lasts less long, or leaves more holes, is that of a logger's extra rows in rain.
LASTING_FROM_MINUTES, STEADY_FROM_SHARE = 14 * DAY_MINUTES, 0.9
LOGGER_STEPS = (120, 90, 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)
ON_STEP_FROM_SHARE, COARSER_FROM_ROWS = 0.9, 48


class Period(NamedTuple):
    """The terms that hold from `start` until the next period's."""

    start: int
    terms: tuple[int, ...]

    @property
    def is_recording(self) -> bool:
        return len(self.terms) > MAX_TERMS

    @property
    def label(self) -> str:
        gaps = set(np.diff(self.terms, append=self.terms[0] + DAY_MINUTES).tolist())
        if len(gaps) == 1 and self.is_recording:
            return f"every {gaps.pop()} min"
        hours = (f"{term // 60:02d}" + (f":{term % 60:02d}" if term % 60 else "") for term in self.terms)
        return f"{' '.join(hours)} UTC"


class NoScheduleError(Exception):
    """The times follow no rhythm. The message says why."""


def infer_schedule(time: np.ndarray, depth_mm: np.ndarray, wet_only: bool) -> list[Period]:
    """`time` is sorted and distinct. No year's schedule depends on a later year's values."""
    if len(time) < 2 and not wet_only:
        raise NoScheduleError("one time alone does not show how long a report is")
    steps = _steps_of_wet_rows(time) if wet_only else _steps_of_all_rows(time, depth_mm)
    phases = np.where(steps > 0, _settled(time % np.maximum(steps, 1)), 0) if steps.any() else steps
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


def step_of_dry_rows(time: np.ndarray, depth_mm: np.ndarray) -> int:
    """Of a logger that writes zeros at a fixed step only, and rain at many times between them. Otherwise 0."""
    dry = time[depth_mm == 0]
    if len(dry) < FEWEST_DRY_ROWS:
        return 0
    step = int(np.gcd.reduce(np.diff(dry)))
    wet = time[depth_mm > 0]
    between = wet[(wet - dry[0]) % step > 0]
    is_logger = len(between) > len(wet) / 4 and len(np.unique(between % DAY_MINUTES)) > MAX_TERMS
    return step if is_logger and DAY_MINUTES % step == 0 and _commonest(np.diff(dry)) == step else 0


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
    """Each row's step: the longest that a year's rows keep to, or a longer one that a long run of them does."""
    steps = np.full(len(time), BY_TERMS)
    if np.count_nonzero(np.bincount(time % DAY_MINUTES)) > MAX_TERMS:
        years = (time - 1).astype("datetime64[m]").astype("datetime64[Y]")
        step = BY_TERMS
        for rows in np.split(np.arange(len(time)), np.flatnonzero(np.diff(years)) + 1):
            # The tips of a bucket in light rain may be hours apart, but at all times of the day.
            if _is_recording(time[rows]) or len(np.unique(time[rows] % 60)) > MAX_TERMS:
                step = next(step for step in LOGGER_STEPS if _share_on(time[rows], step) >= ON_STEP_FROM_SHARE)
            elif len(rows) > SETTLED_AFTER_GAPS:
                step = BY_TERMS
            steps[rows] = step
        for step in LOGGER_STEPS[::-1]:
            for first, stop in zip(*_long_runs(time % step, COARSER_FROM_ROWS), strict=True):
                own = steps[first:stop]
                own[(own > 0) & (own < step)] = step
    return steps


def _share_on(time: np.ndarray, step: int) -> float:
    return np.bincount(time % step).max() / len(time)


def _steps_of_all_rows(time: np.ndarray, depth_mm: np.ndarray) -> np.ndarray:
    """Each row's step. Empty cells are no evidence: a daily gauge may share a table with hourly ones."""
    if 0 < (dry_step := step_of_dry_rows(time, depth_mm)) < RECORDING_BELOW_MINUTES:
        return np.full(len(time), dry_step)
    known, usual = ~np.isnan(depth_mm), _commonest(np.diff(time))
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
    values = np.where(telling & (gaps <= DAY_MINUTES), np.where(gaps < RECORDING_BELOW_MINUTES, gaps, BY_TERMS), -1)
    steps = _lasting_steps(time[known], gaps, values, default)
    return steps[np.searchsorted(time[known], time).clip(max=len(steps) - 1)]


def _lasting_steps(time: np.ndarray, gaps: np.ndarray, values: np.ndarray, default: int) -> np.ndarray:
    """Each row's step by the long runs of equal `values`, so that a gap, a stray or a storm changes nothing."""
    firsts, stops = _long_runs(values, SETTLED_AFTER_GAPS)
    firsts, stops = firsts[values[firsts] >= 0], stops[values[firsts] >= 0]
    if not len(firsts):
        return np.full(len(time), default)
    changes = np.flatnonzero(np.diff(values[firsts], prepend=-1))
    firsts, stops = firsts[changes], stops[np.append(changes[1:], len(stops)) - 1]
    steps = values[firsts]
    for index in np.argsort(-steps, kind="stable"):
        step, own = steps[index], gaps[firsts[index] : stops[index]]
        usual = steps[max(index - 1, 0) : index + 2].max()
        if 0 < step < usual and usual % step == 0:
            steady = own[own == step].sum()
            if steady < max(LASTING_FROM_MINUTES, STEADY_FROM_SHARE * own[own <= usual].sum()):
                steps[index] = usual
    # Between two runs the longer step holds, since under the shorter its rows would leave holes.
    edges = np.where((steps[1:] > steps[:-1]) & (steps[:-1] > 0), stops[:-1], firsts[1:])
    return np.repeat(steps, np.diff(edges, prepend=0, append=len(time)))


def _long_runs(values: np.ndarray, least: int) -> tuple[np.ndarray, np.ndarray]:
    """Of equal values: the first index of each, and the index after its last."""
    edges = np.flatnonzero(np.diff(values, prepend=-2, append=-2))
    long = np.diff(edges) >= least
    return edges[:-1][long], edges[1:][long]


def _settled(values: np.ndarray) -> np.ndarray:
    """Each value replaced by that of the latest long run."""
    firsts, _ = _long_runs(values, SETTLED_AFTER_GAPS)
    if not len(firsts):
        return np.full(len(values), _commonest(values))
    return np.repeat(values[firsts], np.diff(firsts[1:], prepend=0, append=len(values)))
