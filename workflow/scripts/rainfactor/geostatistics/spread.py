"""Stations' values carried to other places, by the nearest station or by kriging."""

from dataclasses import dataclass

import numpy as np

from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.kriging import solve_kriging
from rainfactor.geostatistics.variogram import Shape, Variogram, fit_variogram


@dataclass(frozen=True)
class Places:
    """`unit_vectors`, and elevation in metres (NaN where unknown)."""

    vectors: np.ndarray
    elevation_m: np.ndarray

    def __len__(self) -> int:
        return len(self.vectors)

    def __getitem__(self, rows: np.ndarray) -> "Places":
        return Places(self.vectors[rows], self.elevation_m[rows])


class Spread:
    """One way from the stations to any place, for all the fields that are alike in space.

    `typical` is (stations, …): the fields that set the variogram. Kriging leaves out a station where they are NaN;
    its nearest zone gets NaN.
    """

    def __init__(self, stations: Places, typical: np.ndarray, how: str, shape: Shape) -> None:
        self._stations, self._has_drift = stations, how == "kriging_drift"
        typical = typical.reshape(len(stations), -1)
        self._known = ~np.isnan(typical).any(axis=1)
        if self._has_drift:
            self._known &= ~np.isnan(stations.elevation_m)
        self.variogram: Variogram | None = None
        if how == "nearest" or not self._known.any():
            return
        known, typical = stations[self._known], typical[self._known]
        if self._has_drift:
            typical = _less_trend(typical, known.elevation_m)
        self.variogram = fit_variogram(distances_km(known.vectors, known.vectors), typical, shape)
        drift = known.elevation_m if self._has_drift else None
        self._weights = solve_kriging(known.vectors, np.eye(len(known)), self.variogram, drift)

    def at(self, targets: Places) -> "Weights":
        if self.variogram is None:
            nearest = (targets.vectors @ self._stations.vectors.T).argmax(axis=1)
            stations, row_of_target = np.unique(nearest, return_inverse=True)
            return Weights(stations, None, row_of_target)
        drift = None
        if self._has_drift:
            # The trend is not followed beyond the stations' own heights.
            heights_m = self._stations.elevation_m[self._known]
            drift = np.nan_to_num(targets.elevation_m, nan=heights_m.mean()).clip(heights_m.min(), heights_m.max())
        return Weights(np.flatnonzero(self._known), self._weights.at(targets.vectors, drift), np.arange(len(targets)))


@dataclass(frozen=True)
class Weights:
    """Targets in one nearest zone share a row, so long tables are not copied for each."""

    stations: np.ndarray
    matrix: np.ndarray | None
    row_of_target: np.ndarray

    def combine(self, values: np.ndarray) -> np.ndarray:
        """From (`stations`, …) to (rows, …). Negative weights can overshoot, so results stay in the stations' range."""
        if self.matrix is None:
            return values
        combined = np.tensordot(self.matrix, values, 1)
        np.maximum(combined, values.min(axis=0), out=combined)
        return np.minimum(combined, values.max(axis=0), out=combined)

    def each(self, values: np.ndarray) -> np.ndarray:
        """From (all stations, …) to (targets, …)."""
        return self.combine(values[self.stations])[self.row_of_target]


def _less_trend(values: np.ndarray, elevation_m: np.ndarray) -> np.ndarray:
    height_m = elevation_m - elevation_m.mean()
    return values - np.outer(height_m, height_m @ values / max(height_m @ height_m, 1e-9))
