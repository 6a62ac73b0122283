"""How far the mean of a few years may lie from the long-term mean."""

from functools import cache

import numpy as np
from scipy import stats

from rainfactor.erosivity.trend import FEWEST_YEARS

CONFIDENCE = 0.95
RESAMPLES = 2000
LEAVES_OUT = (
    "The interval covers only the choice of years. It leaves out the errors of the product, the gauges, the "
    "calibration and its interpolation, the time step and the energy law, and any trend or persistence between years."
)


def mean_interval(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bootstrap interval of each mean. `values` is (series, years), NaN where a year does not count.

    Plain percentiles are too narrow on short records, so the tails are Φ(−√(n / (n − 1)) t), with t Student's
    quantile for n − 1 degrees of freedom: the expanded percentile interval (Hesterberg 2015).
    """
    known = ~np.isnan(values)
    counts, ends = known.sum(axis=1), np.full((2, len(values)), np.nan)
    for count in np.unique(counts[counts >= FEWEST_YEARS]).tolist():
        rows = counts == count
        means = np.sort(values[rows][known[rows]].reshape(-1, count) @ _resampled_weights(count))
        tail = stats.norm.cdf(-np.sqrt(count / (count - 1)) * stats.t.ppf((1 + CONFIDENCE) / 2, count - 1))
        rank = int(tail * RESAMPLES)
        ends[:, rows] = means[:, rank], means[:, -1 - rank]
    return ends[0], ends[1]


@cache
def _resampled_weights(years: int) -> np.ndarray:
    """(years, resamples). All series share them, so a map has no speckle from the draws."""
    draws = np.random.default_rng(years).multinomial(years, np.full(years, 1 / years), RESAMPLES)
    return (draws.T / years).astype(np.float32)
