"""Which file supplies each step, with notes on gaps, overlaps and provisional data."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.rasters.catalog import Entry
from rainfactor.readers.rasters.header import clock, once_each, runs_of, times_of
from rainfactor.readers.sources import Source

NAMED_AT_MOST = 3


class Holding(NamedTuple):
    """All that a file holds. Its rank is 0 if it is permanent, and higher the more provisional it is."""

    rank: int
    entry: Entry


def settle(holdings: Sequence[Holding], step: int) -> tuple[list[Entry], list[str]]:
    """A provisional file supplies only the steps that no better file has."""
    entries: list[Entry] = []
    notes: list[str] = []
    covered = np.empty(0, np.int64)
    for rank in sorted({holding.rank for holding in holdings}):
        peers = [holding.entry for holding in holdings if holding.rank == rank]
        times, holder = _times(peers, step)
        if len(covered) and (superseded := np.isin(times, covered)).any():
            losers = np.unique(holder[superseded]).tolist()
            notes.append(
                f"{_steps(times[superseded])} of the provisional {some_of([peers[i].source for i in losers])} "
                "are left out, since more final files hold them."
            )
            for index in losers:
                own = slice(*np.searchsorted(holder, [index, index + 1]))
                peers[index] = peers[index]._replace(runs=runs_of(times[own][~superseded[own]], step))
            peers, times = [entry for entry in peers if entry.runs], times[~superseded]
        if rank and peers:
            notes.append(f"{_steps(times)} come from the provisional {some_of([entry.source for entry in peers])}.")
        notes += _overlap_notes(peers, step)
        entries += peers
        covered = once_each(np.concatenate([covered, times]))
    return entries, notes + gap_notes(covered, step)


def gap_notes(stamps: np.ndarray, step: int) -> list[str]:
    before = np.flatnonzero(np.diff(stamps) > step)
    if not len(before):
        return []
    missing = (stamps[-1] - stamps[0]) // step + 1 - len(stamps)
    longest = sorted(before[np.argsort(stamps[before] - stamps[before + 1], kind="stable")][:NAMED_AT_MOST])
    named = "; ".join(f"{clock(stamps[index] + step)} to {clock(stamps[index + 1] - step)}" for index in longest)
    gaps = (
        "a gap"
        if len(before) == 1
        else f"{len(before)} gaps" + (", the longest" if len(before) > NAMED_AT_MOST else "")
    )
    return [f"No file holds {missing:,} steps, which stay missing, in {gaps}: {named}."]


def some_of(sources: Sequence[Source]) -> str:
    more = f" and {len(sources) - NAMED_AT_MOST:,} more" if len(sources) > NAMED_AT_MOST else ""
    return ", ".join(source.name for source in sources[:NAMED_AT_MOST]) + more


def duration(minutes: int) -> str:
    size, name = next(unit for unit in ((DAY_MINUTES, "day"), (60, "hour"), (1, "minute")) if minutes % unit[0] == 0)
    return f"{minutes // size} {name}{'s' if minutes != size else ''}"


def _overlap_notes(entries: Sequence[Entry], step: int) -> list[str]:
    tiles = defaultdict(list)
    for entry in entries:
        tiles[entry.box].append(entry)
    notes = []
    for peers in tiles.values():
        times, holder = _times(peers, step)
        in_order = np.sort(times, kind="stable")
        if len(twice := in_order[1:][np.diff(in_order) == 0]):
            files = some_of([peers[index].source for index in np.unique(holder[np.isin(times, twice)]).tolist()])
            notes.append(f"{files} overlap in {_steps(twice)}. Equal values count once; differing ones are an error.")
    return notes


def _times(entries: Sequence[Entry], step: int) -> tuple[np.ndarray, np.ndarray]:
    """Every stamp of every entry, and the index of its entry."""
    runs = np.array([(*run, index) for index, entry in enumerate(entries) for run in entry.runs], np.int64)
    return times_of(runs[:, :2], step), np.repeat(runs[:, 2], runs[:, 1])


def _steps(times: np.ndarray) -> str:
    return f"{len(once_each(times)):,} steps ({clock(times.min())} to {clock(times.max())})"
