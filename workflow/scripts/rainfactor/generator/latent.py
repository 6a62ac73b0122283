"""From the correlation of a Gaussian field to that of the indicators or amounts made from it."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri, owens_t

from rainfactor.generator.amounts import SCORES, AmountDistribution, score_weights

HERMITE_TERMS = 40

Link = Callable[[np.ndarray], np.ndarray]


def indicator_link(wet_probability: float) -> Link:
    """Owen's relation: s = 1 − 2 T(Φ⁻¹(p), √((1 − g)/(1 + g))) / (p (1 − p))."""
    cut, variance = ndtri(wet_probability), wet_probability * (1 - wet_probability)
    return lambda gaussian: 1 - 2 * owens_t(cut, np.sqrt((1 - gaussian) / (1 + gaussian))) / variance


def hermite_polynomials(scores: np.ndarray, count: int) -> np.ndarray:
    """(count, scores), from order 0. They are orthonormal under the standard normal distribution."""
    rows = [np.ones_like(scores), scores]
    for order in range(1, count - 1):
        rows.append((scores * rows[-1] - np.sqrt(order) * rows[-2]) / np.sqrt(order + 1))
    return np.array(rows)


def amount_link(amounts: AmountDistribution) -> Link:
    """Mehler's expansion: q = Σ cₖ² wᵏ / variance, with cₖ the Hermite coefficients of F⁻¹(Φ(z))."""
    weighted_mm = score_weights() * amounts.table_mm
    _, variance = amounts.moments()
    _, *polynomials = hermite_polynomials(SCORES, HERMITE_TERMS)
    shares = [0.0, *((weighted_mm @ hermite) ** 2 / variance for hermite in polynomials)]
    # The last term takes what the series has left, so that 1 maps to 1.
    return np.polynomial.Polynomial([*shares, max(1 - sum(shares), 0)])
