"""Correlations in space and time: those of records with gaps, and the functions that are fitted to them.

A record is (years, days, stations) in mm, NaN where missing.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rainfactor.generator.amounts import Link
from rainfactor.geostatistics.distance import COINCIDENT_KM

SERIES = ("indicator", "amount", "field")
FEWEST_PAIR_DAYS = 10
ROUNDING_MM = 1e-6

# Beyond θ = 1 the function is not positive definite.
THETA_BOUNDS = (0.03, 1.0)
LOG_DECAY_BOUNDS = (-7.0, 4.0)
LARGEST_STRETCH = 3.0
TIME_EXPONENT_BOUNDS = (0.3, 1.8)
LAGS_FOR_REPAIR = 500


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


def _station_means(series: np.ndarray) -> np.ndarray:
    return ratio(np.nansum(series, axis=(0, 1)), (~np.isnan(series)).sum(axis=(0, 1)))


def anomalies(series: np.ndarray) -> np.ndarray:
    """About each station's own mean, or a wet station would pass for persistence. A gap adds 0 to any sum."""
    return np.where(np.isnan(series), 0, series - _station_means(series))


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


@dataclass(frozen=True)
class SpatialCorrelation:
    """exp(−(α x² + β x y + γ y²)^θ), with x east and y north in km."""

    alpha: float
    beta: float
    gamma: float
    theta: float

    def squared_distance(self, x_km: Any, y_km: Any) -> np.ndarray:
        return self.alpha * x_km**2 + self.beta * x_km * y_km + self.gamma * y_km**2

    def __call__(self, x_km: Any, y_km: Any) -> np.ndarray:
        return np.exp(-(self.squared_distance(x_km, y_km) ** self.theta))

    def between(self, origins_km: np.ndarray, targets_km: np.ndarray) -> np.ndarray:
        """(origins, targets), for places given as rows of x and y."""
        return self(origins_km[:, :1] - targets_km[:, 0], origins_km[:, 1:] - targets_km[:, 1])

    def rescaled(self, factor: float, theta: float) -> "SpatialCorrelation":
        """The same ellipses, with the squared distance multiplied by `factor`."""
        return SpatialCorrelation(*map(float, (factor * self.alpha, factor * self.beta, factor * self.gamma, theta)))

    def ellipse(self) -> dict[str, float]:
        """The distances at which it falls to 1/e, and the bearing of the longer, clockwise from north."""
        values, vectors = np.linalg.eigh([[self.alpha, self.beta / 2], [self.beta / 2, self.gamma]])
        long_km, short_km = (values**-0.5).tolist()
        bearing = float(np.degrees(np.arctan2(*vectors[:, 0])) % 180)
        return {"long_km": long_km, "short_km": short_km, "bearing_degrees": bearing}


@dataclass(frozen=True)
class TimeCorrelation:
    """exp(−(lag / scale_days)^exponent)."""

    scale_days: float
    exponent: float

    def __call__(self, lag_days: np.ndarray) -> np.ndarray:
        return np.exp(-((np.abs(lag_days) / self.scale_days) ** self.exponent))

    def matrix(self, days: int) -> np.ndarray:
        return self(np.subtract.outer(np.arange(days), np.arange(days)))


def curve_of(terms: np.ndarray, typical_km: float) -> SpatialCorrelation:
    """From the terms that a fit varies: the log of the decay over `typical_km`, θ, and two stretches."""
    log_decay, theta, along, across = terms
    # The exponential of [[along, across], [across, −along]]: an ellipse of unit area.
    stretch = np.hypot(along, across)
    even, odd = np.cosh(stretch), np.sinh(stretch) / stretch if stretch else 1.0
    unit = SpatialCorrelation(even + odd * along, 2 * odd * across, even - odd * along, theta)
    return unit.rescaled(np.exp(log_decay / theta) / typical_km**2, theta)


def fit_spatial(lags_km: np.ndarray, correlations: np.ndarray, days: np.ndarray) -> SpatialCorrelation:
    """Fit exp(−(α x² + β x y + γ y²)^θ) to the correlations of pairs of stations, by weighted least squares.

    The terms that are varied keep any result positive definite.

    Parameters
    ----------
    lags_km
        (pairs, 2): how far east and north one station lies of the other, in km.
    correlations
        Each pair's correlation.
    days
        The days behind each correlation, which are its weight.

    References
    ----------
    Ogorodnikov and Sereseva (2015), Multiplicative numerical stochastic model of daily sums of liquid precipitation
    fields.
    """
    typical_km = float(np.median(np.hypot(*lags_km.T)))

    def misfit(terms: np.ndarray) -> np.ndarray:
        # The last two entries keep the ellipse round where the stations cannot tell, as along a line.
        return np.concatenate([np.sqrt(days) * (curve_of(terms, typical_km)(*lags_km.T) - correlations), terms[2:]])

    stretches = (-LARGEST_STRETCH, LARGEST_STRETCH)
    bounds = np.transpose([LOG_DECAY_BOUNDS, THETA_BOUNDS, stretches, stretches])
    log_decay = np.log(-np.log(np.clip(np.median(correlations), 0.02, 0.98)))
    return curve_of(least_squares(misfit, [log_decay, 0.4, 0, 0], bounds=bounds).x, typical_km)


def gaussian_counterpart(target: SpatialCorrelation, link: Link, lags_km: np.ndarray) -> SpatialCorrelation:
    """Find the correlation that a Gaussian field needs, so that what is made from it correlates as `target`.

    Inverting the link lag by lag need not give a positive definite function. So the result is the function of the same
    family and ellipses whose image under the link is nearest to the target.

    Parameters
    ----------
    target
        The correlation of the indicators or amounts.
    link
        From the Gaussian field's correlation to theirs.
    lags_km
        (pairs, 2): the lags at which the two are compared, in km.
    """
    squared = np.quantile(target.squared_distance(*lags_km.T), np.linspace(0, 1, LAGS_FOR_REPAIR))
    typical, wanted = np.median(squared), np.exp(-(squared**target.theta))

    def misfit(terms: np.ndarray) -> np.ndarray:
        return link(np.exp(-np.exp(terms[0]) * (squared / typical) ** terms[1])) - wanted

    bounds = np.transpose([LOG_DECAY_BOUNDS, THETA_BOUNDS])
    start = np.clip([target.theta * np.log(typical), target.theta], *bounds)
    log_decay, theta = least_squares(misfit, start, bounds=bounds).x
    return target.rescaled(np.exp(log_decay / theta) / typical, theta)


def fit_in_time(correlations: np.ndarray, pairs: np.ndarray, link: Link) -> TimeCorrelation:
    """The Gaussian correlation whose image under `link` fits `correlations` at lags of 1, 2, … days."""
    lag_days = np.arange(1, len(correlations) + 1)
    weight = np.sqrt(pairs) / lag_days  # spells hang mostly on the first lag

    def misfit(terms: np.ndarray) -> np.ndarray:
        residual = link(TimeCorrelation(np.exp(terms[0]), terms[1])(lag_days)) - correlations
        # The last entry prefers an exponential where the lags cannot tell.
        return np.append(np.where(np.isnan(residual), 0, weight * residual), terms[1] - 1)

    bounds = np.transpose([(-4, 4), TIME_EXPONENT_BOUNDS])
    log_scale, exponent = least_squares(misfit, [0, 1], bounds=bounds).x
    return TimeCorrelation(float(np.exp(log_scale)), float(exponent))
