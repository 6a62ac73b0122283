"""Variograms, and their fit to values at stations.

`fit_variogram` takes the moments of many fields that share one variogram; stored models are interpolated with it.
`likely_variogram` and `likely_regression` weigh candidates by their restricted likelihood, which needs no lags and so
serves few stations. The second also takes each station's known error, and covariates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from rainfactor.geostatistics.distance import compact_groups

Shape = Literal["spherical", "exponential"]
FEWEST_STATIONS = 10
MOST_LAGS = 12
PAIRS_PER_LAG = 8
STATIONS_PER_GROUP = 48
NUGGET_SHARES = np.array([0.001, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9])
FEWER_SHARES = np.array([0.02, 0.15, 0.4, 0.75])  # with known errors, each share costs a decomposition
MOST_COVARIATES_AT_ONCE = 3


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

    @property
    def sill(self) -> float:
        return self.partial_sill + self.nugget

    def covariance(self, distance_km: np.ndarray) -> np.ndarray:
        """Between distinct observations. One with itself has the `sill`."""
        return self.partial_sill * correlation(self.shape, distance_km / self.range_km)


def correlation(shape: Shape, lag: np.ndarray) -> np.ndarray:
    """At distances in units of the range."""
    return np.exp(-3 * lag) if shape == "exponential" else 1 - _rise(shape, lag)


def _rise(shape: Shape, lag: np.ndarray) -> np.ndarray:
    if shape == "exponential":
        return -np.expm1(-3 * lag)
    lag = np.minimum(lag, 1)
    return lag * (1.5 - 0.5 * lag * lag)


def _fallback(distance_km: np.ndarray, shape: Shape) -> Variogram:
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
        return _fallback(distance_km, shape)
    if values.shape[1] > 1:
        values = (values - values.mean(axis=0))[:, varies] / spread[varies]
    lag_km, semivariance = _empirical(distance_km, values, farthest_km)
    if len(lag_km) < 3 or lag_km[-1] <= 0 or not semivariance.any():
        return _fallback(distance_km, shape)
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


class Sample(NamedTuple):
    """One field at some stations. `covariates` is (stations, k). Without `error_variance`, values are exact."""

    distance_km: np.ndarray
    values: np.ndarray
    covariates: np.ndarray
    error_variance: np.ndarray | None = None


class Prior(NamedTuple):
    """What is believed before the stations speak: ranges are equally likely in their logarithm, and ln sill is normal.

    `spacing_km` is the distance at which the semivariance matters most.
    """

    range_km: tuple[float, float]
    sill: float
    log_sill_spread: float
    spacing_km: float


class Regression(NamedTuple):
    """The covariates' slopes with their covariance, and the variogram of what they leave."""

    variogram: Variogram
    slopes: np.ndarray
    slope_covariance: np.ndarray


def likely_variogram(distance_km: np.ndarray, values: np.ndarray) -> Variogram:
    """The likelihood-weighted mean of spherical candidates; with few stations the peak is erratic.

    A large network is cut into compact groups that count as independent, each with its own mean. The cost then
    grows only with the number of stations, and the short distances that decide kriging weights decide the fit.
    No two stations may coincide.
    """
    samples = [
        Sample(distance_km[np.ix_(group, group)], values[group] - values[group].mean(), np.empty((len(group), 0)))
        for group in compact_groups(distance_km, STATIONS_PER_GROUP)
        if np.ptp(values[group]) > 0
    ]
    if len(values) < 3 or not samples:
        return _fallback(distance_km, "spherical")
    spacing_km = np.median(np.concatenate([np.partition(sample.distance_km, 1)[:, 1] for sample in samples]))
    range_km = np.geomspace(spacing_km, 4 * np.median([sample.distance_km.max() for sample in samples]), 12)
    products, log_volume = _evidence(samples, "spherical", (range_km, NUGGET_SHARES, np.ones(1)), unknown_mean=True)
    squares, freedom = products[..., 0, 0, 0], sum(len(sample.values) - 1 for sample in samples)
    weight = _normalised(-(freedom * np.log(squares) + log_volume[..., 0]) / 2)  # the sill has a closed form
    sill = float(np.exp((weight * np.log(squares / freedom)).sum()))
    share, log_range = float(weight.sum(axis=0) @ NUGGET_SHARES), weight.sum(axis=1) @ np.log(range_km)
    return Variogram("spherical", sill * (1 - share), float(np.exp(log_range)), sill * share)


