"""What each cell's complete years say: mean R with its interval, months, trend, definitions and differences."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from rainfactor.config.erosivity import Erosivity
from rainfactor.erosivity.layers import (
    DEFINITION_LAYERS,
    LAYER_UNITS,
    MONTH_LAYERS,
    PRODUCT_UNITS,
    R_UNITS,
    SHARE_LAYERS,
    counted_share,
    with_all_layers,
)
from rainfactor.erosivity.trend import CONFIDENCE, FALSE_DISCOVERY_RATE, FEWEST_YEARS, METHOD, find_trend, q_values
from rainfactor.storage.geotiff import Raster

SHORT_RECORD_YEARS = 10

Layers = dict[str, np.ndarray]

RESAMPLES = 2000
LEAVES_OUT = (
    "The interval covers only the choice of years. It leaves out the errors of the product, the gauges, the "
    "calibration and its interpolation, the time step and the energy law, and any trend or persistence between years."
)

DEFINITION_COLUMNS = ("definition", "chosen", "r_factor", "change_pct", "description")
OWN = "own"
DESCRIPTIONS = {
    "specification": "Brown and Foster's energy, and storms by `hourly_gap`, which is not the handbook's rule.",
    "handbook": (
        "The RUSLE handbook: Brown and Foster's energy, and storms that part where 6 hours bring under 1.27 mm. "
        "Its 6.35 mm in 15 minutes counts only on steps that short."
    ),
    "rusle2": "RUSLE2's energy, and storms that part where 6 hours bring under 1.27 mm.",
    "rist": "For comparing with RIST: Brown and Foster's energy, and storms that part after 6 dry hours.",
    OWN: "This project's own settings under `erosivity`.",
}

DIFFERENCE_UNITS = {
    "difference": R_UNITS,
    "difference_pct": "% of the first period",
    **dict.fromkeys(["low", "high", "r_first", "r_second"], R_UNITS),
    **dict.fromkeys(["p_value", "q_value", "significant", "years_first", "years_second"], "1"),
}
DIFFERENCE_METHOD = (
    f"Second period less first, with Welch's test and {CONFIDENCE:.0%} interval; "
    f"significant at a false discovery rate of {FALSE_DISCOVERY_RATE}"
)


def map_products(statistics: Sequence[Raster], min_year_share: float) -> Layers:
    """Every band of `PRODUCT_UNITS`, from each year's storm statistics, a tile at a time."""
    grid, years = statistics[0].grid, np.array([int(raster.about["year"]) for raster in statistics])
    layers = {band: np.empty(grid.shape, np.float32) for bands in PRODUCT_UNITS.values() for band in bands}
    for tile in grid.tiles():
        each_year = [with_all_layers(dict(zip(r.bands, r.tile(tile).T, strict=True))) for r in statistics]
        annual = {band: np.stack([year[band].T.ravel() for year in each_year], axis=-1) for band in LAYER_UNITS}
        for band, values in summarise_cells(years, annual, min_year_share).items():
            layers[band][tile] = values.reshape(tile.shape)
    return layers | significance(layers["p_value"])


def summarise_cells(years: np.ndarray, annual: Layers, min_year_share: float) -> Layers:
    """`annual` holds the storm statistics' bands as (cells, years)."""
    complete = counted_share(annual) >= np.float32(min_year_share)
    counted = {band: np.where(complete, values, np.nan) for band, values in annual.items()}
    # A year that lacks its frozen months has all its R, but not all its precipitation.
    counted["precipitation_mm"][annual["data_share"] < np.float32(min_year_share)] = np.nan
    summary = summarise_series(years, counted["r_factor"])
    monthly = {band: mean_of_known(counted[band]) for band in MONTH_LAYERS}
    return {
        **summary,
        **monthly,
        **{name: _mean_of_all(annual[band], complete) for name, band in DEFINITION_LAYERS.items()},
        **{
            share: 100 * divided(monthly[band], summary["r_factor"])
            for share, band in zip(SHARE_LAYERS, MONTH_LAYERS, strict=True)
        },
        "storms": mean_of_known(counted["storms"]),
        "largest_i30_mm_h": np.fmax.reduce(counted["largest_i30_mm_h"], axis=1),
        "mean_annual_largest_i30_mm_h": mean_of_known(counted["largest_i30_mm_h"]),
        "density": divided(summary["r_factor"], mean_of_known(counted["precipitation_mm"])),
        "precipitation_mm": mean_of_known(counted["precipitation_mm"]),
    }


def _mean_of_all(values: np.ndarray, complete: np.ndarray) -> np.ndarray:
    """NaN if any complete year lacks the value, since a mean of other years could not be compared with R."""
    return divided(np.where(complete, values, 0).sum(axis=1), complete.sum(axis=1))


