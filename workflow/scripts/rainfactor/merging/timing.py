"""The steps on which radar and gauges meet."""

import math
from typing import NamedTuple

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES, minutes_of


class Rhythm(NamedTuple):
    """Steps whose edges lie `phase_minutes` past a multiple of `step_minutes`."""

    step_minutes: int
    phase_minutes: int

    def __str__(self) -> str:
        hours, minutes = divmod(self.phase_minutes % DAY_MINUTES, 60)
        return f"steps of {self.step_minutes} minutes, as from {hours:02d}:{minutes:02d} UTC"


def common_rhythm(radar: Rhythm, gauges: Rhythm, step_minutes: int | None, where: str) -> Rhythm:
    """Whole steps of both add up to each of its steps, so that nothing is split."""
    shortest = math.lcm(radar.step_minutes, gauges.step_minutes)
    if step_minutes and step_minutes % shortest:
        problem = f"the radar has {radar}, and the gauges have {gauges}"
        raise InputError(where, problem, f"Set merged_step_minutes to a multiple of {shortest}.")
    for phase in range(gauges.phase_minutes, shortest, gauges.step_minutes):
        if phase % radar.step_minutes == radar.phase_minutes:
            return Rhythm(step_minutes or shortest, phase)
    raise InputError(
        where,
        f"the radar has {radar}, and the gauges have {gauges}, so that their steps never end together",
        "Check `stamp` and `utc_offset_hours`, or give one of the two in finer steps.",
    )


def merged_starts(scan_starts: np.ndarray, scan_minutes: int, rhythm: Rhythm, least_share: float) -> np.ndarray:
    """From the first to the last step with enough scans. A gap of a day or more in the radar is left out."""
    step, phase = rhythm
    steps, scans = np.unique((minutes_of(scan_starts) - phase) // step, return_counts=True)
    steps = steps[scans * scan_minutes >= least_share * step]
    spells = np.split(steps, np.flatnonzero((np.diff(steps) - 1) * step >= DAY_MINUTES) + 1)
    filled = np.concatenate([np.arange(spell[0], spell[-1] + 1) for spell in spells]) if len(steps) else steps
    return (filled * step + phase).astype("datetime64[m]")


def sum_scans(scans_mm: np.ndarray, least_share: float) -> np.ndarray:
    """Over the first axis. A missing scan counts as the mean of the others; with too few the sum is missing."""
    known = (~np.isnan(scans_mm)).sum(axis=0)
    total_mm = np.nansum(scans_mm, axis=0, dtype=float) * len(scans_mm) / np.maximum(known, 1)
    return np.where(known >= least_share * len(scans_mm), total_mm, np.nan).astype(np.float32)