def likely_regression(samples: Sequence[Sample], prior: Prior, unknown_mean: bool) -> Regression:
    """Fit `values = covariates · slopes + field + error` to independent samples, by Bayesian model averaging.

    Each candidate is an exponential variogram with a set of covariates, whose slopes are standard normal beforehand.
    It is weighed by its prior and its restricted likelihood, which is the product of how well each station is
    predicted from those before it. So a covariate that predicts nothing gets a slope near 0 (Hoeting et al. 1999).

    Parameters
    ----------
    samples : with known errors, and covariates scaled so that a slope of 1 is plausible
    unknown_mean : whether each sample has a mean of its own. Otherwise the field's mean is 0.
    """
    range_km, spreads = np.geomspace(*prior.range_km, 8), np.linspace(-4, 4, 33)
    sills, count = prior.sill * np.exp(prior.log_sill_spread * spreads), samples[0].covariates.shape[1]
    products, log_volume = _evidence(samples, "exponential", (range_km, FEWER_SHARES, sills), unknown_mean)
    sets = [list(own) for size in range(MOST_COVARIATES_AT_ONCE + 1) for own in combinations(range(count), size)]
    log_weight, fits = [], []
    for own in sets:
        precision, pull = products[..., own, :][..., own] + np.eye(len(own)), products[..., own, -1]
        covariance = np.linalg.inv(precision)
        slopes = (covariance @ pull[..., None])[..., 0]
        misfit = products[..., -1, -1] - (slopes * pull).sum(axis=-1) + log_volume + np.linalg.slogdet(precision)[1]
        # About one covariate is expected to matter, however many are offered.
        log_weight.append(-(misfit + spreads**2) / 2 - len(own) * np.log(max(count, 1)))
        fits.append((slopes, covariance + slopes[..., None] * slopes[..., None, :]))
    weights, mean, square = _normalised(np.array(log_weight)), np.zeros(count), np.zeros((count, count))
    for own, weight, (slopes, squares) in zip(sets, weights, fits, strict=True):
        mean[own] += np.tensordot(weight, slopes, 3)
        square[np.ix_(own, own)] += np.tensordot(weight, squares, 3)

    weight = weights.sum(axis=0)
    share, log_range = float(weight.sum(axis=(0, 2)) @ FEWER_SHARES), weight.sum(axis=(1, 2)) @ np.log(range_km)
    # Range and sill trade against each other, so the sill is set to give the expected semivariance where it matters.
    rises = 1 - np.outer(correlation("exponential", prior.spacing_km / range_km), 1 - FEWER_SHARES)
    unit = Variogram("exponential", 1 - share, float(np.exp(log_range)), share)
    sill = float((weight @ sills * rises).sum() / unit(np.array([prior.spacing_km]))[0])
    variogram = Variogram("exponential", sill * (1 - share), unit.range_km, sill * share)
    return Regression(variogram, mean, square - np.outer(mean, mean))


def _evidence(
    samples: Sequence[Sample], shape: Shape, candidates: tuple[np.ndarray, np.ndarray, np.ndarray], unknown_mean: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For the covariances K of each candidate (range, nugget share, sill): `Zᵀ K⁻¹ Z` and `ln |K|`, over all samples.

    Z holds the covariates and then the values. An unknown mean is integrated out of both.
    """
    range_km, shares, sills = candidates
    all_products, all_volumes = [], []
    for distance_km, values, covariates, error_variance in samples:
        columns = np.column_stack([np.ones(len(values)), covariates, values])
        correlations = correlation(shape, distance_km / range_km[:, None, None])[:, None]
        # Adding a multiple of the unit matrix only shifts the eigenvalues, so one decomposition serves many candidates.
        if error_variance is None:
            eigenvalues, vectors = np.linalg.eigh(correlations)
            variance = sills[:, None] * (shares[:, None] + (1 - shares[:, None]) * eigenvalues.clip(min=0))[:, :, None]
        else:
            error, share = np.sqrt(error_variance)[:, None], shares[:, None, None]
            mixed = (1 - share) * correlations + share * np.eye(len(values))
            eigenvalues, vectors = np.linalg.eigh(mixed / (error * error.T))
            variance, columns = 1 + sills[:, None] * eigenvalues.clip(min=0)[:, :, None], columns / error
        rotated = (vectors.swapaxes(-1, -2) @ columns)[:, :, None]
        products = (rotated / variance[..., None]).swapaxes(-1, -2) @ rotated
        log_volume = np.log(variance).sum(axis=-1)
        if unknown_mean:
            log_volume += np.log(products[..., 0, 0])
            products -= products[..., :1] * products[..., :1, :] / products[..., :1, :1]
        all_products.append(products[..., 1:, 1:])
        all_volumes.append(log_volume)
    return np.sum(all_products, axis=0), np.sum(all_volumes, axis=0)


def _normalised(log_weight: np.ndarray) -> np.ndarray:
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()
