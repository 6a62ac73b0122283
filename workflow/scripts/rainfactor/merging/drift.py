"""Kriging of √gauge with √radar as external drift."""

from dataclasses import dataclass

import numpy as np

from rainfactor.geostatistics.dense import covariance_sums
from rainfactor.geostatistics.distance import compact_groups
from rainfactor.geostatistics.kriging import Kriging
from rainfactor.geostatistics.variogram import correlation
from rainfactor.merging.readings import Readings

RANGES = 6
NUGGET_SHARES = np.array([0.03, 0.1, 0.25, 0.5])
GAUGES_PER_GROUP = 150
# The slope starts here, so that a few gauges under even rain cannot erase the radar's pattern or blow it up.
USUAL_SLOPE = 0.7
SLOPE_VARIANCE, MEAN_VARIANCE = 0.25, 100.0  # in units of the departures' variance


@dataclass(frozen=True)
class Drift:
    """The spherical covariance of one step's departures from the drift."""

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
