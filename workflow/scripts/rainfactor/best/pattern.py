"""The pattern in space of a long-term mean, by regression kriging of its logarithm.

ln mean(s) = intercept + slopes · covariates(s) + field(s) + storms(s) + the station's error + shared errors

The years tell how large the chance of storms is and how far it reaches. So it is not taken for a lasting pattern.
"""

from typing import NamedTuple

import numpy as np

from rainfactor.best.evidence import known_mean
from rainfactor.geostatistics.distance import compact_groups, distances_km, nearest_places
from rainfactor.geostatistics.kriging import Kriging
from rainfactor.geostatistics.variogram import Covariance, Prior, Sample, likely_regression

# Before any gauge is read, ln R is taken to vary by this much across 100 km, and twice as much across 1,600 km.
USUAL_SPREAD, SPREAD_POWER, LOG_SILL_SPREAD = 0.2, 0.25, 1.5
SHORTEST_KM, MOST_STATIONS_AT_ONCE = 5.0, 256
# A few storms make most of a mean, so its chance has heavy tails. Beyond so many standard deviations from the others'
# estimate, a station's error grows with its misfit, up to so many times its usual variance.
TAILS_FROM, TAILS_UP_TO = 1.5, 4.0
# A station is doubted if it lies so many standard deviations, and by such a factor, from what the others give.
SUSPECT, DOUBTED, DOUBTED_FACTOR = 2.0, 4.0, 1.5
FEWEST_TO_DOUBT = 4
DOUBT = 10.0  # times its squared misfit is added to such a station's error variance


class Storms(NamedTuple):
    """The chance that is left in ln of a mean over the map's years. `local_variance` is each station's own part."""

    covariance: Covariance
    local_variance: np.ndarray


class Means(NamedTuple):
    """ln of the stations' means. `covariates` are (stations, k), NaN where unknown, and scaled for slopes near 1.

    `shared_errors` is (stations, causes): standard deviations of errors that are one draw for the whole network.
    The slopes stay at `expected_slopes` unless the stations show otherwise.
    """

    vectors: np.ndarray
    log_mean: np.ndarray
    error_variance: np.ndarray
    storms: Storms
    covariates: np.ndarray
    shared_errors: np.ndarray
    expected_slopes: np.ndarray | float = 0.0


