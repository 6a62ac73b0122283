"""From a file's numbers to millimetres per step."""

from collections import Counter

import numpy as np

from rainfactor.core.depth_limits import NOISE_MM, greatest_depth_mm
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis, minutes_of

# Differences of float32 running totals wobble by some 4e-5 mm where no rain falls.
DIFFERENCING_NOISE_MM = 1e-4
LEAST_CHANGES = 100


def to_depths(values: np.ndarray, axis: TimeAxis, units: str, accumulated: bool) -> tuple[np.ndarray, Counter[str]]:
    """Convert (rows, columns, steps) in place, and count what was wrong with them or tells of accumulation.

    A running total restarts with the step that begins at 00 UTC. Its first step is NaN unless it is such a step.
    """
    if (scale := {"mm": 1, "mm/h": axis.step_hours, "m": 1000}[units]) != 1:
        with np.errstate(over="ignore"):
            values *= np.float32(scale)
    restarts = minutes_of(axis.starts) % DAY_MINUTES == 0
    counts = _count_changes(values[::4, ::4], restarts)
    counts += _drop_impossible(values, greatest_depth_mm(24 if accumulated else axis.step_hours))
    if accumulated:
        steps = np.diff(values, prepend=np.float32(np.nan))
        steps[np.abs(steps) < DIFFERENCING_NOISE_MM] = 0
        np.copyto(values, steps, where=~restarts)
        counts += _drop_impossible(values, greatest_depth_mm(axis.step_hours))
    return values, counts


def looks_accumulated(counts: Counter[str]) -> bool | None:
    """Rain per step falls about as often as it rises; a running total falls only at midnight. None: too little rain."""
    if counts["falls"] >= 10 and counts["falls"] > 0.2 * counts["rises"]:
        return False
    if counts["rises"] >= LEAST_CHANGES and counts["restarts"] >= 5 and counts["falls"] < 0.01 * counts["rises"]:
        return True
    return None


def _count_changes(values: np.ndarray, restarts: np.ndarray) -> Counter[str]:
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.diff(np.where(values >= 0, values, np.float32(np.nan)))
    rises, falls = (changes > NOISE_MM).sum(axis=(0, 1)), (changes < -NOISE_MM).sum(axis=(0, 1))
    at_midnight = restarts[1:]
    return Counter(
        rises=int(rises[~at_midnight].sum()),
        falls=int(falls[~at_midnight].sum()),
        restarts=int(falls[at_midnight].sum()),
    )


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
        values[huge] = np.nan
    return counts
