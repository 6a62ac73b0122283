"""Window totals drawn toward the gauges, by simple kriging of √gauge − √background.

The background is the product through its tables. At a place, `weight` is the sum of the kriging weights and
`explained` is 1 − the kriging variance. Both are about 1 at a gauge and 0 out of reach. Between, kriging averages
unlike values and so flattens the tail, by an amount that goes with `weight − explained`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rainfactor.calibration.following.readings import Readings
from rainfactor.core.timeline import season_of
from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.kriging import GappedKriging, Kriging

LEAST_NEW_RAIN_MM = 0.05  # half of what a gauge resolves
NUGGET_SHARE = 0.01  # even gauges side by side differ


class Kriged(NamedTuple):
    """Kriged departures and kriged roots of the background, each of any one shape."""

    departure: np.ndarray
    background: np.ndarray
    weight: np.ndarray
    explained: np.ndarray

    def detail(self, own_root: np.ndarray) -> np.ndarray:
        """How far a place's background stands above that at the gauges, as far as they explain the place."""
        return self.explained * (self.weight * own_root - self.background)


class Conditioned(NamedTuple):
    """Each is (places, windows). `peak_time` is the share of the window at which nearby gauges had their peak."""

    totals_mm: np.ndarray
    weight: np.ndarray
    peak_time: np.ndarray


@dataclass(frozen=True)
class Statistics:
    """One season's. `gain` and `offset` (in √mm) restore the tail; each runs from `explained` 0 to 1."""

    length_km: float
    exponent: float
    reach_km: float
    detail_discount: float
    gain: Sequence[float]
    offset: Sequence[float]

    def correlation(self, distance_km: np.ndarray) -> np.ndarray:
        """A powered exponential, which Wendland's taper brings to exactly 0 at the reach."""
        correlation, near = np.zeros(distance_km.shape), distance_km < self.reach_km
        lag = distance_km[near] / self.reach_km
        decay = np.exp(-((distance_km[near] / self.length_km) ** self.exponent))
        correlation[near] = (1 - NUGGET_SHARE) * decay * np.square(np.square(1 - lag)) * (1 + 4 * lag)
        return correlation

    def totals_mm(self, own_root: np.ndarray, kriged: Kriged) -> np.ndarray:
        root = (own_root + kriged.departure - self.detail_discount * kriged.detail(own_root)).clip(min=0)
        gain, offset = (far + (near - far) * kriged.explained for far, near in (self.gain, self.offset))
        restored = root + (kriged.weight - kriged.explained).clip(min=0) * (gain * root - offset)
        return np.square(restored.clip(min=0) * (root > 0))


def correlations(statistics: Statistics, vectors: np.ndarray) -> np.ndarray:
    correlation = statistics.correlation(distances_km(vectors, vectors))
    np.fill_diagonal(correlation, 1)
    return correlation


class Conditioning:
    """A network's windows, solved once for all places. `background_mm` is at the stations, like the readings."""

    def __init__(self, readings: Readings, background_mm: np.ndarray, statistics: Sequence[Statistics]) -> None:
        seasons, reported = season_of(readings.midpoints), ~np.isnan(readings.gauge_mm).all(axis=0)
        self._seasons = [
            _Season(readings, background_mm, np.flatnonzero(reported & (seasons == season)), statistics[season])
            for season in np.unique(seasons[reported])
        ]

    def at(self, vectors: np.ndarray, background_mm: np.ndarray) -> Conditioned:
        totals_mm, weight, peak_time = (
            background_mm.copy(),
            np.zeros_like(background_mm),
            np.full_like(background_mm, 0.5),
        )
        for season in self._seasons:
            correlation = season.correlation(vectors)
            if not correlation.any():
                continue
            own_mm, kriged = background_mm[:, season.windows], season.krige(correlation)
            found_mm = season.statistics.totals_mm(np.sqrt(own_mm), kriged)
            untouched = (kriged.weight == 0) | ((own_mm == 0) & (found_mm < LEAST_NEW_RAIN_MM))
            totals_mm[:, season.windows] = np.where(untouched, own_mm, found_mm)
            peak_time[:, season.windows] = season.peak_time(correlation)
            weight[:, season.windows] = kriged.weight.clip(0, 1)
        return Conditioned(totals_mm, weight, peak_time)

    def mean_weight(self, vectors: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """(places, periods): the gauges' weight, averaged by each window's `shares` in each period."""
        weight = np.zeros((len(vectors), shares.shape[1]))
        for season in self._seasons:
            weight += season.correlation(vectors) @ season.kriging.coefficients(season.ones @ shares[season.windows])
        return weight.clip(0, 1)


class _Season:
    def __init__(self, readings: Readings, background_mm: np.ndarray, windows: np.ndarray, own: Statistics) -> None:
        self.windows, self.statistics = windows, own
        stations = np.flatnonzero(~np.isnan(readings.gauge_mm[:, windows]).all(axis=1))
        block = np.ix_(stations, windows)
        self._vectors = readings.vectors[stations]
        self.kriging = Kriging.solve(correlations(own, self._vectors))
        gauge, background = (np.sqrt(mm[block], dtype=float) for mm in (readings.gauge_mm, background_mm))
        self._gapped = GappedKriging(self.kriging, np.isnan(gauge))
        self._fields = self._gapped.filled(np.stack([gauge - background, background, np.ones(gauge.shape)]))
        self.ones = self._fields[2]
        timed_mm = np.where(np.isnan(readings.peak_time[block]), 0, readings.gauge_mm[block])
        self._timing = timed_mm, timed_mm * np.nan_to_num(readings.peak_time[block] - 0.5)

    def correlation(self, vectors: np.ndarray) -> np.ndarray:
        return self.statistics.correlation(distances_km(vectors, self._vectors))

    def krige(self, correlation: np.ndarray) -> Kriged:
        weights = self.kriging.weights(correlation)
        departure, background, weight = weights @ self._fields
        explained = (weights * correlation).sum(axis=1)[:, None] - self._gapped.added_variance(weights)
        return Kriged(departure, background, weight, explained)

    def peak_time(self, correlation: np.ndarray) -> np.ndarray:
        """The nearest wet gauges decide, and without any it is the window's middle."""
        nearness = np.square(np.square(correlation))
        rain_mm, from_middle = (nearness @ values for values in self._timing)
        return 0.5 + from_middle / (rain_mm + 1e-6)
