"""A step in an annual series, such as a change of satellites leaves."""

from typing import NamedTuple

import numpy as np
from scipy import stats

FEWEST_YEARS_FOR_BREAKS = 10
SIGNIFICANCE = 0.05
SHUFFLES = 19_999
METHOD = f"Pettitt's test, with p from {SHUFFLES} shuffles of the years; significant up to {SIGNIFICANCE}"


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
