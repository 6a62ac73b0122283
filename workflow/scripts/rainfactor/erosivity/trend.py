"""Trends and breaks in annual series, with tests that allow for persistence and for the many series tested."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

FEWEST_YEARS = 4
FEWEST_YEARS_FOR_AUTOCORRELATION = 10
LOWEST_AUTOCORRELATION, HIGHEST_AUTOCORRELATION = -0.05, 0.9
FALSE_DISCOVERY_RATE = 0.05
CONFIDENCE = 0.95
METHOD = (
    f"Sen's slope with its {CONFIDENCE:.0%} interval, and Mann–Kendall, both allowing for lag-1 autocorrelation; "
    f"significant at a false discovery rate of {FALSE_DISCOVERY_RATE}"
)

FEWEST_YEARS_FOR_BREAKS = 10
SIGNIFICANCE = 0.05
SHUFFLES = 19_999
BREAK_METHOD = f"Pettitt's test, with p from {SHUFFLES} shuffles of the years; significant up to {SIGNIFICANCE}"


@dataclass(frozen=True)
class Trend:
    """A value for each series; NaN where it has too few years."""

    slope_per_year: np.ndarray
    low_per_year: np.ndarray
    high_per_year: np.ndarray
    p_value: np.ndarray
    autocorrelation: np.ndarray


def find_trend(years: np.ndarray, values: np.ndarray) -> Trend:
    """Sen's slope and the two-sided Mann–Kendall test. `values` is (series, years), NaN where a year does not count.

    The slope is the median of (xj − xi) / (tj − ti) over all pairs (Sen 1968). With S the sum of their signs,
    Z = (|S| − 1) / √V and V = [n (n − 1) (2n + 5) − Σ t (t − 1) (2t + 5)] / 18, over groups of t equal values.
    Persistence multiplies V by 1 + 2 Σ (1 − k / n) ρ^k (Yue and Wang 2004). The interval holds the slopes that
    the same test would not reject.
    """
    count = np.count_nonzero(~np.isnan(values), axis=1)
    enough = count >= FEWEST_YEARS
    found = np.full((5, len(values)), np.nan)
    if not enough.any():
        return Trend(*found)
    values, count = values[enough], count[enough]
    early, late = np.triu_indices(len(years), 1)
    slopes = np.sort((values[:, late] - values[:, early]) / (years[late] - years[early]).astype(values.dtype))
    pairs, rows = count * (count - 1) // 2, np.arange(len(values))
    slope = (slopes[rows, (pairs - 1) // 2] + slopes[rows, pairs // 2]) / 2  # NaN sorts last

    score = np.count_nonzero(slopes > 0, axis=1) - np.count_nonzero(slopes < 0, axis=1)
    equals = np.count_nonzero(values[:, :, None] == values[:, None, :], axis=2).clip(min=1)
    variance = (count * (count - 1) * (2 * count + 5) - ((equals - 1) * (2 * equals + 5)).sum(axis=1)) / 18
    autocorrelation = _autocorrelation(years, values - slope[:, None] * (years - years[0]), count)
    deviation = np.sqrt(variance.clip(min=1) * _variance_factor(np.nan_to_num(autocorrelation), count))
    p_value = 2 * stats.norm.sf((np.abs(score) - 1).clip(min=0) / deviation)

    beyond = np.floor((pairs - 1 - stats.norm.ppf((1 + CONFIDENCE) / 2) * deviation) / 2).astype(int)
    ends = slopes[rows, beyond.clip(min=0)], slopes[rows, pairs - 1 - beyond.clip(min=0)]
    found[:, enough] = slope, *np.where(beyond >= 0, ends, np.nan), p_value, autocorrelation
    return Trend(*found)


def q_values(p_values: np.ndarray) -> np.ndarray:
    """The lowest false discovery rate at which each test is significant (Benjamini and Hochberg 1995)."""
    tested, adjusted = ~np.isnan(p_values), np.full(p_values.shape, np.nan)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(p_values[tested])
    return adjusted


def _autocorrelation(years: np.ndarray, residuals: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Of the residuals' ranks in successive years. Removing a line biases r low, so ρ = (n r + 2) / (n − 4)."""
    known = ~np.isnan(residuals)
    ranks = np.where(known, stats.rankdata(np.where(known, residuals, np.inf), axis=1) - (count[:, None] + 1) / 2, 0)
    successive = known[:, 1:] & known[:, :-1] & (np.diff(years) == 1)
    pairs, variance = successive.sum(axis=1), (ranks**2).sum(axis=1) / count
    usable = (pairs >= FEWEST_YEARS_FOR_AUTOCORRELATION - 1) & (variance > 0)
    observed = (ranks[:, 1:] * ranks[:, :-1] * successive).sum(axis=1) / np.where(usable, pairs * variance, np.nan)
    return ((count * observed + 2) / (count - 4).clip(min=1)).clip(-HIGHEST_AUTOCORRELATION, HIGHEST_AUTOCORRELATION)


def _variance_factor(autocorrelation: np.ndarray, count: np.ndarray) -> np.ndarray:
    """A negative estimate is mostly chance and would make trends of noise, so it counts for little."""
    lags, persistence = np.arange(1, count.max()), autocorrelation.clip(min=LOWEST_AUTOCORRELATION)
    return 1 + 2 * ((1 - lags / count[:, None]).clip(min=0) * persistence[:, None] ** lags).sum(axis=1)


class Break(NamedTuple):
    """The likeliest step. `year` is the first of the new level; `before` and `after` are means."""

    year: int
    before: float
    after: float
    p_value: float
    fits_better_than_line: bool

    @property
    def significant(self) -> bool:
        return self.p_value <= SIGNIFICANCE

    @property
    def change_pct(self) -> float:
        return 100 * (self.after / self.before - 1) if self.before > 0 else np.nan


def find_break(years: np.ndarray, values: np.ndarray) -> Break | None:
    """Pettitt's test (1979): K = max |2 Σ rank − t (n + 1)| over the first t years. None with too few known years.

    His formula for p raises half the nominal share of alarms in 24 years, so p comes from shuffling the ranks.
    The t of K is drawn toward the middle of the record, so the step is placed by least squares instead.
    """
    years, values = years[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < FEWEST_YEARS_FOR_BREAKS:
        return None
    ranks = stats.rankdata(values) - (len(values) + 1) / 2
    shuffled = np.random.default_rng(0).permuted(np.tile(ranks, (SHUFFLES, 1)), axis=1)
    p_value = (1 + np.count_nonzero(_largest_sum(shuffled) >= _largest_sum(ranks))) / (1 + SHUFFLES)

    tamed = values.clip(*np.quantile(values, [0.1, 0.9]))  # one wild year must not pass for a step
    tamed, first = tamed - tamed.mean(), np.arange(1, len(values))
    explained_by_step = tamed.cumsum()[:-1] ** 2 * len(values) / (first * first[::-1])
    explained_by_line = (tamed @ years) ** 2 / (len(years) * years.var())
    at = 1 + int(explained_by_step.argmax())
    is_step = bool(explained_by_step.max() > explained_by_line)
    return Break(int(years[at]), float(values[:at].mean()), float(values[at:].mean()), float(p_value), is_step)


def _largest_sum(centred_ranks: np.ndarray) -> np.ndarray:
    return np.abs(centred_ranks.cumsum(axis=-1)).max(axis=-1)
