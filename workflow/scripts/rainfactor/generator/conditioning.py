"""Fields that honour one day's gauge values.

A wet gauge fixes the Gaussian field behind amounts, but only bounds the one behind indicators, so those scores are
sampled first. Kriging the difference from the scores then turns a free field into a conditional one.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtri_exp

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.generator.correlation import SpatialCorrelation
from rainfactor.generator.empirical import split_series
from rainfactor.generator.gaussian import lower_root
from rainfactor.generator.layout import cell_places_km
from rainfactor.generator.model import Model, scale_amounts
from rainfactor.generator.simulate import Simulator, Stream, random_stream
from rainfactor.interpolation.kriging import COINCIDENT_KM, TARGETS_PER_BLOCK

CHAINS = 128
SWEEP_BOUNDS = (100, 5000)
RELAXATION_TIMES = 5


def day_of_model(text: str, model: Model) -> date:
    """The date in a requested file's path."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(text, "this is not a date", "Give a day as YYYY-MM-DD.") from None
    if day.month != model.month:
        raise InputError(text, f"this day is not in month {model.month:02d}", f"Ask for it under {day.month:02d}/.")
    return day


class Conditioner:
    """`gauge_mm` has a value, or NaN, for each of the model's stations."""

    def __init__(self, model: Model, grid: Grid, day: date, gauge_mm: np.ndarray) -> None:
        if np.isnan(gauge_mm).all():
            found = f"none of the model's {len(gauge_mm)} stations has a daily sum on {day}, and 1 is needed"
            raise InputError("config, condition_on", found, "Choose a day within the record.")
        self.simulator = Simulator(model, grid, days=1)
        self._label = day.toordinal()
        series = split_series(gauge_mm, model.threshold_mm)
        self._gauge_mm = series["field"]
        cells = grid.width * grid.height
        places_km = np.concatenate([cell_places_km(grid), model.places_km])

        known = _separate(np.flatnonzero(~np.isnan(gauge_mm)), model.places_km)
        self._is_wet = series["indicator"][known] == 1
        wet = known[self._is_wet]
        self._known, self._wet = cells + known, cells + wet
        self._indicator_weights = _kriging_weights(model.indicator.gaussian, places_km, self._known)
        self._amount_weights = _kriging_weights(model.amount.gaussian, places_km, self._wet)
        self._covariance = model.indicator.gaussian.between(places_km[self._known], places_km[self._known])
        factor = self.simulator.margins.amount_factor[self._wet]
        self._amount_scores = model.amounts.score_of(scale_amounts(gauge_mm[wet], 1 / factor, model.threshold_mm))

    def realisations(self, seed: int, count: int) -> Iterator[np.ndarray]:
        """Each is (1, cells and then stations) in mm."""
        cuts = self.simulator.margins.wet_below[self._known]
        for index in range(count):
            block, chain = divmod(index, CHAINS)
            if not chain:
                random = random_stream(seed, Stream.GAUGE_SCORES, self._label, block)
                gauge_scores = truncated_scores(self._covariance, cuts, self._is_wet, random)
            yield self._field(gauge_scores[chain], random_stream(seed, Stream.CONDITIONED, self._label, index))

    def _field(self, gauge_scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
        indicator, amount = self.simulator.scores(random)
        indicator += (gauge_scores - indicator[:, self._known]) @ self._indicator_weights
        amount += (self._amount_scores - amount[:, self._wet]) @ self._amount_weights
        depth_mm = self.simulator.rain(indicator, amount).depth_mm
        # Kriging has already met the gauges, but for rounding, the smallest amounts and twins at one place.
        np.copyto(depth_mm[0, -len(self._gauge_mm) :], self._gauge_mm, where=~np.isnan(self._gauge_mm))
        return depth_mm


def _separate(stations: np.ndarray, places_km: np.ndarray) -> np.ndarray:
    """The first of any stations at one place: a field cannot take two values there."""
    together = cdist(places_km[stations], places_km[stations]) < COINCIDENT_KM
    return stations[np.unique(together.argmax(axis=1))]


def _kriging_weights(correlation: SpatialCorrelation, places_km: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Simple kriging, since the mean is known to be 0, as (given, places)."""
    weights = np.empty((len(given), len(places_km)))
    root = lower_root(correlation.between(places_km[given], places_km[given]))
    for first in range(0, len(places_km), TARGETS_PER_BLOCK):
        block = slice(first, first + TARGETS_PER_BLOCK)
        weights[:, block] = linalg.cho_solve((root, True), correlation.between(places_km[given], places_km[block]))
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
