"""Estimates from radar and gauges: local gauge correction, its blend with kriging, and kriging with external drift."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from rainfactor.core.compiled import kernel
from rainfactor.geostatistics.dense import RUN, covariance_sums, measure_run, take_run
from rainfactor.geostatistics.distance import compact_groups
from rainfactor.geostatistics.kriging import Kriging
from rainfactor.geostatistics.variogram import correlation
from rainfactor.merging.gauges import Readings

CANDIDATES_KM = np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200, 300.0])
BEYOND_TESTED = 3
FEWEST_TRIALS_OF_TYPE = 50

POWERS = np.arange(1, 7) / 2
RADII_KM = np.arange(10.0, 501, 10)
CLOSEST_KM = 0.001  # keeps the weight finite on top of a gauge
GAUGES_TO_SATURATE = 55  # each gauge within D adds at least exp(−4) to α, so this many bring it to 1

RANGES = 6
NUGGET_SHARES = np.array([0.03, 0.1, 0.25, 0.5])
GAUGES_PER_GROUP = 150
# The slope starts here, so that a few gauges under even rain cannot erase the radar's pattern or blow it up.
USUAL_SLOPE = 0.7
SLOPE_VARIANCE, MEAN_VARIANCE = 0.25, 100.0  # in units of the departures' variance


@dataclass(frozen=True)
class Parts:
    """What is blended at some places: merged = W kriged + (1 − W) corrected, with W = max(0, 1 − d / D0).

    Parameters
    ----------
    kriged_mm, corrected_mm
        The kriged gauges and the corrected radar, in mm per step.
    nearest_km
        d, the distance to the nearest gauge.

    References
    ----------
    Li, Qi, Zhang and Guan's merging of radar and gauges for extreme rain.
    """

    kriged_mm: np.ndarray
    corrected_mm: np.ndarray
    nearest_km: np.ndarray

    def blend(self, d0_km: np.ndarray | float) -> np.ndarray:
        weight = np.maximum(d0_km - self.nearest_km, 0) / np.maximum(d0_km, 1e-9)
        return weight * self.kriged_mm + (1 - weight) * self.corrected_mm


@dataclass(frozen=True)
class Trials:
    """Every candidate D0 tried at training gauges, each left out in turn. They add up over steps.

    `squares` is (types, `CANDIDATES_KM`), `counts` is (types,), and `longest_km` is the farthest that a gauge lay
    from the others.
    """

    squares: np.ndarray
    counts: np.ndarray
    longest_km: float = 0.0

    @classmethod
    def none(cls, types: int) -> Self:
        return cls(np.zeros((types, len(CANDIDATES_KM))), np.zeros(types, int))

    @classmethod
    def run(cls, left_out: Parts, gauge_mm: np.ndarray, rain_type: np.ndarray, types: int) -> Self:
        squares = (left_out.blend(CANDIDATES_KM[:, None]) - gauge_mm) ** 2
        of_type = rain_type == np.arange(types)[:, None]
        wet = (gauge_mm > 0) | (left_out.corrected_mm > 0)
        return cls(of_type @ squares.T, (of_type & wet).sum(axis=1), float(left_out.nearest_km.max(initial=0)))

    def __add__(self, other: "Trials") -> "Trials":
        return Trials(self.squares + other.squares, self.counts + other.counts, max(self.longest_km, other.longest_km))

    def best_km(self, stated_km: Mapping[int, float]) -> np.ndarray:
        """D0 for each type: as stated, or else of least error. A type with few wet trials takes that of all types."""
        # The trials say nothing of cells far outside the network, which a very long D0 would hand to kriging.
        allowed = np.searchsorted(CANDIDATES_KM, BEYOND_TESTED * self.longest_km, "right")
        squares = np.where(self.counts[:, None] >= FEWEST_TRIALS_OF_TYPE, self.squares, self.squares.sum(axis=0))
        d0_km = CANDIDATES_KM[_first_least(squares[:, :allowed])]
        d0_km[list(stated_km)] = list(stated_km.values())
        return d0_km


def _first_least(squares: np.ndarray) -> np.ndarray:
    """The position of the least along the last axis; of those equal but for rounding, the first."""
    return (squares <= squares.min(axis=-1, keepdims=True) * (1 + 1e-9) + 1e-12).argmax(axis=-1)


@dataclass(frozen=True)
class Correction:
    """Local gauge correction of the radar.

    With e = radar − gauge and w = d^−b for the gauges within D, corrected = max(0, radar − min(α, 1) Σ e w / Σ w).
    α = Σ exp(−d² / (D/2)²), over the same gauges, fades the correction where they are few. This form of α is ours.

    Parameters
    ----------
    places
        The gauges, as `unit_vectors`.
    error_mm
        e, in mm per step.
    power
        b, a multiple of 0.5.
    radius_km
        D.

    References
    ----------
    Li, Qi, Zhang and Guan's merging of radar and gauges for extreme rain.
    """

    places: np.ndarray
    error_mm: np.ndarray
    power: float
    radius_km: float

    def apply(self, targets: np.ndarray, radar_mm: np.ndarray) -> np.ndarray:
        """The corrected radar at `unit_vectors`."""
        if not self.error_mm.any():
            return radar_mm.astype(float)
        spread_mm = _spread_errors(targets, self.places, self.error_mm, round(2 * self.power), self.radius_km)
        return np.maximum(radar_mm - spread_mm, 0)


@dataclass(frozen=True)
class Search:
    """The best b and D, and the corrected radar at each gauge when that gauge is left out."""

    power: float
    radius_km: float
    left_out_mm: np.ndarray


def search_correction(distance_km: np.ndarray, radar_mm: np.ndarray, gauge_mm: np.ndarray) -> Search:
    """Find the b and D of least leave-one-out mean squared error. Of equals, the shortest D wins.

    Parameters
    ----------
    distance_km
        (gauges, gauges).
    radar_mm, gauge_mm
        The step's rain in each gauge's cell and in the gauge, in mm.
    """
    estimate_mm = left_out_estimates(distance_km, radar_mm, gauge_mm).reshape(len(gauge_mm), -1)
    squares = (estimate_mm - gauge_mm[:, None]) ** 2
    total = squares.sum(axis=0)
    radius, power = divmod(int(_first_least(total)), len(POWERS))
    # The best of 300 flatters a few gauges, so each is estimated with the b and D that suit the others.
    own_choice = _first_least(total - squares)
    return Search(float(POWERS[power]), float(RADII_KM[radius]), estimate_mm[np.arange(len(gauge_mm)), own_choice])


def left_out_estimates(distance_km: np.ndarray, radar_mm: np.ndarray, gauge_mm: np.ndarray) -> np.ndarray:
    """The radar at each gauge, corrected by all the others, as (gauges, `RADII_KM`, `POWERS`)."""
    count, rings = len(gauge_mm), len(RADII_KM) + 1
    distance_km = np.maximum(distance_km, CLOSEST_KM)
    np.fill_diagonal(distance_km, np.inf)
    # Sums over rings, accumulated outward, serve every D at once.
    ring = np.minimum(np.ceil(distance_km / RADII_KM[0]), rings).astype(np.intp) - 1
    ring += np.arange(count)[:, None] * rings

    def within_radii(values: np.ndarray) -> np.ndarray:
        return np.bincount(ring.ravel(), values.ravel(), count * rings).reshape(count, rings).cumsum(axis=1)[:, :-1]

    mean_error_mm = np.zeros((count, len(RADII_KM), len(POWERS)))
    weight, half_power = np.ones_like(distance_km), 1 / np.sqrt(distance_km)
    for power in range(len(POWERS)):
        weight *= half_power
        weights = within_radii(weight)
        np.divide(within_radii(weight * (radar_mm - gauge_mm)), weights, mean_error_mm[..., power], where=weights > 0)
    return np.maximum(radar_mm[:, None, None] - _fading(distance_km)[..., None] * mean_error_mm, 0)


def _fading(distance_km: np.ndarray) -> np.ndarray:
    """min(α, 1) as (gauges, `RADII_KM`)."""
    count = min(GAUGES_TO_SATURATE, distance_km.shape[1])
    share = np.partition(distance_km, count - 1, axis=1)[:, None, :count] / RADII_KM[:, None]
    return np.exp(-4 * share**2, np.zeros_like(share), where=share <= 1).sum(axis=-1).clip(max=1)


@kernel(error_model="numpy")
def _spread_errors(
    targets: np.ndarray, places: np.ndarray, error_mm: np.ndarray, half_powers: int, radius_km: float
) -> np.ndarray:
    """min(α, 1) Σ e w / Σ w at each target, with b = `half_powers` / 2."""
    spread_mm, distance_km = np.zeros(len(targets)), np.empty(RUN)
    for first in range(0, len(targets), RUN):
        run, run_km = take_run(targets, first)
        weights, weighted_mm, alpha, fades = np.zeros(RUN), np.zeros(RUN), np.zeros(RUN), True
        for gauge in range(len(places)):
            if measure_run(run, run_km, places[gauge], radius_km, distance_km):
                _add_weights(distance_km, error_mm[gauge], half_powers, radius_km, weights, weighted_mm)
                fades = fades and _add_alpha(distance_km, radius_km, alpha)
        for target in range(min(RUN, len(targets) - first)):
            if weights[target] > 0:
                spread_mm[first + target] = min(alpha[target], 1.0) * weighted_mm[target] / weights[target]
    return spread_mm


@kernel(error_model="numpy")
def _add_weights(
    distance_km: np.ndarray,
    error_mm: float,
    half_powers: int,
    radius_km: float,
    weights: np.ndarray,
    weighted_mm: np.ndarray,
) -> None:
    for target in range(len(distance_km)):
        km = max(distance_km[target], CLOSEST_KM)
        # d^b from the bits of 2b: a general power would be ten times slower.
        raised = np.sqrt(km) if half_powers & 1 else 1.0
        raised *= (km if half_powers & 2 else 1.0) * (km * km if half_powers & 4 else 1.0)
        weight = 1 / raised if km <= radius_km else 0.0
        weights[target] += weight
        weighted_mm[target] += weight * error_mm


@kernel(error_model="numpy")
def _add_alpha(distance_km: np.ndarray, radius_km: float, alpha: np.ndarray) -> bool:
    """Whether any α is still under 1."""
    fades = False
    for target in range(len(alpha)):
        if alpha[target] < 1:
            if distance_km[target] <= radius_km:
                alpha[target] += np.exp(-4 * (distance_km[target] / radius_km) ** 2)
            fades = True
    return fades


@dataclass(frozen=True)
class Drift:
    """Kriging of √gauge with √radar as external drift.

    √gauge = a + s √radar + a departure with a spherical covariance. The slope s has a prior of 0.7, and a is all but
    free.

    Parameters
    ----------
    range_km
        The range of the departures' covariance.
    nugget_share
        The share of their variance that no two gauges have in common.
    """

    range_km: float
    nugget_share: float

    def apply(self, gauges: Readings, distance_km: np.ndarray, targets: np.ndarray, radar_mm: np.ndarray) -> np.ndarray:
        """At `unit_vectors` where the radar has `radar_mm`. Every gauge must have a reading and radar."""
        kriging = Kriging.solve(_covariance(distance_km, gauges.radar_mm, self.range_km, self.nugget_share))
        coefficients = kriging.coefficients(_departures(gauges))[:, 0]
        slope = USUAL_SLOPE + SLOPE_VARIANCE * coefficients @ np.sqrt(gauges.radar_mm)
        local = covariance_sums(targets, gauges.places, (1 - self.nugget_share) * coefficients, self.range_km)
        root = (MEAN_VARIANCE * coefficients.sum() + slope * np.sqrt(radar_mm) + local).clip(min=0)
        # Squaring loses the variance of the root's error. It is given back in proportion to the root: dry cells stay
        # dry, and peaks are not inflated as by a factor.
        left_out = _left_out_roots(kriging, gauges)
        lost_mm = (gauges.gauge_mm.sum() - (left_out**2).sum()) / (left_out.sum() + 1)
        return root * (root + np.clip(lost_mm, -1, 1)).clip(min=0)


def search_drift(gauges: Readings, distance_km: np.ndarray) -> Drift:
    """The mean of a grid of candidates, weighted by their leave-one-out error in mm, where heavy rain counts most.

    A large network is searched in compact groups. No two gauges may coincide.
    """
    groups = compact_groups(distance_km, GAUGES_PER_GROUP)
    apart_km = [distance_km[np.ix_(group, group)] for group in groups]
    spacing_km = np.median(np.partition(distance_km, 1)[:, 1])
    range_km = np.geomspace(2 * spacing_km, max(np.median([km.max() for km in apart_km]), 10 * spacing_km), RANGES)
    squares = np.full((RANGES, len(NUGGET_SHARES)), 1e-12)
    for group, km in zip(groups, apart_km, strict=True):
        own = gauges[group]
        covariance = _covariance(km, own.radar_mm, range_km[:, None, None, None], NUGGET_SHARES[:, None, None])
        squares += ((_left_out_roots(Kriging.solve(covariance), own) ** 2 - own.gauge_mm) ** 2).sum(axis=-1)
    # A few wet gauges make nearly all of the error, so the evidence counts as that many.
    wet_gauges = gauges.gauge_mm.sum() ** 2 / max((gauges.gauge_mm**2).sum(), 1e-12)
    weight = (squares.min() / squares) ** (wet_gauges / 2)
    weight /= weight.sum()
    return Drift(float(np.exp(weight.sum(axis=1) @ np.log(range_km))), float(weight.sum(axis=0) @ NUGGET_SHARES))


def _covariance(
    distance_km: np.ndarray, radar_mm: np.ndarray, range_km: np.ndarray | float, nugget_share: np.ndarray | float
) -> np.ndarray:
    local, root = correlation("spherical", distance_km / range_km), np.sqrt(radar_mm)
    trend = MEAN_VARIANCE + SLOPE_VARIANCE * np.outer(root, root)
    return (1 - nugget_share) * local + nugget_share * np.eye(len(root)) + trend


def _departures(gauges: Readings) -> np.ndarray:
    return (np.sqrt(gauges.gauge_mm) - USUAL_SLOPE * np.sqrt(gauges.radar_mm))[:, None]


def _left_out_roots(kriging: Kriging, gauges: Readings) -> np.ndarray:
    return (USUAL_SLOPE * np.sqrt(gauges.radar_mm) + kriging.left_out(_departures(gauges))[..., 0]).clip(min=0)
