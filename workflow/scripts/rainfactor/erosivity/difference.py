"""How mean R differs between two periods."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from rainfactor.erosivity.layers import R_UNITS, counted_share
from rainfactor.erosivity.products import Layers, divided, significance
from rainfactor.erosivity.trend import CONFIDENCE, FALSE_DISCOVERY_RATE, FEWEST_YEARS
from rainfactor.storage.geotiff import Raster

DIFFERENCE_UNITS = {
    "difference": R_UNITS,
    "difference_pct": "% of the first period",
    **dict.fromkeys(["low", "high", "r_first", "r_second"], R_UNITS),
    **dict.fromkeys(["p_value", "q_value", "significant", "years_first", "years_second"], "1"),
}
METHOD = (
    f"Second period less first, with Welch's test and {CONFIDENCE:.0%} interval; "
    f"significant at a false discovery rate of {FALSE_DISCOVERY_RATE}"
)


class Period(NamedTuple):
    """The number of years that count, their mean, and that mean's variance."""

    years: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def map_difference(statistics: Mapping[int, Raster], periods: Sequence[Sequence[int]], min_year_share: float) -> Layers:
    """From each year's storm statistics. A cell's partial years stay out."""

    def counted(year: int) -> np.ndarray:
        layers = statistics[year].layers()
        return np.where(counted_share(layers) >= np.float32(min_year_share), layers["r_factor"], np.nan)

    shape = next(iter(statistics.values())).grid.shape
    return difference_of(*(period_of(map(counted, years), shape) for years in periods))


def area_difference(annual: pd.DataFrame, periods: Sequence[Sequence[int]]) -> pd.DataFrame:
    """One row, from the area's annual table."""
    r_factor = annual.set_index("year").r_factor
    means = (period_of(r_factor.loc[list(years)].to_numpy(float)[:, None], (1,)) for years in periods)
    return pd.DataFrame(difference_of(*means)).drop(columns="q_value")


def period_of(annual: Iterable[np.ndarray], shape: tuple[int, ...]) -> Period:
    """From each year's R, NaN where the year does not count. Only one year is in memory."""
    count, total, squares = np.zeros((3, *shape))
    for r_factor in annual:
        known = np.nan_to_num(r_factor).astype(float)
        count, total, squares = count + ~np.isnan(r_factor), total + known, squares + known**2
    mean = divided(total, count)
    return Period(count, mean, divided((squares - total * mean).clip(min=0), count * (count - 1)))


def difference_of(first: Period, second: Period) -> Layers:
    """The bands of `DIFFERENCE_UNITS`. The test needs `FEWEST_YEARS` in each period, and takes them as independent."""
    difference, variance = second.mean - first.mean, first.variance + second.variance
    variance = np.where((np.minimum(first.years, second.years) >= FEWEST_YEARS) & (variance > 0), variance, np.nan)
    freedom = variance**2 / np.sum([divided(each.variance**2, each.years - 1) for each in (first, second)], axis=0)
    margin = stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * np.sqrt(variance)
    p_value = 2 * stats.t.sf(np.abs(difference) / np.sqrt(variance), freedom)
    return {
        "difference": difference,
        "difference_pct": 100 * divided(difference, first.mean),
        "low": difference - margin,
        "high": difference + margin,
        "r_first": first.mean,
        "r_second": second.mean,
        "p_value": p_value,
        **significance(p_value),
        "years_first": first.years,
        "years_second": second.years,
    }


def difference_notes(asked: Sequence[Sequence[int]], complete: Sequence[Sequence[int]]) -> Iterator[str]:
    """Where a period that the user named has fewer complete years than it spans."""
    for (first, last), years in zip(asked, complete, strict=False):
        if len(years) <= last - first:
            outcome = f"rests on {len(years)} of its {last - first + 1} years" if years else "is empty"
            yield f"The period {first}–{last} of periods.compare lacks complete years, so the difference {outcome}."
