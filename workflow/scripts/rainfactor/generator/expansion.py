"""The coupled model's moments, from a Hermite expansion of rain in its two Gaussian fields.

With rain = Σ cⱼₖ Hⱼ(U) Hₖ(V), two values whose U correlate by a and whose V by b have the covariance Σ cⱼₖ² aʲ bᵏ.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtri

from rainfactor.generator.amounts import SCORES
from rainfactor.generator.coupled import own_weight, wet_scores
from rainfactor.generator.latent import HERMITE_TERMS, hermite_polynomials, indicator_link
from rainfactor.generator.model import Climate

INTENSITY_TERMS = 10
FARTHEST_SCORE = 7.0
WET_NODES, WET_WEIGHTS = leggauss(80)
INTENSITIES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 57)


def _density(score: np.ndarray) -> np.ndarray:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)


def powers(values: np.ndarray, count: int) -> np.ndarray:
    """From the power 0, along a new first axis."""
    return np.vander(values.ravel(), count, increasing=True).T.reshape(count, *values.shape)


class Expansion:
    """At the pooled wet probability. `terms_mm` holds cⱼₖ."""

    def __init__(self, climate: Climate, coupling: float) -> None:
        self._wet_probability = climate.wet_probability
        cut = float(ndtri(climate.wet_probability).clip(max=FARTHEST_SCORE))
        half = (cut + FARTHEST_SCORE) / 2
        wet = cut - half * (1 + WET_NODES)
        wet_chance = half * WET_WEIGHTS * _density(wet)
        intensity_chance = _density(INTENSITIES) / _density(INTENSITIES).sum()
        mixed = own_weight(coupling) * INTENSITIES - coupling * wet[:, None]
        rain_mm = np.interp(np.interp(mixed, SCORES, wet_scores(cut, coupling)), SCORES, climate.amounts.table_mm)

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
