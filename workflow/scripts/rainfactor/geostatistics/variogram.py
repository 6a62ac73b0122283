"""Variograms, and their fit to values at stations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Shape = Literal["spherical", "exponential"]
FEWEST_STATIONS = 10
MOST_LAGS = 12
PAIRS_PER_LAG = 8


@dataclass(frozen=True)
class Variogram:
    """`nugget + partial_sill × shape(distance / range_km)`. An exponential reaches 95 % of its sill at the range."""

    shape: Shape
    partial_sill: float
    range_km: float
    nugget: float
    fitted: bool = True

    def __call__(self, distance_km: np.ndarray) -> np.ndarray:
        """Semivariance between distinct observations, however close: the nugget counts at distance 0 too."""
        semivariance = _rise(self.shape, distance_km / self.range_km)
        semivariance *= self.partial_sill
        semivariance += self.nugget
        return semivariance


def _rise(shape: Shape, lag: np.ndarray) -> np.ndarray:
    if shape == "exponential":
        return -np.expm1(-3 * lag)
    lag = np.minimum(lag, 1)
    return lag * (1.5 - 0.5 * lag * lag)


def fallback_variogram(distance_km: np.ndarray, shape: Shape) -> Variogram:
    """For too few stations, or equal values: no nugget, and the network's width as range."""
    return Variogram(shape, 1.0, max(float(distance_km.max()), 1.0), 0.0, fitted=False)


def fit_variogram(
    distance_km: np.ndarray, values: np.ndarray, shape: Shape = "spherical", farthest_km: float | None = None
) -> Variogram:
    """Weighted least squares on lags of equal pair counts, up to `farthest_km` (default: the nearer 2/3 of pairs).

    `values` is (stations,) or (stations, fields). Several fields share one variogram, in units of their variances.
    """
    values = values.reshape(len(values), -1).astype(float)
    spread = values.std(axis=0)
    varies = spread > 1e-9 * np.abs(values).max(axis=0)
    if len(values) < FEWEST_STATIONS or not varies.any():
        return fallback_variogram(distance_km, shape)
    if values.shape[1] > 1:
        values = (values - values.mean(axis=0))[:, varies] / spread[varies]
    lag_km, semivariance = _empirical(distance_km, values, farthest_km)
    if len(lag_km) < 3 or lag_km[-1] <= 0 or not semivariance.any():
        return fallback_variogram(distance_km, shape)
    # With range and nugget share on a grid, the sill has a closed form.
    range_km = np.geomspace(max(lag_km[0], lag_km[-1] / 50), 2 * lag_km[-1], 40)[:, None, None]
    nugget_share = np.linspace(0, 0.95, 20)[None, :, None]
    curve = nugget_share + (1 - nugget_share) * _rise(shape, lag_km / range_km)
    weight = 1 / np.arange(1, len(lag_km) + 1)  # short lags decide the kriging weights
    sill = (weight * curve * semivariance).sum(axis=-1) / (weight * curve**2).sum(axis=-1)
    misfit = (weight * (sill[..., None] * curve - semivariance) ** 2).sum(axis=-1)
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    share = float(nugget_share[0, best[1], 0])
    return Variogram(shape, float(sill[best]) * (1 - share), float(range_km[best[0], 0, 0]), float(sill[best]) * share)


def _empirical(distance_km: np.ndarray, values: np.ndarray, farthest_km: float | None) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.triu_indices(len(values), 1)
    apart_km = distance_km[first, second]
    near = np.flatnonzero(apart_km <= (np.quantile(apart_km, 2 / 3) if farthest_km is None else farthest_km))
    near = near[np.argsort(apart_km[near], kind="stable")]
    first, second = first[near], second[near]
    products = values @ values.T / values.shape[1]
    halved_squares = (products[first, first] + products[second, second]) / 2 - products[first, second]
    lags = min(MOST_LAGS, len(near) // PAIRS_PER_LAG)
    if not lags:
        return np.empty(0), np.empty(0)
    edges = np.linspace(0, len(near), lags + 1).astype(int)
    counts = np.diff(edges)
    return np.add.reduceat(apart_km[near], edges[:-1]) / counts, np.add.reduceat(halved_squares, edges[:-1]) / counts
