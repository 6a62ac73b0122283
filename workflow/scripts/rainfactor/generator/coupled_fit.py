"""Fitting the coupled model: least squares on the correlations of wet or dry and of the rain, in space and time."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rainfactor.generator.amounts import indicator_link
from rainfactor.generator.correlation import (
    LARGEST_STRETCH,
    LOG_DECAY_BOUNDS,
    Pairs,
    TimeCorrelation,
    anomalies,
    curve_of,
    pair_lags_km,
    pair_sums,
    ratio,
    usable_pairs,
)
from rainfactor.generator.coupled import INTENSITY_TERMS, CoupledModel, Expansion, Latent, Persistence, powers
from rainfactor.generator.model import Climate

DISTANCE_CLASSES, DIRECTION_CLASSES = 12, 6

# The model is evaluated at these lags, and interpolated between them.
LAG_DAYS = np.array([0, 1, 2, 3, 4, 5, 7, 10, 15, 30])
SINGLE_LAGS = np.arange(1, 6)
# Misfits count in units of a correlation's sampling error, 1 / √days, times these weights. The mean over all lags
# of the month sets the variance of monthly totals; it is small and well known, so it counts most.
SPACE_WEIGHT, FIRST_LAG_WEIGHT, MONTH_WEIGHT, GAIN_WEIGHT = 6.0, 6.0, 12.0, 6.0
# If both cannot be met, the rain's persistence goes before that of wet or dry: it makes totals of several days.
INDICATOR_TIME_WEIGHT = 0.5
# Each term's lowest, usual and highest value, and its pull to the usual one, which decides only where data cannot.
TERMS = {
    "log_decay": (LOG_DECAY_BOUNDS[0], 0.0, LOG_DECAY_BOUNDS[1], 0.1),
    "theta": (0.1, 0.5, 0.95, 1.0),
    "along": (-LARGEST_STRETCH, 0.0, LARGEST_STRETCH, 0.5),
    "across": (-LARGEST_STRETCH, 0.0, LARGEST_STRETCH, 0.5),
    "regional_share": (0.0, 0.2, 0.95, 0.5),
    "time_exponent": (0.5, 1.0, 1.8, 1.0),
    "regional_next_day": (0.001, 0.4, 0.95, 0.5),
    "local_next_day": (0.001, 0.2, 0.9, 0.5),
    "regional_year_share": (0.0, 0.02, 0.6, 0.5),
    "local_year_share": (0.0, 0.02, 0.6, 0.5),
}
COUPLING = (0.0, 0.6, 0.98, 0.1)


class _Moments(NamedTuple):
    """`in_space` is for classes of pairs of stations, which lie `lags_km` apart and hold `shares` of the data.

    `in_time` is (2, days), at lags from 0 days: of a station with itself, and with the others. `day_pairs` counts the
    pairs of values behind it. `years` is how many full months a typical station has.
    """

    lags_km: np.ndarray
    shares: np.ndarray
    in_space: np.ndarray
    in_time: np.ndarray
    day_pairs: np.ndarray
    years: float


def _moments_of(series: np.ndarray, lags_km: np.ndarray) -> _Moments:
    """`series` is (years, days, stations), and `lags_km` is for all pairs of stations."""
    known = ~np.isnan(series)
    day_pairs = _lagged_sums(known.astype(float))
    covariance = np.nan_to_num(ratio(_lagged_sums(anomalies(series)), day_pairs))
    station_days = known.sum(axis=(0, 1))
    years = float(np.average(station_days, weights=station_days)) / series.shape[1]
    return _Moments(*_classes(usable_pairs(series, lags_km)), covariance / covariance[0, 0], day_pairs, years)


def _classes(pairs: Pairs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of like distance and direction are pooled, so that a fit takes as long for any network."""
    lags_km, correlations, days = pairs
    distance_km, angle = np.hypot(*lags_km.T), np.arctan2(lags_km[:, 1], lags_km[:, 0]) % np.pi
    # Narrow classes at short distances, where the correlation falls fastest.
    edges_km = np.quantile(distance_km, np.linspace(0, 1, DISTANCE_CLASSES + 1)[1:-1] ** 2)
    label = np.searchsorted(edges_km, distance_km) * (DIRECTION_CLASSES + 1) + angle * DIRECTION_CLASSES // np.pi
    _, member = np.unique(label, return_inverse=True)
    class_days = np.bincount(member, days)
    km, towards, mean = (
        np.bincount(member, days * values) / class_days for values in (distance_km, angle, correlations)
    )
    return np.column_stack([km * np.cos(towards), km * np.sin(towards)]), class_days / class_days.sum(), mean


def _lagged_sums(values: np.ndarray) -> np.ndarray:
    """Sums of products at each lag: within stations, and between them."""
    network = values.sum(axis=-1)
    own = np.tensordot(values, values, ([0, 2], [0, 2]))
    return np.array([[np.trace(days, lag) for lag in range(len(own))] for days in (own, network.T @ network - own)])


def gain_when_both_wet(amount_mm: np.ndarray) -> float:
    """The amounts of days when another station is wet too, over the stations' own mean wet amounts."""
    count, total_mm, *_ = pair_sums(amount_mm)
    own_mm = np.nan_to_num(ratio(np.diag(total_mm), np.diag(count)))
    others = ~np.eye(len(count), dtype=bool)
    return float(total_mm[others].sum() / (count * own_mm)[others].sum())


