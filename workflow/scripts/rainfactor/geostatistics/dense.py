"""Compiled sums over stations for very many targets, such as every cell of a radar grid.

Targets are taken in short runs, and a station out of a run's reach is skipped. Nothing is approximated, and it is
fastest when neighbouring targets follow each other, as in `patch_order`.
"""

import numpy as np

from rainfactor.core.compiled import kernel
from rainfactor.geostatistics.distance import EARTH_RADIUS_KM
from rainfactor.geostatistics.kriging import KrigedFields

PATCH_CELLS = 16
RUN = PATCH_CELLS**2  # compiled into callers in other files too: after a change here, clear their __pycache__
SERIES_UP_TO_CHORD = 0.2  # some 1,300 km, where the arcsine's series is off by under a millimetre


def patch_order(rows: int, columns: int) -> np.ndarray:
    """A grid's flat indices, square patch by square patch."""
    row, column = np.ogrid[:rows, :columns]
    return np.argsort((row // PATCH_CELLS * columns + column // PATCH_CELLS).ravel(), kind="stable")


def krige_dense(kriging: KrigedFields, targets: np.ndarray) -> np.ndarray:
    """`kriging.at(targets)[:, 0]` for a spherical variogram without drift.

    The coefficients sum to 0, so the sill drops out and stations beyond the range add nothing.
    """
    variogram = kriging.variogram
    if variogram.shape != "spherical" or kriging.has_drift:
        raise ValueError("only ordinary kriging with a spherical variogram has a finite reach")
    weights, mean = kriging.coefficients[:-1, 0] * variogram.partial_sill, kriging.coefficients[-1, 0]
    if not weights.any():
        return np.full(len(targets), mean)
    return mean + covariance_sums(targets, kriging.places, weights, variogram.range_km)


@kernel()
def covariance_sums(targets: np.ndarray, places: np.ndarray, weights: np.ndarray, range_km: float) -> np.ndarray:
    """At each target, the places' `weights` times their spherical correlations with it."""
    sums, distance_km, per_km = np.zeros(len(targets)), np.empty(RUN), 1 / range_km
    for first in range(0, len(targets), RUN):
        run, radius_km = take_run(targets, first)
        run_sums = sums[first : first + RUN]
        for station in range(len(places)):
            if measure_run(run, radius_km, places[station], range_km, distance_km):
                weight = weights[station]
                for target in range(len(run_sums)):
                    lag = min(distance_km[target] * per_km, 1.0)
                    run_sums[target] += weight * (1 - lag * (1.5 - 0.5 * lag * lag))
    return sums


@kernel()
def nearest_km(targets: np.ndarray, places: np.ndarray, reach_km: float) -> np.ndarray:
    """The distance from each target to the nearest place; infinite where none is within `reach_km`."""
    nearest, distance_km = np.empty(len(targets)), np.empty(RUN)
    for first in range(0, len(targets), RUN):
        run, radius_km = take_run(targets, first)
        run_nearest = nearest[first : first + RUN]
        for target in range(len(run_nearest)):
            run_nearest[target] = np.inf
        for station in range(len(places)):
            if measure_run(run, radius_km, places[station], reach_km, distance_km):
                for target in range(len(run_nearest)):
                    found_km = distance_km[target] if distance_km[target] <= reach_km else np.inf
                    run_nearest[target] = min(run_nearest[target], found_km)
    return nearest


@kernel()
def take_run(targets: np.ndarray, first: int) -> tuple[np.ndarray, float]:
    """`RUN` targets as (3, RUN), the last repeated if they run out, and the longest chord from the middle one."""
    run, widest = np.empty((3, RUN)), 0.0
    middle = min(first + RUN // 2, len(targets) - 1)
    for target in range(RUN):
        squared = 0.0
        for axis in range(3):
            run[axis, target] = targets[min(first + target, len(targets) - 1), axis]
            squared += (run[axis, target] - targets[middle, axis]) ** 2
        widest = max(widest, squared)
    return run, np.sqrt(widest) * EARTH_RADIUS_KM


@kernel()
def measure_run(run: np.ndarray, radius_km: float, place: np.ndarray, reach_km: float, distance_km: np.ndarray) -> bool:
    """Fill `distance_km` with the great-circle distances to `place`, unless the whole run is out of reach."""
    x, y, z = place[0], place[1], place[2]
    middle = RUN // 2
    apart_km = np.sqrt((run[0, middle] - x) ** 2 + (run[1, middle] - y) ** 2 + (run[2, middle] - z) ** 2)
    apart_km *= EARTH_RADIUS_KM
    if apart_km - radius_km > reach_km:
        return False
    for target in range(len(distance_km)):
        distance_km[target] = np.sqrt((run[0, target] - x) ** 2 + (run[1, target] - y) ** 2 + (run[2, target] - z) ** 2)
    if apart_km + radius_km > SERIES_UP_TO_CHORD * EARTH_RADIUS_KM:
        for target in range(len(distance_km)):
            distance_km[target] = 2 * EARTH_RADIUS_KM * np.arcsin(min(distance_km[target] / 2, 1.0))
        return True
    for target in range(len(distance_km)):  # unlike a call of arcsin, its series compiles to vector instructions
        square = distance_km[target] ** 2
        distance_km[target] *= EARTH_RADIUS_KM * (1 + square * (1 / 24 + square * (3 / 640 + square * (5 / 7168))))
    return True