def summarise_series(years: np.ndarray, r_factor: np.ndarray) -> Layers:
    """Mean, spread and trend of annual R, given as (series, years) with NaN where a year does not count."""
    count, mean = np.count_nonzero(~np.isnan(r_factor), axis=1), mean_of_known(r_factor)
    deviation = np.sqrt(divided(np.nansum((r_factor - mean[:, None]) ** 2, axis=1), count - 1))
    (low, high), trend = mean_interval(r_factor), find_trend(years, r_factor)
    return {
        "years": count,
        "r_factor": mean,
        "low": low,
        "high": high,
        "cv_pct": 100 * divided(deviation, mean),
        "slope_per_year": trend.slope_per_year,
        "slope_pct_per_decade": 1000 * divided(trend.slope_per_year, mean),
        "p_value": trend.p_value,
        "slope_low_per_year": trend.low_per_year,
        "slope_high_per_year": trend.high_per_year,
        "autocorrelation": trend.autocorrelation,
    }


def significance(p_value: np.ndarray) -> Layers:
    """Allowing for all the tests in `p_value`."""
    q_value = q_values(p_value)
    return {"q_value": q_value, "significant": np.where(np.isnan(q_value), np.nan, q_value <= FALSE_DISCOVERY_RATE)}


def about_products(statistics: Sequence[Raster]) -> dict[str, Any]:
    """What the products say about themselves."""
    abouts = [raster.about for raster in statistics]
    return {key: abouts[0][key] for key in ("product", "method", "settings", "erosivity", "step_minutes")} | {
        "years": [int(about["year"]) for about in abouts if about["complete"]],
        "incomplete_years": [int(about["year"]) for about in abouts if not about["complete"]],
        "snow_removed_by": ", ".join(sorted({about["snow_removed_by"] for about in abouts})),
        "trend": METHOD,
        "interval": f"{CONFIDENCE:.0%}, from {RESAMPLES} resamples of the years. {LEAVES_OUT}",
    }


def product_notes(complete_years: np.ndarray) -> Iterator[str]:
    """From each cell's number of complete years."""
    counts = complete_years[complete_years > 0]
    most = int(counts.max(initial=0))
    if 0 < most < FEWEST_YEARS:
        yield f"Trends and intervals need {FEWEST_YEARS} complete years, and the record has {most}, so they are empty."
    elif 0 < most < SHORT_RECORD_YEARS:
        yield f"With only {most} complete years, the trend says little."
    if fewer := np.count_nonzero(counts < most):
        yield f"{fewer} of {len(counts)} cells lack a year that others have, so their means are of fewer years."


def mean_of_known(values: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    return divided(np.nansum(values, axis=-1), np.count_nonzero(~np.isnan(values), axis=-1))


def divided(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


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


def definition_rows(layers: Layers, area_km2: np.ndarray, settings: Erosivity) -> Iterator[tuple]:
    """`layers` holds the mean `r_factor`, and a mean under the name of each definition."""
    mapped, chosen = ~np.isnan(layers["r_factor"]), settings.named or OWN

    def area_mean(band: str) -> float:
        return float(np.average(layers[band][mapped], weights=area_km2[mapped])) if mapped.any() else np.nan

    own = area_mean("r_factor")
    for name, description in DESCRIPTIONS.items():
        if name == chosen:
            yield name, True, own, 0.0, description
        elif name in DEFINITION_LAYERS:
            yield name, False, area_mean(name), 100 * (area_mean(name) / own - 1) if own else np.nan, description


class _Period(NamedTuple):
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
    return _difference_of(*(_period_of(map(counted, years), shape) for years in periods))


def area_difference(annual: pd.DataFrame, periods: Sequence[Sequence[int]]) -> pd.DataFrame:
    """One row, from the area's annual table."""
    r_factor = annual.set_index("year").r_factor
    means = (_period_of(r_factor.loc[list(years)].to_numpy(float)[:, None], (1,)) for years in periods)
    return pd.DataFrame(_difference_of(*means)).drop(columns="q_value")


def _period_of(annual: Iterable[np.ndarray], shape: tuple[int, ...]) -> _Period:
    """From each year's R, NaN where the year does not count. Only one year is in memory."""
    count, total, squares = np.zeros((3, *shape))
    for r_factor in annual:
        known = np.nan_to_num(r_factor).astype(float)
        count, total, squares = count + ~np.isnan(r_factor), total + known, squares + known**2
    mean = divided(total, count)
    return _Period(count, mean, divided((squares - total * mean).clip(min=0), count * (count - 1)))


def _difference_of(first: _Period, second: _Period) -> Layers:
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