def fit_coupled(climate: Climate, indicator: np.ndarray, field_mm: np.ndarray) -> CoupledModel:
    """Fit U, V and their coupling to the record's correlations in space and time.

    Least squares match the correlations of wet or dry and of the rain, by classes of distance and direction and by lag
    in days, and the gain in amount on days when another station is wet too. Misfits count in units of their sampling
    error.

    Parameters
    ----------
    climate
        The month's rain at single places.
    indicator
        (years, days, stations): 1 where wet, 0 where dry, NaN where missing.
    field_mm
        The rain in mm, in the same shape and free of the stations' factors.
    """
    lags_km = pair_lags_km(climate.places_km)
    wet = _Target(_moments_of(indicator, lags_km), INDICATOR_TIME_WEIGHT)
    rain = _Target(_moments_of(field_mm, lags_km))
    link, gain = indicator_link(climate.wet_probability), gain_when_both_wet(np.where(indicator == 1, field_mm, np.nan))
    expansion_at, count = lru_cache(partial(Expansion, climate)), len(TERMS)

    # The search varies one term at a time, so most of its steps leave one field as it was.
    @lru_cache
    def given_occurrence(coupling: float, *terms: float) -> tuple[np.ndarray, np.ndarray]:
        occurrence, expansion = rain.latent(terms), expansion_at(coupling)
        sampled = rain.sampled(occurrence)
        excess_gain = expansion.gain_when_both_wet(sampled[1:, 0], rain.moments.shares) - gain
        misfits = np.append(wet.misfit(link(wet.sampled(occurrence))), GAIN_WEIGHT * rain.precision * excess_gain)
        return misfits, expansion.series_in_intensity(sampled)

    @lru_cache
    def given_intensity(*terms: float) -> np.ndarray:
        return powers(rain.sampled(rain.latent(terms)), INTENSITY_TERMS)

    def misfit(terms: np.ndarray) -> np.ndarray:
        misfits, series = given_occurrence(terms[-1], *terms[:count])
        return np.append(misfits, rain.misfit((series * given_intensity(*terms[count:-1])).sum(axis=0)))

    found = _solve(misfit, [*TERMS.values(), *TERMS.values(), COUPLING])
    occurrence, intensity = rain.latent(found[:count]), rain.latent(found[count:-1])
    return CoupledModel(**climate.shared(), occurrence=occurrence, intensity=intensity, coupling=found[-1])


def _solve(misfit: Callable[[np.ndarray], np.ndarray], terms: Sequence[tuple[float, ...]]) -> list[float]:
    lowest, usual, highest, pull = np.transpose(terms)

    def with_pull(values: np.ndarray) -> np.ndarray:
        return np.append(misfit(values), pull * (values - usual))

    return least_squares(with_pull, usual, bounds=(lowest, highest), x_scale="jac", ftol=3e-3).x.tolist()


class _Target:
    """One series' moments, and how far a model's correlations are from them."""

    def __init__(self, moments: _Moments, time_weight: float = 1) -> None:
        self.moments, self._time_weight = moments, time_weight
        days = moments.in_time.shape[1]
        self.precision = float(np.sqrt(moments.years * days))
        self._typical_km = float(moments.shares @ np.hypot(*moments.lags_km.T))
        self._x_km, self._y_km = np.vstack([[0, 0], moments.lags_km]).T[..., None]
        self._to_all_lags = np.array([np.interp(np.arange(days), LAG_DAYS, one) for one in np.eye(len(LAG_DAYS))])
        both_ways = moments.day_pairs * np.where(np.arange(days), 2, 1)
        self._lag_shares = both_ways / both_ways.sum(axis=1, keepdims=True)
        self._lag_weights = FIRST_LAG_WEIGHT / SINGLE_LAGS * (moments.day_pairs[:, SINGLE_LAGS] > 0)

    def latent(self, terms: Sequence[float]) -> Latent:
        share, exponent, regional_next_day, local_next_day, regional_year, local_year = terms[4:]

        def persistence(next_day: float, year_share: float) -> Persistence:
            return Persistence(TimeCorrelation(float((-np.log(next_day)) ** (-1 / exponent)), exponent), year_share)

        in_time = persistence(regional_next_day, regional_year), persistence(local_next_day, local_year)
        return Latent(share, curve_of(np.array(terms[:4]), self._typical_km), *in_time)

    def sampled(self, latent: Latent) -> np.ndarray:
        """(a station itself and then each class of pairs, `LAG_DAYS`)."""
        return latent(self._x_km, self._y_km, LAG_DAYS)

    def misfit(self, correlations: np.ndarray) -> np.ndarray:
        """`correlations` is laid out as by `sampled`."""
        moments = self.moments
        in_time = np.stack([correlations[0], moments.shares @ correlations[1:]]) @ self._to_all_lags
        # The record's correlations are about its own mean, which takes up a part of the years' variance.
        lost = (in_time * self._lag_shares).sum(axis=1, keepdims=True) / max(moments.years, 1)
        in_time = (in_time - lost) / (1 - lost[0]) - moments.in_time
        in_space = (correlations[1:, 0] - lost[1]) / (1 - lost[0]) - moments.in_space
        parts = (
            SPACE_WEIGHT * np.sqrt(moments.shares) * in_space,
            self._time_weight * (self._lag_weights * in_time[:, SINGLE_LAGS]).ravel(),
            self._time_weight * MONTH_WEIGHT * (in_time * self._lag_shares).sum(axis=1),
        )
        return self.precision * np.concatenate(parts)
