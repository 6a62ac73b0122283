"""Variograms, and their fit to values at stations.

`fit_variogram` takes the moments of many fields that share one variogram; stored models are interpolated with it.
`likely_variogram` and `likely_regression` weigh candidates by their restricted likelihood, which needs no lags and so
serves few stations. The second also takes each station's known error, and covariates.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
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
# Candidates for the shares of a sill that are fine, local and broad.
SCALE_SHARES = np.array([(f, (1 - f) * (1 - b), (1 - f) * b) for f in (0.03, 0.25, 0.6) for b in (0.1, 0.5, 0.85)])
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


@dataclass(frozen=True)
class Covariance:
    """A sum of exponential structures. One whose range is below the stations' spacing acts as a nugget."""

    sills: np.ndarray
    range_km: np.ndarray

    def __call__(self, distance_km: np.ndarray) -> np.ndarray:
        parts = zip(self.sills, self.range_km, strict=True)
        return reduce(np.add, (sill * correlation("exponential", distance_km / km) for sill, km in parts))

    def __mul__(self, factor: float) -> "Covariance":
        return Covariance(factor * self.sills, self.range_km)


class Sample(NamedTuple):
    """One field at some stations. `covariates` is (stations, k). Without `error_variance`, values are exact."""

    distance_km: np.ndarray
    values: np.ndarray
    covariates: np.ndarray
    error_variance: np.ndarray | None = None


class Prior(NamedTuple):
    """What is believed before the stations speak: ln of the local range is uniform, and ln sill is normal."""

    fine_km: float
    local_km: tuple[float, float]
    broad_km: float
    sill: float
    log_sill_spread: float


class Regression(NamedTuple):
    """The covariates' slopes with their covariance, and the covariance in space of what they leave."""

    covariance: Covariance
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
    products, log_volume = _summed(_terms(sample, *_exact_spectra(sample, range_km), True) for sample in samples)
    squares, freedom = products[..., 0, 0, 0], sum(len(sample.values) - 1 for sample in samples)
    weight = _normalised(-(freedom * np.log(squares) + log_volume[..., 0]) / 2)  # the sill has a closed form
    sill = float(np.exp((weight * np.log(squares / freedom)).sum()))
    share, log_range = float(weight.sum(axis=0) @ NUGGET_SHARES), weight.sum(axis=1) @ np.log(range_km)
    return Variogram("spherical", sill * (1 - share), float(np.exp(log_range)), sill * share)


def likely_regression(samples: Sequence[Sample], prior: Prior, unknown_mean: bool) -> Regression:
    """Fit `values = covariates · slopes + field + error` to independent samples, by Bayesian model averaging.

    Each candidate is a `Covariance` with a set of covariates, whose slopes are standard normal beforehand.
    It is weighed by its prior and its restricted likelihood, which is the product of how well each station is
    predicted from those before it. So a covariate that predicts nothing gets a slope near 0 (Hoeting et al. 1999).

    Parameters
    ----------
    samples : with known errors, and covariates scaled so that a slope of 1 is plausible
    unknown_mean : whether each sample has a mean of its own. Otherwise the field's mean is 0.
    """
    range_km, spreads = np.geomspace(*prior.local_km, 5), np.linspace(-4, 4, 33)
    sills, count = prior.sill * np.exp(prior.log_sill_spread * spreads), samples[0].covariates.shape[1]
    products, log_volume = _summed(
        _terms(sample, *_noisy_spectra(sample, prior, range_km, sills), unknown_mean) for sample in samples
    )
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

    by_sill = weights.sum(axis=0) @ sills
    local = by_sill @ SCALE_SHARES[:, 1]
    ranges_km = np.array([prior.fine_km, np.exp(local @ np.log(range_km) / local.sum()), prior.broad_km])
    return Regression(Covariance(by_sill.sum(axis=0) @ SCALE_SHARES, ranges_km), mean, square - np.outer(mean, mean))


def _exact_spectra(sample: Sample, range_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A nugget only shifts the eigenvalues, so one decomposition for each range serves every share."""
    eigenvalues, vectors = np.linalg.eigh(correlation("spherical", sample.distance_km / range_km[:, None, None, None]))
    shares = NUGGET_SHARES[:, None]
    return vectors, (shares + (1 - shares) * eigenvalues.clip(min=0))[:, :, None]


def _noisy_spectra(
    sample: Sample, prior: Prior, range_km: np.ndarray, sills: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """In units of the stations' errors, one decomposition for each range and share serves every sill."""
    assert sample.error_variance is not None
    scales = zip(
        SCALE_SHARES.T[..., None, None], (prior.fine_km, range_km[:, None, None, None], prior.broad_km), strict=True
    )
    mixed = sum(share * correlation("exponential", sample.distance_km / km) for share, km in scales)
    error = np.sqrt(sample.error_variance)[:, None]
    eigenvalues, vectors = np.linalg.eigh(mixed / (error * error.T))
    return vectors / error, 1 + sills[:, None] * eigenvalues.clip(min=0)[:, :, None]


def _terms(
    sample: Sample, vectors: np.ndarray, variance: np.ndarray, unknown_mean: bool
) -> tuple[np.ndarray, np.ndarray]:
    """`Zᵀ K⁻¹ Z` and `ln |K|` for the covariances K of each (range, share, sill), given by their spectra.

    Z holds the covariates and then the values. An unknown mean is integrated out of both.
    """
    columns = np.column_stack([np.ones(len(sample.values)), sample.covariates, sample.values])
    rotated = (vectors.swapaxes(-1, -2) @ columns)[:, :, None]
    products, log_volume = (rotated / variance[..., None]).swapaxes(-1, -2) @ rotated, np.log(variance).sum(axis=-1)
    if unknown_mean:
        log_volume += np.log(products[..., 0, 0])
        products -= products[..., :1] * products[..., :1, :] / products[..., :1, :1]
    return products[..., 1:, 1:], log_volume


def _summed(terms: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return reduce(lambda total, own: (total[0] + own[0], total[1] + own[1]), terms)


def _normalised(log_weight: np.ndarray) -> np.ndarray:
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()
