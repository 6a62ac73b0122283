"""What each cell's complete years say about its erosivity: the R products."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rainfactor.erosivity.interval import CONFIDENCE, LEAVES_OUT, RESAMPLES, mean_interval
from rainfactor.erosivity.layers import DEFINITION_LAYERS, LAYER_UNITS, MONTH_LAYERS, counted_share, with_all_layers
from rainfactor.erosivity.product_layers import PRODUCT_UNITS, SHARE_LAYERS
from rainfactor.erosivity.trend import FALSE_DISCOVERY_RATE, FEWEST_YEARS, METHOD, find_trend, q_values
from rainfactor.storage.geotiff import Raster

SHORT_RECORD_YEARS = 10

Layers = dict[str, np.ndarray]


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
