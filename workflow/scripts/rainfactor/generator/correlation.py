"""Correlation functions in space and time, and their least-squares fits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from rainfactor.generator.latent import Link

# Beyond θ = 1 the function is not positive definite.
THETA_BOUNDS = (0.03, 1.0)
LOG_DECAY_BOUNDS = (-7.0, 4.0)
LARGEST_STRETCH = 3.0
TIME_EXPONENT_BOUNDS = (0.3, 1.8)
LAGS_FOR_REPAIR = 500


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
    """Each pair of stations counts by the `days` behind its correlation. Any result is positive definite."""
    typical_km = float(np.median(np.hypot(*lags_km.T)))

    def misfit(terms: np.ndarray) -> np.ndarray:
        # The last two entries keep the ellipse round where the stations cannot tell, as along a line.
        return np.concatenate([np.sqrt(days) * (curve_of(terms, typical_km)(*lags_km.T) - correlations), terms[2:]])

    stretches = (-LARGEST_STRETCH, LARGEST_STRETCH)
    bounds = np.transpose([LOG_DECAY_BOUNDS, THETA_BOUNDS, stretches, stretches])
    log_decay = np.log(-np.log(np.clip(np.median(correlations), 0.02, 0.98)))
    return curve_of(least_squares(misfit, [log_decay, 0.4, 0, 0], bounds=bounds).x, typical_km)


def gaussian_counterpart(target: SpatialCorrelation, link: Link, lags_km: np.ndarray) -> SpatialCorrelation:
    """The function with the same ellipses whose image under `link` is nearest to `target` at these lags.

    Inverting the link lag by lag need not give a positive definite function. Staying in the family does.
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
