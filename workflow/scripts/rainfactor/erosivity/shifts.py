"""Finding the shift of peakiness at which a region's misfit vanishes.

A station's evidence is a rising curve over `SHIFTS` for each season. Curves add, so any stations can be pooled, and
any left out, without reading their records again.
"""

from typing import NamedTuple

import numpy as np

SHIFTS = np.linspace(-4, 4, 17)
REGION_KM = 200
WINDOWS_FOR_A_KNOWN_ERROR = 10  # with fewer, one storm more or less can give any departure
USUAL_DEPARTURE = 0.25  # how far a climate, or one of its seasons, lies from where it starts


class Trust(NamedTuple):
    """The error of a shift: `noise` from one window, and `flaw`, which no number of windows removes."""

    noise: float
    flaw: float

    def of(self, departure: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """The share of a departure to follow. One far beyond its error shows a wrong start, and counts in full."""
        variance = self.noise**2 / np.maximum(windows, 1e-9) + self.flaw**2
        usual = USUAL_DEPARTURE**2 / (USUAL_DEPARTURE**2 + variance)
        beyond_error = 1 - variance / np.maximum(departure**2, 1e-9)
        return np.maximum(usual, beyond_error * np.minimum(windows / WINDOWS_FOR_A_KNOWN_ERROR, 1) ** 2)


def nearness(distance_km: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Each station's weight at each other. Far stations weigh as one together, so one recorder informs any map."""
    return np.maximum(np.exp(-distance_km / REGION_KM), 1 / max(int(evidence.any(axis=1).sum()), 1))


def moved(
    shifts: np.ndarray, misfit: np.ndarray, windows: np.ndarray, distance_km: np.ndarray, trust: Trust
) -> np.ndarray:
    """`shifts` (stations, seasons), moved for the whole year, and then for each season."""
    if not windows.any():
        return shifts
    weights = nearness(distance_km, windows)
    windows = weights @ windows
    of_year = departure(shifts, misfit, weights, whole_year=True)
    followed = of_year * trust.of(of_year, windows.sum(axis=1, keepdims=True))
    # Seasons depart from the year's full departure, so that what was not trusted of it does not come back.
    seasons = departure(shifts + of_year, misfit, weights, whole_year=False)
    seasons *= trust.of(seasons, windows)
    seasons += departure(shifts + of_year + seasons, misfit, weights, whole_year=True)
    return (shifts + followed + seasons).clip(SHIFTS[0], SHIFTS[-1])


def departure(shifts: np.ndarray, misfit: np.ndarray, weights: np.ndarray, whole_year: bool) -> np.ndarray:
    """What each region has to add to its stations' `shifts` for its misfit to vanish."""
    curves = np.tensordot(weights, at_shift(misfit[:, :, None], shifts[..., None] + SHIFTS), 1)
    return _root(curves.sum(axis=1, keepdims=True) if whole_year else curves)


def at_shift(curves: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Curves (…, `SHIFTS`) read at `shifts` (…), and level beyond their ends."""
    position = np.interp(shifts, SHIFTS, np.arange(len(SHIFTS)))
    below = position.astype(int).clip(max=len(SHIFTS) - 2)[..., None]
    low, high = (np.take_along_axis(curves, index, axis=-1)[..., 0] for index in (below, below + 1))
    return low + (position - below[..., 0]) * (high - low)


def _root(curves: np.ndarray) -> np.ndarray:
    """Where each rising curve crosses 0, or its nearer end; 0 for a level curve."""
    curves = np.maximum.accumulate(curves, axis=-1)
    below = (np.count_nonzero(curves < 0, axis=-1) - 1).clip(0, len(SHIFTS) - 2)
    low, high = (np.take_along_axis(curves, index[..., None], axis=-1)[..., 0] for index in (below, below + 1))
    crossing = SHIFTS[below] + (SHIFTS[1] - SHIFTS[0]) * (-low / np.maximum(high - low, 1e-12)).clip(0, 1)
    return np.where(np.ptp(curves, axis=-1) > 1e-9, crossing, 0)
