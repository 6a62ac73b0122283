"""When a gauge was read. A report is the total since the previous reading, so this decides what it measures.

Times are minutes since 1970, and terms are minutes of the UTC day. Start at `infer_schedule`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rainfactor.core.timeline import DAY_MINUTES

MAX_TERMS = 8
TERM_MINUTES = DAY_MINUTES // MAX_TERMS
MEMBERS = (np.arange(1, 1 << MAX_TERMS)[:, None] >> np.arange(MAX_TERMS) & 1).astype(bool)
USUAL_HOURS = ((3, 15), (3, 6, 15, 18), (6, 18), (0, 3, 12, 15), (0, 12), (0, 6, 12, 18), tuple(range(0, 24, 3)))
# The chance that a report is wet grows with this power of its length.
WET_CHANCE_POWER = 0.6
# Costs are negative log likelihoods.
STRAY_COST = 7.0
ABSENT_COST = 1.0
CHANGE_COST = 10.0
REGULAR_COST, IRREGULAR_COST, UNLISTED_COST = 3.0, 8.0, 5.0
MONTH_START_BONUS = 3.0
ROWS_TELL_FROM_SHARE = 0.1
SHORTEST_FIRST_YEAR_DAYS = 15
LISTED_FROM_SHARE = 0.6
DRY_LISTED_FROM_SHARE = 0.3

Terms = tuple[int, ...]

RECORDING_BELOW_MINUTES = 180
SETTLED_AFTER_GAPS, FEWEST_DRY_ROWS = 12, 5
BY_TERMS = 0
# A finer step that lasts less long, or leaves more holes, is that of a logger's extra rows in rain.
LASTING_FROM_MINUTES, STEADY_FROM_SHARE = 14 * DAY_MINUTES, 0.9
LOGGER_STEPS = (120, 90, 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)
ON_STEP_FROM_SHARE, COARSER_FROM_ROWS = 0.9, 48


@dataclass(frozen=True)
class _Candidates:
    """Every subset of eight terms. `costs` has a row for each column of the daily evidence."""

    sets: list[Terms]
    costs: np.ndarray
    prior_costs: np.ndarray


def _infer_terms(time: np.ndarray, depth_mm: np.ndarray) -> list[tuple[int, Terms]]:
    """Each change as its first minute and its terms. `time` is sorted minutes since 1970."""
    day, term = (time - 1) // DAY_MINUTES, time % DAY_MINUTES
    span = np.array([day[0], day[-1]], "datetime64[D]").astype("datetime64[Y]")
    months = np.arange(span[0], span[1] + np.timedelta64(13, "M"), dtype="datetime64[M]")
    month_days = months.astype("datetime64[D]").astype(np.int64)
    year_rows = np.searchsorted(day, month_days[::12])
    changes: list[tuple[int, Terms]] = []
    # A record's first days, at the end of December, are too few to have terms of their own.
    if len(year_rows) > 2 and month_days[12] - day[0] < SHORTEST_FIRST_YEAR_DAYS:
        year_rows[0] = year_rows[1]
    for year, rows in enumerate(map(slice, year_rows, year_rows[1:])):
        if rows.stop > rows.start:
            edges = month_days[12 * year : 12 * year + 13]
            carried = changes[-1][1] if changes else ()
            found = _year_changes(day[rows] - edges[0], term[rows], depth_mm[rows], edges - edges[0], carried)
            changes += [(int(edges[0] + first_day) * DAY_MINUTES + 1, terms) for first_day, terms in found]
    return changes


def _year_changes(
    day: np.ndarray, term: np.ndarray, depth_mm: np.ndarray, month_edges: np.ndarray, carried: Terms
) -> list[tuple[int, Terms]]:
    universe = _likely_terms(term, depth_mm, carried)
    candidates, before = _candidates(universe), _index_of(carried, universe)
    evidence, listed = _daily_evidence(day, term, depth_mm, universe, month_edges[-1])
    monthly_costs = np.add.reduceat(evidence, month_edges[:-1]) @ candidates.costs
    if before >= 0 and (monthly_costs[:, before] - monthly_costs.min(axis=1)).sum() < CHANGE_COST:
        return []
    # Where the rain says nothing, the terms that have rows win.
    shares = np.bincount(term, minlength=DAY_MINUTES)[list(universe)] / len(term)
    entry_costs = candidates.prior_costs + ~MEMBERS @ shares
    if listed:
        entry_costs += UNLISTED_COST
        entry_costs[_index_of(listed, universe)] = 0
    path = _cheapest_path(monthly_costs, entry_costs, before)
    changes = _to_the_day(path, evidence, candidates.costs, month_edges)
    # A month with a change in it looks like a blend of two sets. With the days known, each is chosen again.
    for first, stop in pairwise([*changes, month_edges[-1]]):
        if first:
            changes[first] = int((evidence[first:stop].sum(axis=0) @ candidates.costs + entry_costs).argmin())
    return [(first, candidates.sets[index]) for first, index in changes.items()]


def _to_the_day(path: np.ndarray, evidence: np.ndarray, costs: np.ndarray, month_edges: np.ndarray) -> dict[int, int]:
    """The candidate that begins on each day of the year with a change, and on its first."""
    changes = {0: int(path[0])}
    for month in np.flatnonzero(np.diff(path)).tolist():
        first, stop = max(int(month_edges[max(month - 2, 0)]), *changes), month_edges[min(month + 2, 12)]
        gain = evidence[first:stop] @ (costs[:, path[month]] - costs[:, path[month + 1]])
        # Where rows begin or cease with the change, they date it far better than the rain does.
        added = MEMBERS[path[month + 1]].astype(int) - MEMBERS[path[month]]
        lacking, listed_days = evidence[first:stop, MAX_TERMS:-1], evidence[first:stop, -1]
        if (lacking @ np.abs(added)).sum() > ROWS_TELL_FROM_SHARE * listed_days.sum() * np.abs(added).sum():
            gain += MONTH_START_BONUS * (listed_days * added.sum() - 2 * lacking @ added)
        changes[first + _change_day(gain, month_edges[:-1] - first)] = int(path[month + 1])
    changes.pop(month_edges[-1], None)
    return changes


def _likely_terms(term: np.ndarray, depth_mm: np.ndarray, carried: Terms) -> Terms:
    """The eight terms to choose among: those often seen, those carried over, then others 3 hours apart."""
    weight = np.bincount(term, 0.2 + 0.8 * (depth_mm > 0))
    often = (weight >= min(3, 0.05 * weight.sum())).nonzero()[0]
    seen = often[(-weight[often]).argsort(kind="stable")].tolist() or [int(weight.argmax())]
    spaced = range(seen[0] % TERM_MINUTES, DAY_MINUTES, TERM_MINUTES)
    return tuple(sorted(list(dict.fromkeys([*seen, *carried, *spaced]))[:MAX_TERMS]))


@lru_cache(maxsize=256)
def _index_of(terms: Terms, universe: Terms) -> int:
    """The position among the candidates; -1 if it is not one."""
    return sum(1 << universe.index(term) for term in terms) - 1 if set(terms) <= set(universe) else -1


@lru_cache(maxsize=256)
def _candidates(universe: Terms) -> _Candidates:
    sets = [tuple(np.array(universe)[member].tolist()) for member in MEMBERS]
    wet_costs = np.full(MEMBERS.shape, STRAY_COST)
    for costs, member, terms in zip(wet_costs, MEMBERS, sets, strict=True):
        chance = np.diff(terms, prepend=terms[-1] - DAY_MINUTES) ** WET_CHANCE_POWER
        costs[member] = -np.log(chance / chance.sum())
    prior_costs = np.array([_prior_cost(terms) for terms in sets])
    return _Candidates(sets, np.vstack([wet_costs.T, ABSENT_COST * MEMBERS.T, np.zeros(len(sets))]), prior_costs)


def _prior_cost(terms: Terms) -> float:
    if tuple(term / 60 for term in terms) in USUAL_HOURS:
        return 0.0
    alike_by_night = {(term + DAY_MINUTES // 2) % DAY_MINUTES for term in terms} == set(terms)
    return REGULAR_COST if alike_by_night or len(terms) == 1 else IRREGULAR_COST


def _daily_evidence(
    day: np.ndarray, term: np.ndarray, depth_mm: np.ndarray, universe: Terms, days: int
) -> tuple[np.ndarray, Terms]:
    """For each day, its wet rows by term. Where dry readings are listed, also its lacking rows by term, and a 1.

    Second come the terms with a value on most days, if dry readings are listed.
    """
    cell = day * (MAX_TERMS + 1) + _column_of_minute(universe)[term]

    def count(rows: np.ndarray | slice) -> np.ndarray:
        return np.bincount(cell[rows], minlength=days * (MAX_TERMS + 1)).reshape(days, -1)[:, :MAX_TERMS]

    evidence = np.zeros((days, 2 * MAX_TERMS + 1))
    evidence[:, :MAX_TERMS] = count(depth_mm > 0)
    if np.count_nonzero(depth_mm == 0) < DRY_LISTED_FROM_SHARE * len(day):
        return evidence, ()
    valued = count(~np.isnan(depth_mm))
    active = valued.any(axis=1)
    regular = valued[active].mean(axis=0) >= LISTED_FROM_SHARE if active.any() else np.zeros(MAX_TERMS, bool)
    # Where only traces are written as 0, a row is followed by the same term's row far less often.
    if (valued[1:] * valued[:-1]).sum() < 0.8 * valued[:-1].sum() - MAX_TERMS:
        return evidence, ()
    evidence[active, MAX_TERMS:-1] = count(slice(None))[active] == 0
    evidence[:, -1] = active
    return evidence, tuple(np.array(universe)[regular].tolist())


@lru_cache(maxsize=256)
def _column_of_minute(universe: Terms) -> np.ndarray:
    column = np.full(DAY_MINUTES, MAX_TERMS)
    column[list(universe)] = range(MAX_TERMS)
    return column


def _cheapest_path(monthly_costs: np.ndarray, entry_costs: np.ndarray, carried: int) -> np.ndarray:
    """The candidate in force before the first month, and in each month."""
    total = entry_costs if carried < 0 else np.where(np.arange(len(entry_costs)) == carried, 0, np.inf)
    switches = []
    for costs in monthly_costs:
        best = total.argmin()
        switched = total[best] + CHANGE_COST + entry_costs
        switches.append((best, switched < total))
        total = np.minimum(total, switched) + costs
    path = [total.argmin()]
    for best, switched in reversed(switches):
        path.append(best if switched[path[-1]] else path[-1])
    return np.array(path[::-1])


def _change_day(gain: np.ndarray, month_starts: np.ndarray) -> int:
    """The day from which the new terms gain most. Schedules tend to change with the month."""
    total = np.append(np.cumsum(gain[::-1])[::-1], 0)
    total[month_starts[(month_starts >= 0) & (month_starts < len(total))]] += MONTH_START_BONUS
    return int(total.argmax())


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
    """Infer when a gauge was read from the times of its rows.

    A recording gauge has the step that its rows keep to. For a gauge that is read a few times a day, zeros prove
    little, since archives write them at terms when nobody read it. So each subset of eight terms is scored by the
    likelihood of the wet rows, with a report's chance of rain ∝ its length^0.6, and Viterbi's algorithm finds the best
    sequence of subsets through a year's months. No year's schedule depends on a later year's values.

    Parameters
    ----------
    time
        Sorted, distinct times of the rows, in minutes since 1970.
    depth_mm
        Each row's depth in mm, NaN where missing.
    wet_only
        Whether dry readings have no row.

    Returns
    -------
    Each schedule with the minute from which it holds.
    """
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
            found = _infer_terms(time[first:stop], depth_mm[first:stop])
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
    return step if is_logger and DAY_MINUTES % step == 0 and commonest(np.diff(dry)) == step else 0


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


def commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _is_recording(time: np.ndarray) -> bool:
    """Whether rows come at a fixed short step, rather than at a few terms a day."""
    if np.count_nonzero(np.bincount(time % DAY_MINUTES)) <= MAX_TERMS:
        return False
    return commonest(np.diff(time)) < RECORDING_BELOW_MINUTES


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
    known, usual = ~np.isnan(depth_mm), commonest(np.diff(time))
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
        return np.full(len(values), commonest(values))
    return np.repeat(values[firsts], np.diff(firsts[1:], prepend=0, append=len(values)))
