"""The coupled model, in which widespread rain is also heavier.

U and V are independent standard Gaussian fields. A place is wet where U is under its cut. Its amount rises with
W = −c U + √(1 − c²) V, so it is larger deep inside a wet area. The coupling c = 0 gives independent amounts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr, ndtri

from rainfactor.core.grid import Grid
from rainfactor.generator.amounts import HERMITE_TERMS, SCORES, hermite_polynomials, indicator_link, score_weights
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.model import Climate, Margins

CUT_STEP = 0.01
SMALLEST_CHANCE = 1e-16

INTENSITY_TERMS = 10
FARTHEST_SCORE = 7.0
WET_NODES, WET_WEIGHTS = leggauss(80)
INTENSITIES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 57)


@dataclass(frozen=True)
class Persistence:
    """In time: `year_share` of the variance stays for the whole month, and the rest is `weather`."""

    weather: TimeCorrelation
    year_share: float

    def __call__(self, lag_days: np.ndarray) -> np.ndarray:
        return self.year_share + (1 - self.year_share) * self.weather(lag_days)


@dataclass(frozen=True)
class Latent:
    """A Gaussian field: one value a day for the whole region, plus a local field.

    Each part has its own persistence, since weather systems outlast showers.
    """

    regional_share: float
    local: SpatialCorrelation
    regional_in_time: Persistence
    local_in_time: Persistence

    def __call__(self, x_km: Any, y_km: Any, lag_days: Any = 0) -> np.ndarray:
        local = self.local(x_km, y_km) * self.local_in_time(lag_days)
        return self.regional_share * self.regional_in_time(lag_days) + (1 - self.regional_share) * local


@dataclass(frozen=True)
class CoupledModel(Climate):
    """`occurrence` is U, and `intensity` is V. Where correlations vary, each station has its regional share of U."""

    occurrence: Latent
    intensity: Latent
    coupling: float
    station_regional_share: tuple[float, ...] | None = None

    def regional_shares(self, grid: Grid | None) -> list[np.ndarray]:
        """Of U and of V, at the grid's cells, if any, and then at the stations."""
        # Neighbours' shares are noisy, so the variogram takes in the farthest pairs too, which show a trend.
        return [
            self._everywhere(self.station_regional_share, self.occurrence.regional_share, grid, farthest_km=np.inf),
            self._everywhere(None, self.intensity.regional_share, grid),
        ]


def with_regional(local: np.ndarray, share: np.ndarray, other_share: np.ndarray) -> np.ndarray:
    """A day's correlation of two places, from that of the local field and their regional shares."""
    return np.sqrt(share * other_share) + np.sqrt((1 - share) * (1 - other_share)) * local


def own_weight(coupling: float) -> float:
    """The weight of V in W."""
    return float(np.sqrt(1 - coupling**2))


def _wet_scores(cut: float, coupling: float) -> np.ndarray:
    """For each W of `SCORES`, its normal score among wet days. So amounts keep their distribution at any coupling."""
    chance = score_weights() * ndtr((cut + coupling * SCORES) / own_weight(coupling))
    chance /= chance.sum()
    # Each tail is summed from its own end, to keep its digits.
    below, above = np.cumsum(chance) - chance / 2, np.cumsum(chance[::-1])[::-1] - chance / 2
    return np.sign(below - above) * -ndtri(np.minimum(below, above).clip(min=SMALLEST_CHANCE))


def mixed_scores(scores: np.ndarray, cuts: np.ndarray, coupling: float) -> np.ndarray:
    """The inverse of `wet_scores`: W at places with these cuts."""
    return np.array([np.interp(z, _wet_scores(cut, coupling), SCORES) for z, cut in zip(scores, cuts, strict=True)])


