"""Windows: the stretches of time whose totals are mapped."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis, minutes_of

HALF_DAY_MINUTES = 720
MOST_PHASES = 4
OUTLIER_RANK, OUTLIER_FACTOR, OUTLIER_RARITY = 5, 2.5, 100


@dataclass(frozen=True)
class Windows:
    """Back-to-back windows, one of which ends `phase_minutes` after 00 UTC."""

    minutes: int
    phase_minutes: int = 0

    def __str__(self) -> str:
        return f"{self.minutes / 60:g} h ending at {self.phase_minutes // 60:02d}:{self.phase_minutes % 60:02d} UTC"

    @property
    def days(self) -> "Windows":
        return Windows(DAY_MINUTES, self.phase_minutes)

    def cut(self, axis: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        """The step at which each window begins, then the axis's end; and each window's midpoint."""
        number = (minutes_of(axis.starts) + axis.step_minutes // 2 - self.phase_minutes) // self.minutes
        firsts = np.flatnonzero(np.diff(number, prepend=number[0] - 1))
        midpoints = number[firsts] * self.minutes + self.phase_minutes + self.minutes // 2
        return np.append(firsts, axis.size), midpoints.astype("datetime64[m]")


TERM_WINDOWS = Windows(180)


def outlier_limit_mm(totals_mm: np.ndarray) -> float:
    """The total above which one window would carry a fit. Up to four false values cannot move this limit far.

    With n totals of 1 mm or more, of which x₅ is the fifth largest, it is x₅ × max(2.5, ln(100 n) / ln(n / 5)). The
    second term is what an exponential tail passes in one record of 100, and it matters below some 300 totals.
    """
    wet_mm = np.sort(totals_mm[totals_mm >= 1])
    if len(wet_mm) <= OUTLIER_RANK:
        return np.inf
    by_tail = np.log(OUTLIER_RARITY * len(wet_mm)) / np.log(len(wet_mm) / OUTLIER_RANK)
    return float(wet_mm[-OUTLIER_RANK] * max(OUTLIER_FACTOR, by_tail))


def joined_reports(record: GaugeRecord, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """Ends and totals of the windows that reports fill: on the given phase, and elsewhere on the station's own."""
    ends, totals = _filled(record, windows)
    rest = _outside(record, ends, windows.minutes)
    own_phases = [phase for phase in _phases(rest, windows.minutes) if phase != windows.phase_minutes]
    for phase in own_phases[: MOST_PHASES - 1]:
        more_ends, more_totals = _filled(rest, Windows(windows.minutes, phase))
        rest = _outside(rest, more_ends, windows.minutes)
        ends, totals = np.append(ends, more_ends), np.append(totals, more_totals)
    order = np.argsort(ends, kind="stable")
    return ends[order], totals[order]


def _outside(record: GaugeRecord, ends: np.ndarray, minutes: int) -> GaugeRecord:
    """The reports that lie in none of the windows with these ends."""
    length = minutes * MINUTE
    return record[np.searchsorted(ends, record.end) == np.searchsorted(ends, record.start + length, side="right")]


def network_windows(records: Iterable[GaugeRecord]) -> Windows:
    """12 hours, or 24 where most gauges are read once a day, on the phase that most stations can fill."""
    return commonest_windows(map(windows_filled, records))


def windows_filled(record: GaugeRecord) -> dict[int, dict[int, int]]:
    """How many windows its reports fill, by their length and phase in minutes."""
    return {minutes: _filled_by_phase(record, minutes) for minutes in (HALF_DAY_MINUTES, DAY_MINUTES)}


def commonest_windows(stations: Iterable[dict[int, dict[int, int]]]) -> Windows:
    """As `network_windows`, from each station's `windows_filled`."""
    votes: dict[int, Counter[int]] = {HALF_DAY_MINUTES: Counter(), DAY_MINUTES: Counter()}
    more_sub_daily = 0
    for filled in stations:
        most = {minutes: max(counts.values(), default=0) for minutes, counts in filled.items()}
        if any(most.values()):
            more_sub_daily += 1 if most[HALF_DAY_MINUTES] >= most[DAY_MINUTES] else -1
        for minutes, counts in filled.items():
            votes[minutes].update({phase: 1000 * count // most[minutes] for phase, count in counts.items() if count})
    minutes = HALF_DAY_MINUTES if more_sub_daily >= 0 else DAY_MINUTES
    # Gaps alone must not decide between phases that all stations have, so near ties go to the earliest.
    top = max(votes[minutes].values(), default=0)
    return Windows(minutes, min((phase for phase, vote in votes[minutes].items() if vote >= 0.95 * top), default=0))


def _filled_by_phase(record: GaugeRecord, minutes: int) -> dict[int, int]:
    phases = _phases(record, minutes)
    on_the_hour = [phase for phase in phases if phase % 60 == 0]
    return {phase: len(_filled(record, Windows(minutes, phase))[0]) for phase in (on_the_hour or phases)[:24]}


def _phases(record: GaugeRecord, minutes: int) -> list[int]:
    """The commonest first."""
    phases, counts = np.unique(minutes_of(record.end) % minutes, return_counts=True)
    return phases[np.argsort(-counts, kind="stable")].tolist()


def _filled(record: GaugeRecord, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    ends = record.end[minutes_of(record.end) % windows.minutes == windows.phase_minutes]
    totals = record.totals(ends - windows.minutes * MINUTE, ends)
    return ends[~np.isnan(totals)], totals[~np.isnan(totals)]
