"""Which file supplies each step and how to read it, with notes on gaps, overlaps and provisional data."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.core.timeline import DAY_MINUTES, Quarter, TimeAxis, minutes_of
from rainfactor.core.wording import clock_text
from rainfactor.readers.rasters.depths import Meaning
from rainfactor.readers.rasters.header import Runs, Variable, once_each, runs_of, times_of
from rainfactor.readers.sources import Source

NAMED_AT_MOST = 3


class Entry(NamedTuple):
    """A file, the stamps that it supplies as `(first minute, count)`, and its `(top, left, height, width)` in cells.

    That box reaches beyond a grid that `bounds` has cropped, and may meet it only once around the Earth.
    """

    path: str
    member: str
    runs: Runs
    box: tuple[int, int, int, int]

    @property
    def source(self) -> Source:
        return Source(self.path, self.member)


@dataclass(frozen=True)
class Catalog:
    """`source_units` is empty for anything but precipitation. `scale` is the config's factor on every value."""

    grid: Grid
    step_minutes: int
    stamp: str
    source_units: str
    accumulated: bool | None
    variable: Variable
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()
    restarts: tuple[int, ...] = (0,)
    scale: float = 1

    @property
    def meaning(self) -> Meaning:
        return Meaning(self.source_units, self.stamp, self.accumulated, self.restarts)

    @property
    def sources(self) -> list[Source]:
        return [entry.source for entry in self.entries]

    @property
    def lag_minutes(self) -> int:
        """From a step's start to its stamp."""
        return {"start": 0, "centre": self.step_minutes // 2, "end": self.step_minutes}[self.stamp]

    @cached_property
    def stamps(self) -> np.ndarray:
        """Of all steps that some file holds, in minutes since 1970."""
        return once_each(times_of([run for entry in self.entries for run in entry.runs], self.step_minutes))

    @property
    def starts(self) -> np.ndarray:
        """Of all steps that some file holds."""
        return (self.stamps - self.lag_minutes).astype("datetime64[m]")

    @property
    def axis(self) -> TimeAxis:
        """From the first step to the last, gaps included."""
        return self._axis_over(self.stamps)

    def axis_of(self, quarter: Quarter) -> TimeAxis:
        """From the first to the last step stamped in the quarter."""
        stamps = self.stamps
        return self._axis_over(stamps[(stamps >= minutes_of(quarter.start)) & (stamps < minutes_of(quarter.end))])

    def part(self, axis: TimeAxis) -> Self:
        """Only what the steps of `axis` need."""
        first = int(minutes_of(axis.start)) + self.lag_minutes
        return self._between(first, first + axis.size * axis.step_minutes, self.entries)

    def by_quarter(self) -> dict[Quarter, Self]:
        """A part for each quarter in which a step is stamped. None depends on what the other quarters hold."""
        step, entries = self.step_minutes, self.entries
        firsts = np.array([entry.runs[0][0] for entry in entries])
        ends = np.array([entry.runs[-1][0] + entry.runs[-1][1] * step for entry in entries])
        parts = {}
        for quarter in quarters_of(self.stamps):
            start, end = int(minutes_of(quarter.start)), int(minutes_of(quarter.end))
            near = np.flatnonzero((firsts < end) & (ends > start - step))
            parts[quarter] = self._between(start, end, [entries[index] for index in near.tolist()])
        return parts

    def to_json(self) -> dict[str, Any]:
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        variable = [self.variable.named, list(self.variable.usual)]
        return plain | {"grid": self.grid.to_json(), "variable": variable, "entries": list(map(tuple, self.entries))}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        entries = tuple(
            Entry(path, member, tuple(map(tuple, runs)), tuple(box)) for path, member, runs, box in stored["entries"]
        )
        named, usual = stored["variable"]
        typed: dict[str, Any] = {"grid": Grid(**stored["grid"]), "variable": Variable(named, tuple(usual))}
        typed |= {name: tuple(stored[name]) for name in ("notes", "restarts")}
        return cls(**{**stored, **typed, "entries": entries})

    def _axis_over(self, stamps: np.ndarray) -> TimeAxis:
        start = np.datetime64(int(stamps[0]) - self.lag_minutes, "m")
        return TimeAxis(start, self.step_minutes, int(stamps[-1] - stamps[0]) // self.step_minutes + 1)

    def _between(self, start: int, end: int, entries: Any) -> Self:
        step = self.step_minutes
        # A running total needs the value before it, unless it has just restarted.
        if self.accumulated and (start - self.lag_minutes) % DAY_MINUTES not in self.restarts:
            start -= step
        kept = []
        for entry in entries:
            if entry.runs[0][0] < start or entry.runs[-1][0] + (entry.runs[-1][1] - 1) * step >= end:
                cuts = [(at, max(-((at - start) // step), 0), min(-((at - end) // step), n)) for at, n in entry.runs]
                runs = tuple((at + first * step, stop - first) for at, first, stop in cuts if stop > first)
                entry = entry._replace(runs=runs)
            if entry.runs:
                kept.append(entry)
        return replace(self, entries=tuple(kept), notes=())


def quarters_of(minutes: np.ndarray) -> list[Quarter]:
    days = once_each(minutes // DAY_MINUTES).astype("datetime64[D]")
    since_1970 = once_each(days.astype("datetime64[M]").astype(int) // 3)
    return [Quarter(1970, 1).shifted(count) for count in since_1970.tolist()]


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
    return entries, notes + _gap_notes(covered, step)


def _gap_notes(stamps: np.ndarray, step: int) -> list[str]:
    before = np.flatnonzero(np.diff(stamps) > step)
    if not len(before):
        return []
    missing = (stamps[-1] - stamps[0]) // step + 1 - len(stamps)
    longest = sorted(before[np.argsort(stamps[before] - stamps[before + 1], kind="stable")][:NAMED_AT_MOST])
    named = "; ".join(
        f"{clock_text(stamps[index] + step)} to {clock_text(stamps[index + 1] - step)}" for index in longest
    )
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
    return f"{len(once_each(times)):,} steps ({clock_text(times.min())} to {clock_text(times.max())})"
