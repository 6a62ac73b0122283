"""Scores at withheld gauges."""

from typing import NamedTuple

import numpy as np

from rainfactor.core.scores import ratio


class Scores(NamedTuple):
    """RMSE in mm per step, `RMAE = Σ|s − o| / Σo`, `RMB = Σ(s − o) / Σo` and Pearson's CC. NaN where undefined."""

    n: int
    rmse: float
    rmae: float
    rmb: float
    cc: float


def score(estimate_mm: np.ndarray, gauge_mm: np.ndarray) -> Scores:
    if not len(gauge_mm):
        return Scores(0, np.nan, np.nan, np.nan, np.nan)
    error_mm, total_mm = estimate_mm - gauge_mm, gauge_mm.sum()
    both_vary = np.ptp(estimate_mm) > 0 and np.ptp(gauge_mm) > 0
    return Scores(
        len(gauge_mm),
        float(np.sqrt(np.mean(error_mm**2))),
        ratio(np.abs(error_mm).sum(), total_mm),
        ratio(error_mm.sum(), total_mm),
        float(np.corrcoef(estimate_mm, gauge_mm)[0, 1]) if both_vary else np.nan,
    )


def score_steps(estimate_mm: np.ndarray, gauge_mm: np.ndarray, step: np.ndarray, steps: int) -> list[Scores]:
    """`step` is each pair's step, in ascending order."""
    edges = np.searchsorted(step, np.arange(1, steps))
    return list(map(score, np.split(estimate_mm, edges), np.split(gauge_mm, edges)))