class Pattern:
    """`doubt` adds to each station's error variance. `width_km` is the size of the region to be mapped."""

    def __init__(self, means: Means, width_km: float, doubt: np.ndarray) -> None:
        self._means, self._width_km, self._doubt = means, max(width_km, 4 * SHORTEST_KM), doubt
        self._centre = np.nan_to_num(known_mean(means.covariates.T))
        self._variety = np.nan_to_num(known_mean((means.covariates - self._centre).T ** 2))
        spacing_km = self._width_km / 2
        if len(doubt) > 1:
            nearest_km = nearest_places(means.vectors, means.vectors, 2)[0][:, 1]
            spacing_km = float(np.clip(np.median(nearest_km), SHORTEST_KM / 5, spacing_km))
        sill = (USUAL_SPREAD * (self._width_km / 100) ** SPREAD_POWER) ** 2
        prior = Prior(spacing_km / 4, (spacing_km, self._width_km), 3 * self._width_km, sill, LOG_SILL_SPREAD)

        distance_km, errors = distances_km(means.vectors, means.vectors), means.error_variance + doubt
        self._covariates, is_unknown = np.nan_to_num(means.covariates - self._centre), np.isnan(means.covariates)
        centred = means.log_mean - means.log_mean.mean() - (self._covariates * means.expected_slopes).sum(axis=1)
        noise = errors + means.storms.local_variance + is_unknown @ self._variety
        samples = [
            Sample(distance_km[np.ix_(group, group)], centred[group], self._covariates[group], noise[group])
            for group in compact_groups(distance_km, MOST_STATIONS_AT_ONCE)
        ]
        self.field, change, self._slope_covariance = likely_regression(samples, prior, unknown_mean=True)
        self.slopes = means.expected_slopes + change
        covariance = self._covariance(distance_km) + means.shared_errors @ means.shared_errors.T
        errors = errors + is_unknown @ (self._variety * self.slopes**2)
        self._kriging = Kriging.solve(covariance, np.ones((len(errors), 1)), errors)
        self._residuals = means.log_mean - self._covariates @ self.slopes
        if len(errors) > 2:
            misfit = self._residuals - self._kriging.left_out(self._residuals[:, None])[:, 0]
            tails = misfit**2 - TAILS_FROM**2 * self._kriging.left_out_variance
            tails = tails.clip(0, TAILS_UP_TO * (means.error_variance + means.storms.local_variance))
            self._doubt, self._kriging = (
                doubt + tails,
                Kriging.solve(covariance, np.ones((len(errors), 1)), errors + tails),
            )

    def at(
        self, vectors: np.ndarray, covariates: np.ndarray, weights: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """ln of the median at each place, and the variance of its error. With `weights`, those of their mean."""
        terms = np.ones((len(vectors), len(self._residuals) + 1))
        terms[:, :-1] = self._covariance(distances_km(vectors, self._means.vectors))
        is_unknown, covariates = np.isnan(covariates), np.nan_to_num(covariates - self._centre)
        # A slope is followed beyond the stations by as much again as they span, and the error goes on growing.
        low, high = self._covariates.min(axis=0), self._covariates.max(axis=0)
        followed, own_variance = covariates.clip(2 * low - high, 2 * high - low), self._covariance(np.zeros(1))
        if weights is not None:
            own_variance = weights @ self._covariance(distances_km(vectors, vectors)) @ weights
            terms, is_unknown, covariates, followed = (
                weights[None] @ x for x in (terms, is_unknown, covariates, followed)
            )
        of_stations = self._kriging.weights(terms)
        beyond = covariates - of_stations @ self._covariates
        variance = self._kriging.variance(terms, own_variance) + (beyond @ self._slope_covariance * beyond).sum(axis=1)
        variance += is_unknown @ (self._variety * self.slopes**2) + ((covariates - followed) @ self.slopes) ** 2
        return of_stations @ self._residuals + followed @ self.slopes, variance

    @property
    def unexplained_variance(self) -> float:
        """Of the field at a typical station that is left out."""
        if len(self._doubt) < 2:
            return 0.0
        return max(float(np.median(self._kriging.left_out_variance - self._means.error_variance - self._doubt)), 0)

    def outliers(self) -> np.ndarray:
        """ln of each station's ratio to what the others give, where that is beyond belief; 0 elsewhere.

        An outlier widens the fitted variogram and hides in it, so suspects are judged by a fit that weighs them down.
        """
        count = len(self._doubt)
        if count < FEWEST_TO_DOUBT:
            return np.zeros(count)
        misfit, score = self._left_out()
        worst = np.argsort(-score)[: max(count // 5, 1)]
        suspects = worst[
            ((score[worst] > SUSPECT) | (worst == worst[0])) & (np.abs(misfit[worst]) > np.log(DOUBTED_FACTOR))
        ]
        if not len(suspects):
            return np.zeros(count)
        doubt = np.zeros(count)
        doubt[suspects] = DOUBT * misfit[suspects] ** 2
        misfit, score = Pattern(self._means, self._width_km, doubt)._left_out()
        return np.where((doubt > 0) & (score > DOUBTED) & (np.abs(misfit) > np.log(DOUBTED_FACTOR)), misfit, 0)

    def _covariance(self, distance_km: np.ndarray) -> np.ndarray:
        return self.field(distance_km) + self._means.storms.covariance(distance_km)

    def _left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each station's misfit to the others, and its size in standard deviations."""
        columns = np.column_stack([self._residuals, self._covariates])
        misfits = columns - self._kriging.left_out(columns)
        variance = self._kriging.left_out_variance - self._doubt
        variance += (misfits[:, 1:] @ self._slope_covariance * misfits[:, 1:]).sum(axis=1)
        return misfits[:, 0], np.abs(misfits[:, 0]) / np.sqrt(variance)
