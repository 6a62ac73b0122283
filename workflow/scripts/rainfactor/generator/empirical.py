"""Correlations of records with gaps. A record is (years, days, stations) in mm, NaN where missing."""

from typing import NamedTuple

import numpy as np

from rainfactor.geostatistics.distance import COINCIDENT_KM

SERIES = ("indicator", "amount", "field")
FEWEST_PAIR_DAYS = 10
ROUNDING_MM = 1e-6


def split_series(depth_mm: np.ndarray, threshold_mm: float) -> dict[str, np.ndarray]:
    """Wet or not; the amount, on wet days only; and their product, the whole field."""
    wet = depth_mm >= threshold_mm - ROUNDING_MM
    indicator = np.where(np.isnan(depth_mm), np.nan, wet)
    return {"indicator": indicator, "amount": np.where(wet, depth_mm, np.nan), "field": indicator * depth_mm}


def ratio(numerator: np.ndarray | float, denominator: np.ndarray | float) -> np.ndarray:
    """NaN where the denominator is not positive."""
    return numerator / np.where(np.greater(denominator, 0), denominator, np.nan)


def pair_sums(series: np.ndarray) -> np.ndarray:
    """Count, Σx, Σx² and Σxy over the days that two stations share, as (4, stations, stations). Samples add up."""
    series = series.reshape(-1, series.shape[-1]).astype(float, copy=False)
    known = ~np.isnan(series)
    values, present = np.where(known, series, 0), known.astype(float)
    return np.stack([present.T @ present, values.T @ present, (values**2).T @ present, values.T @ values])


def pair_correlations(sums: np.ndarray) -> np.ndarray:
    """Pearson's r for each pair in `np.triu_indices` order; NaN with few shared days or a constant series."""
    count, total, squares, products = sums
    spread = count * squares - total**2
    spread[(spread <= 1e-9 * count * squares) | (count < FEWEST_PAIR_DAYS)] = 0
    return ratio(count * products - total * total.T, np.sqrt(spread * spread.T))[np.triu_indices(len(count), 1)]


def pair_lags_km(places_km: np.ndarray) -> np.ndarray:
    first, second = np.triu_indices(len(places_km), 1)
    return places_km[second] - places_km[first]


class Pairs(NamedTuple):
    lags_km: np.ndarray
    correlations: np.ndarray
    days: np.ndarray


def usable_pairs(series: np.ndarray, lags_km: np.ndarray) -> Pairs:
    """The pairs of separate stations that have a correlation, with the days that they share."""
    sums = pair_sums(series)
    correlations, days = pair_correlations(sums), sums[0][np.triu_indices(series.shape[-1], 1)]
    usable = ~np.isnan(correlations) & (np.hypot(*lags_km.T) > COINCIDENT_KM)
    return Pairs(lags_km[usable], correlations[usable], days[usable])


def station_means(series: np.ndarray) -> np.ndarray:
    return ratio(np.nansum(series, axis=(0, 1)), (~np.isnan(series)).sum(axis=(0, 1)))


def anomalies(series: np.ndarray) -> np.ndarray:
    """About each station's own mean, or a wet station would pass for persistence. A gap adds 0 to any sum."""
    return np.where(np.isnan(series), 0, series - station_means(series))


def lag_correlations(series: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Correlation at 1 … `lags` days within a month, pooled over stations, and the pairs of days behind it."""
    known = ~np.isnan(series)
    anomaly = anomalies(series)
    correlations, pairs = np.full(lags, np.nan), np.zeros(lags)
    for index, lag in enumerate(range(1, lags + 1)):
        both = known[:, :-lag] & known[:, lag:]
        before, after = anomaly[:, :-lag][both], anomaly[:, lag:][both]
        pairs[index] = len(before)
        if len(before) >= FEWEST_PAIR_DAYS:
            covariance = np.cov(before, after)
            correlations[index] = ratio(covariance[0, 1], np.sqrt(covariance[0, 0] * covariance[1, 1]))
    return correlations, pairs
