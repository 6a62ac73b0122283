"""Fields that honour one day's gauge values.

A wet gauge fixes the score behind its amount, but only bounds the one behind its indicator, so those are sampled
first. Kriging the difference from the scores then turns each free field into a conditional one.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtri_exp

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.generator.correlation import SpatialCorrelation, split_series
from rainfactor.generator.coupled import CoupledModel, mixed_scores, own_weight, with_regional
from rainfactor.generator.gaussian_fields import lower_root
from rainfactor.generator.layout import cell_places_km
from rainfactor.generator.model import Model, scale_amounts
from rainfactor.generator.simulate import Stream, random_stream, simulator_for
from rainfactor.geostatistics.kriging import TARGETS_PER_BLOCK, Kriging, merge_coincident

CHAINS = 128
SWEEP_BOUNDS = (100, 5000)
RELAXATION_TIMES = 5


def day_of_model(text: str, model: Model | CoupledModel) -> date:
    """The date in a requested file's path."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(text, "this is not a date", "Give a day as YYYY-MM-DD.") from None
    if day.month != model.month:
        raise InputError(text, f"this day is not in month {model.month:02d}", f"Ask for it under {day.month:02d}/.")
    return day


class _Covariance(NamedTuple):
    """Of one Gaussian field on one day, between places given by their numbers."""

    local: SpatialCorrelation
    regional_share: np.ndarray
    places_km: np.ndarray

    def __call__(self, rows: np.ndarray, columns: np.ndarray | slice) -> np.ndarray:
        local = self.local.between(self.places_km[rows], self.places_km[columns])
        return with_regional(local, self.regional_share[rows, None], self.regional_share[columns])


def _dependence(model: Model | CoupledModel, grid: Grid) -> tuple[_Covariance, _Covariance, float]:
    """U, V and their coupling. The paper's model has neither a coupling nor regional parts."""
    places_km = np.concatenate([cell_places_km(grid), model.places_km])
    if isinstance(model, Model):
        local, shares, coupling = (model.indicator.gaussian, model.amount.gaussian), [np.zeros(len(places_km))] * 2, 0.0
    else:
        local, shares = (model.occurrence.local, model.intensity.local), model.regional_shares(grid)
        coupling = model.coupling
    return _Covariance(local[0], shares[0], places_km), _Covariance(local[1], shares[1], places_km), coupling


