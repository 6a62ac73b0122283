"""The distribution of wet-day amounts, and how a Gaussian field's correlation passes to indicators and amounts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp, owens_t

MOST_KNOTS = 40
VALUES_PER_KNOT = 20
TAIL_SHARE, WIDEST_TAIL_SHARE, WANTED_TAIL_VALUES = 0.05, 0.25, 100
FEWEST_DISTINCT_AMOUNTS = 5
TAIL_SHAPES = (0.3, 3.0)
SCORES = np.linspace(-8, 8, 8193)
HERMITE_TERMS = 40

Link = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class AmountDistribution:
    """F passes through the knots. Beyond the last, u: 1 − F(x) = (1 − F(u)) exp((u/λ)^k − (x/λ)^k)."""

    knots_mm: tuple[float, ...]
    probabilities: tuple[float, ...]
    tail_shape: float
    tail_scale_mm: float

    def _hazard(self, depth_mm: np.ndarray | float) -> np.ndarray:
        return np.power(depth_mm / self.tail_scale_mm, self.tail_shape)

    @cached_property
    def _spline(self) -> PchipInterpolator:
        return PchipInterpolator(self.knots_mm, self.probabilities)

    def score_of(self, depth_mm: np.ndarray) -> np.ndarray:
        """Φ⁻¹(F(depth)). The smallest amounts, where F reaches 0, get the middle of the first interval."""
        joint_mm = self.knots_mm[-1]
        body = self._spline(np.clip(depth_mm, self.knots_mm[0], joint_mm)).clip(min=self.probabilities[1] / 2)
        return -ndtri_exp(np.log1p(-body) + self._hazard(joint_mm) - self._hazard(np.maximum(depth_mm, joint_mm)))

    @cached_property
    def table_mm(self) -> np.ndarray:
        """F⁻¹(Φ(z)) at `SCORES`."""
        fine_mm = np.unique(np.linspace(self.knots_mm[:-1], self.knots_mm[1:], 200))
        body_mm = np.interp(ndtr(SCORES), self._spline(fine_mm), fine_mm)
        beyond = np.log1p(-self.probabilities[-1]) - log_ndtr(-SCORES)
        tail_mm = self.tail_scale_mm * (self._hazard(self.knots_mm[-1]) + beyond.clip(min=0)) ** (1 / self.tail_shape)
        return np.where(beyond > 0, tail_mm, body_mm)

    @cached_property
    def _segments(self) -> tuple[np.ndarray, np.ndarray]:
        return self.table_mm.astype(np.float32), np.diff(self.table_mm, append=self.table_mm[-1]).astype(np.float32)

    def depth_of(self, score: np.ndarray) -> np.ndarray:
        """F⁻¹(Φ(score)) in mm. The table is evenly spaced, so no value needs a search."""
        start_mm, rise_mm = self._segments
        position = (score - float(SCORES[0])) / float(SCORES[1] - SCORES[0])
        whole = np.floor(position.clip(0, len(SCORES) - 1, out=position))
        index = whole.astype(np.intp)
        return (start_mm.take(index) + rise_mm.take(index) * (position - whole)).astype(np.float32, copy=False)

    def moments(self) -> tuple[float, float]:
        """Mean in mm, and variance in mm²."""
        mean_mm = float(score_weights() @ self.table_mm)
        return mean_mm, float(score_weights() @ (self.table_mm - mean_mm) ** 2)


def score_weights() -> np.ndarray:
    """The standard normal's probability at each of `SCORES`."""
    density = np.exp(-(SCORES**2) / 2)
    return density / density.sum()


def fit_amounts(wet_mm: np.ndarray, threshold_mm: float) -> AmountDistribution:
    """Fit the distribution of wet-day amounts: a monotone cubic spline with a Weibull tail.

    Readings are rounded, so each stands for the interval halfway to its neighbours, and the knots lie on those edges.
    Beyond the last knot u, 1 − F(x) = (1 − F(u)) exp((u/λ)^k − (x/λ)^k), with k and λ by maximum likelihood.

    Parameters
    ----------
    wet_mm
        The amounts of all wet days at all stations, in mm.
    threshold_mm
        The least amount of a wet day, in mm.

    References
    ----------
    Ogorodnikov and Sereseva (2015), Multiplicative numerical stochastic model of daily sums of liquid precipitation
    fields.
    """
    values_mm, counts = np.unique(wet_mm.round(4), return_counts=True)
    edges_mm = (values_mm[:-1] + values_mm[1:]) / 2
    below = np.cumsum(counts)[:-1] / len(wet_mm)
    tail_share = np.clip(WANTED_TAIL_VALUES / len(wet_mm), TAIL_SHARE, WIDEST_TAIL_SHARE)
    # Even in probability for the bulk, then even in log exceedance, where the amounts spread out.
    knots = min(MOST_KNOTS, max(len(wet_mm) // VALUES_PER_KNOT, 4)) // 2
    wanted = np.concatenate([np.linspace(0, 0.7, knots + 1)[1:], 1 - np.geomspace(0.3, tail_share, knots)])
    # The tail keeps two distinct values at least, to have a shape.
    chosen = np.unique(np.abs(below[:-1, None] - wanted).argmin(axis=0))
    lowest_mm = max(threshold_mm, 2 * values_mm[0] - edges_mm[0])
    joint_mm = edges_mm[chosen[-1]]
    shape, scale_mm = _fit_tail(wet_mm[wet_mm > joint_mm], joint_mm)
    knots_mm = (float(lowest_mm), *edges_mm[chosen].tolist())
    return AmountDistribution(knots_mm, (0.0, *below[chosen].tolist()), shape, scale_mm)


def _fit_tail(tail_mm: np.ndarray, joint_mm: float) -> tuple[float, float]:
    """Maximum likelihood for a Weibull truncated at the joint. Given the shape, the scale has a closed form."""
    log_ratio = np.log(tail_mm / joint_mm)

    def mean_excess(shape: float) -> float:
        return float(np.expm1(shape * log_ratio).mean())

    def cost(shape: float) -> float:
        return float(np.log(mean_excess(shape) / shape) - shape * log_ratio.mean())

    shape = float(minimize_scalar(cost, bounds=TAIL_SHAPES, method="bounded").x)
    return shape, float(joint_mm * mean_excess(shape) ** (1 / shape))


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
