"""The terms of a gauge that is read a few times a day, from the terms at which it reports rain.

Zeros prove little, since archives write them at terms when nobody read the gauge. So each set of terms is scored by
the likelihood of the wet rows, and the best sequence of sets through a year's months is found by Viterbi's
algorithm. A year starts from the set that the year before ended on, and never looks ahead.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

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


@dataclass(frozen=True)
class _Candidates:
    """Every subset of eight terms. `costs` has a row for each column of the daily evidence."""

    sets: list[Terms]
    costs: np.ndarray
    prior_costs: np.ndarray


def infer_terms(time: np.ndarray, depth_mm: np.ndarray) -> list[tuple[int, Terms]]:
    """Each change as its first minute and its terms. `time` is sorted minutes since 1970."""
    day, term = (time - 1) // DAY_MINUTES, time % DAY_MINUTES
    span = np.array([day[0], day[-1]], "datetime64[D]").astype("datetime64[Y]")
    months = np.arange(span[0], span[1] + 1 + np.timedelta64(1, "M"), dtype="datetime64[M]")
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