class Conditioner:
    """Simulates fields that honour one day's gauge values.

    U at the gauges is drawn by Gibbs sampling, on the side of its cut that each gauge shows. A free field Z then
    becomes Z + Σ wᵢ (zᵢ − Z(xᵢ)), with the weights of simple kriging. U, V and W are as in `coupled`.

    Parameters
    ----------
    model
        The month's fitted model.
    grid
        In the model's plane.
    day
        It labels the random numbers.
    gauge_mm
        The day's sum in mm, or NaN, at each of the model's stations.
    """

    def __init__(self, model: Model | CoupledModel, grid: Grid, day: date, gauge_mm: np.ndarray) -> None:
        if np.isnan(gauge_mm).all():
            found = f"none of the model's {len(gauge_mm)} stations has a daily sum on {day}, and 1 is needed"
            raise InputError("config, condition_on", found, "Choose a day within the record.")
        self.simulator = simulator_for(model, grid, days=1)
        self._label = day.toordinal()
        series = split_series(gauge_mm, model.threshold_mm)
        self._gauge_mm = series["field"]
        cells, margins = grid.width * grid.height, model.margins(grid)

        known = _separate(np.flatnonzero(~np.isnan(gauge_mm)), model.places_km)
        self._is_wet = series["indicator"][known] == 1
        wet = known[self._is_wet]
        self._known, self._wet = cells + known, cells + wet
        self._cuts = margins.wet_below[self._known]
        occurrence, intensity, self._coupling = _dependence(model, grid)
        self._occurrence_weights = _kriging_weights(occurrence, self._known)
        self._intensity_weights = _kriging_weights(intensity, self._wet)

        pooled_mm = scale_amounts(gauge_mm[wet], 1 / margins.amount_factor[self._wet], model.threshold_mm)
        self._mixed = model.amounts.score_of(pooled_mm)
        if self._coupling:
            self._mixed = mixed_scores(self._mixed, self._cuts[self._is_wet], self._coupling)
        self._mean, self._covariance = self._given_amounts(occurrence, intensity)

    def _given_amounts(self, occurrence: _Covariance, intensity: _Covariance) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of U at the gauges, given W at the wet ones."""
        of_mixed = self._coupling**2 * occurrence(self._wet, self._wet)
        of_mixed += own_weight(self._coupling) ** 2 * intensity(self._wet, self._wet)
        with_mixed = -self._coupling * occurrence(self._wet, self._known)
        weights = linalg.cho_solve((lower_root(of_mixed), True), with_mixed)
        return self._mixed @ weights, occurrence(self._known, self._known) - with_mixed.T @ weights

    def realisations(self, seed: int, count: int) -> Iterator[np.ndarray]:
        """Each is (1, cells and then stations) in mm."""
        for index in range(count):
            block, chain = divmod(index, CHAINS)
            if not chain:
                random = random_stream(seed, Stream.GAUGE_SCORES, self._label, block)
                scores = self._mean + truncated_scores(self._covariance, self._cuts - self._mean, self._is_wet, random)
            yield self._field(scores[chain], random_stream(seed, Stream.CONDITIONED, self._label, index))

    def _field(self, gauge_occurrence: np.ndarray, random: np.random.Generator) -> np.ndarray:
        gauge_intensity = (self._mixed + self._coupling * gauge_occurrence[self._is_wet]) / own_weight(self._coupling)
        occurrence, intensity = self.simulator.scores(random)
        occurrence += (gauge_occurrence - occurrence[:, self._known]) @ self._occurrence_weights
        intensity += (gauge_intensity - intensity[:, self._wet]) @ self._intensity_weights
        depth_mm = self.simulator.rain(occurrence, intensity).depth_mm
        # Kriging has already met the gauges, but for rounding, the smallest amounts and twins at one place.
        np.copyto(depth_mm[0, -len(self._gauge_mm) :], self._gauge_mm, where=~np.isnan(self._gauge_mm))
        return depth_mm


def _separate(stations: np.ndarray, places_km: np.ndarray) -> np.ndarray:
    """The first of any stations at one place: a field cannot take two values there."""
    return stations[merge_coincident(cdist(places_km[stations], places_km[stations]))[0]]


def _kriging_weights(covariance: _Covariance, given: np.ndarray) -> np.ndarray:
    """Simple kriging, since the mean is known to be 0, as (given, places)."""
    places = len(covariance.places_km)
    weights, kriging = np.empty((len(given), places)), Kriging.solve(covariance(given, given))
    for first in range(0, places, TARGETS_PER_BLOCK):
        block = slice(first, first + TARGETS_PER_BLOCK)
        weights[:, block] = kriging.weights(covariance(given, block).T).T
    return weights


def truncated_scores(
    covariance: np.ndarray, cuts: np.ndarray, is_below: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """(`CHAINS`, stations) from a Gaussian with each score on one side of its cut: the ends of Gibbs chains."""
    precision = linalg.cho_solve((lower_root(covariance), True), np.eye(len(cuts)))
    spread = np.diag(precision) ** -0.5
    pull = np.eye(len(cuts)) - precision * spread[:, None] ** 2
    slowest_rate = linalg.eigvalsh(precision * np.outer(spread, spread))[0]
    side = np.where(is_below, 1.0, -1.0)
    scores = np.repeat((cuts - side / 2)[:, None], CHAINS, axis=1)
    for _ in range(int(np.clip(RELAXATION_TIMES / slowest_rate, *SWEEP_BOUNDS))):
        for station, log_uniform in enumerate(-random.standard_exponential(scores.shape)):
            mean, step = pull[station] @ scores, side[station] * spread[station]
            scores[station] = mean + step * ndtri_exp(log_uniform + log_ndtr((cuts[station] - mean) / step))
    return scores.T
