"""Local gauge correction of the radar (Li, Qi, Zhang and Guan).

With `e = radar − gauge` and `w = d^−b` for the gauges within D, `corrected = max(0, radar − min(α, 1) Σ e w / Σ w)`.
`α = Σ exp(−d² / (D/2)²)`, over the same gauges, fades the correction where they are few.
"""

from dataclasses import dataclass

import numpy as np

from rainfactor.core.compiled import kernel
from rainfactor.geostatistics.dense import RUN, measure_run, take_run
from rainfactor.merging.blending import first_least

POWERS = np.arange(1, 7) / 2
RADII_KM = np.arange(10.0, 501, 10)
CLOSEST_KM = 0.001  # keeps the weight finite on top of a gauge
GAUGES_TO_SATURATE = 55  # each gauge within D adds at least exp(−4) to α, so this many bring it to 1


@dataclass(frozen=True)
class Correction:
    """`power` is b, a multiple of 0.5, and `radius_km` is D."""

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
    """The b and D of least leave-one-out MSE. Of equals, the shortest D wins."""
    estimate_mm = left_out_estimates(distance_km, radar_mm, gauge_mm).reshape(len(gauge_mm), -1)
    squares = (estimate_mm - gauge_mm[:, None]) ** 2
    total = squares.sum(axis=0)
    radius, power = divmod(int(first_least(total)), len(POWERS))
    # The best of 300 flatters a few gauges, so each is estimated with the b and D that suit the others.
    own_choice = first_least(total - squares)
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
