"""Monotone trends in annual series, with a test that allows for the many series tested."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

FEWEST_YEARS = 4
FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True)
class Trend:
    """A value for each series; NaN where it has under `FEWEST_YEARS`."""

    slope_per_year: np.ndarray
    p_value: np.ndarray


def find_trend(years: np.ndarray, values: np.ndarray) -> Trend:
    """Sen's slope and the two-sided Mann–Kendall test. `values` is (series, years), NaN where a year does not count.

    The slope is the median of (xj − xi) / (tj − ti) over all pairs (Sen 1968). With S the sum of their signs,
    Z = (|S| − 1) / √V and V = [n (n − 1) (2n + 5) − Σ t (t − 1) (2t + 5)] / 18, over groups of t equal values.
    """
    count = np.count_nonzero(~np.isnan(values), axis=1)
    enough = count >= FEWEST_YEARS
    slope, p_value = np.full((2, len(values)), np.nan)
    if not enough.any():
        return Trend(slope, p_value)
    values, count = values[enough], count[enough]
    early, late = np.triu_indices(len(years), 1)
    slopes = np.sort((values[:, late] - values[:, early]) / (years[late] - years[early]).astype(values.dtype))
    pairs, rows = count * (count - 1) // 2, np.arange(len(values))
    slope[enough] = (slopes[rows, (pairs - 1) // 2] + slopes[rows, pairs // 2]) / 2  # NaN sorts last

    score = np.count_nonzero(slopes > 0, axis=1) - np.count_nonzero(slopes < 0, axis=1)
    equals = np.count_nonzero(values[:, :, None] == values[:, None, :], axis=2).clip(min=1)
    variance = (count * (count - 1) * (2 * count + 5) - ((equals - 1) * (2 * equals + 5)).sum(axis=1)) / 18
    p_value[enough] = 2 * stats.norm.sf((np.abs(score) - 1).clip(min=0) / np.sqrt(variance.clip(min=1)))
    return Trend(slope, p_value)


def q_values(p_values: np.ndarray) -> np.ndarray:
    """The lowest false discovery rate at which each test is significant (Benjamini and Hochberg 1995)."""
    tested, adjusted = ~np.isnan(p_values), np.full(p_values.shape, np.nan)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(p_values[tested])
    return adjusted
