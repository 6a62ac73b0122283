"""Ordinary kriging, and kriging with an external drift, of many fields at once.

The system is solved once, in its dual form, so each target costs one row of distances and one matrix product.
"""

from dataclasses import dataclass

import numpy as np

from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.variogram import Variogram

COINCIDENT_KM = 0.01
TARGETS_PER_BLOCK = 2048


@dataclass(frozen=True)
class Kriging:
    """A solved system. With a nugget it is continuous: at a station it gives the field, not the noisy value."""

    places: np.ndarray
    variogram: Variogram
    coefficients: np.ndarray
    has_drift: bool

    def at(self, targets: np.ndarray, drift: np.ndarray | None = None) -> np.ndarray:
        """(targets, fields) at `unit_vectors`. `drift` is the covariate there, if the system has one."""
        count = len(self.places)
        estimate = np.empty((len(targets), self.coefficients.shape[1]))
        for first in range(0, len(targets), TARGETS_PER_BLOCK):
            block = slice(first, first + TARGETS_PER_BLOCK)
            estimate[block] = self.variogram(distances_km(targets[block], self.places)) @ self.coefficients[:count]
        estimate += self.coefficients[count]
        if self.has_drift:
            estimate += np.outer(np.asarray(drift), self.coefficients[count + 1])
        return estimate


def solve_kriging(
    places: np.ndarray, values: np.ndarray, variogram: Variogram, drift: np.ndarray | None = None
) -> Kriging:
    """`values` is (stations,) or (stations, fields). Coincident stations count as one, with their mean.

    A drift that is the same at all stations cannot be told from the mean, and is left out.
    """
    distance_km = distances_km(places, places)
    kept, averaging = _merge_coincident(distance_km)
    trend = np.ones((len(kept), 1))
    if drift is not None and np.ptp(averaging @ drift) > 0:
        trend = np.column_stack([trend, averaging @ drift])
    count, terms = trend.shape
    semivariance = variogram(distance_km[np.ix_(kept, kept)])
    np.fill_diagonal(semivariance, 0)
    system = np.block([[semivariance, trend], [trend.T, np.zeros((terms, terms))]])
    merged = averaging @ values.reshape(len(values), -1)
    # Solving for departures from one station keeps a constant field exactly constant.
    coefficients = np.linalg.solve(system, np.pad(merged - merged[0], ((0, terms), (0, 0))))
    coefficients[count] += merged[0]
    return Kriging(places[kept], variogram, coefficients, has_drift=terms == 2)


def _merge_coincident(distance_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    leader = (distance_km < COINCIDENT_KM).argmax(axis=1)
    kept = np.unique(leader)
    members = kept[:, None] == leader
    return kept, members / members.sum(axis=1, keepdims=True)