class CoupledAmounts:
    """From W to mm at each place. W is rounded to `SCORES`, and cuts that vary to `CUT_STEP`, for one look-up."""

    def __init__(self, model: CoupledModel, margins: Margins) -> None:
        self._model, self._margins = model, margins
        lowest = margins.wet_below.min()
        steps, row = np.unique(np.rint((margins.wet_below - lowest) / CUT_STEP), return_inverse=True)
        scores = np.stack([_wet_scores(lowest + step * CUT_STEP, model.coupling) for step in steps])
        self._table_mm = model.amounts.depth_of(scores).ravel()
        self._row_starts = row * len(SCORES) if len(steps) > 1 else None
        self._per_step = (np.array([model.coupling, own_weight(model.coupling)]) / (SCORES[1] - SCORES[0])).tolist()

    def __call__(self, occurrence: np.ndarray, intensity: np.ndarray) -> np.ndarray:
        position = intensity * self._per_step[1]
        position -= occurrence * self._per_step[0]
        # `SCORES` has 0 in its middle, so this also rounds to the nearest.
        position += len(SCORES) / 2
        index = position.astype(np.intp)
        if self._row_starts is not None:
            index = index.clip(0, len(SCORES) - 1) + self._row_starts
        return self._model.at_places(self._table_mm.take(index, mode="clip"), self._margins)


def _density(score: np.ndarray) -> np.ndarray:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def powers(values: np.ndarray, count: int) -> np.ndarray:
    """From the power 0, along a new first axis."""
    return np.vander(values.ravel(), count, increasing=True).T.reshape(count, *values.shape)


class Expansion:
    """The coupled model's moments, from a Hermite expansion of rain in its two Gaussian fields.

    With rain = Σ cⱼₖ Hⱼ(U) Hₖ(V), two values whose U correlate by a and whose V by b have the covariance Σ cⱼₖ² aʲ bᵏ.
    `terms_mm` holds cⱼₖ.

    Parameters
    ----------
    climate
        Gives the pooled wet probability and the distribution of amounts.
    coupling
        c, from 0 to below 1.
    """

    def __init__(self, climate: Climate, coupling: float) -> None:
        self._wet_probability = climate.wet_probability
        cut = float(ndtri(climate.wet_probability).clip(max=FARTHEST_SCORE))
        half = (cut + FARTHEST_SCORE) / 2
        wet = cut - half * (1 + WET_NODES)
        wet_chance = half * WET_WEIGHTS * _density(wet)
        intensity_chance = _density(INTENSITIES) / _density(INTENSITIES).sum()
        mixed = own_weight(coupling) * INTENSITIES - coupling * wet[:, None]
        rain_mm = np.interp(np.interp(mixed, SCORES, _wet_scores(cut, coupling)), SCORES, climate.amounts.table_mm)

        by_intensity_mm = rain_mm @ (hermite_polynomials(INTENSITIES, INTENSITY_TERMS) * intensity_chance).T
        projection = hermite_polynomials(wet, HERMITE_TERMS) * wet_chance
        self.terms_mm, self._indicator_terms = projection @ by_intensity_mm, projection.sum(axis=1)
        # The step at the cut makes the series in U slow. A last term takes what is left, so that 1 maps to 1.
        squares = self.terms_mm**2
        squares = np.vstack([squares, (wet_chance @ by_intensity_mm**2 - squares.sum(axis=0)).clip(min=0)])
        squares[0, 0] = 0
        self._shares = squares / squares.sum()

    def field_correlation(self, occurrence: np.ndarray, intensity: np.ndarray) -> np.ndarray:
        """From the correlations of U and of V, which have one shape."""
        return (self.series_in_intensity(occurrence) * powers(intensity, INTENSITY_TERMS)).sum(axis=0)

    def series_in_intensity(self, occurrence: np.ndarray) -> np.ndarray:
        """At these correlations of U, the factor on each power of V's."""
        return np.tensordot(self._shares, powers(occurrence, len(self._shares)), (0, 0))

    def gain_when_both_wet(self, occurrence: np.ndarray, weights: np.ndarray) -> float:
        """The mean amount on days when another station is wet too, over that of all wet days, for these pairs."""
        p = self._wet_probability
        both_wet = p**2 + p * (1 - p) * indicator_link(p)(occurrence)
        beside_wet_mm = (self.terms_mm[:, 0] * self._indicator_terms) @ powers(occurrence, HERMITE_TERMS)
        return float(weights @ beside_wet_mm / (weights @ both_wet) * p / self.terms_mm[0, 0])
