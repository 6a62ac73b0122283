"""Stations' tables and parameters carried to other places.

`Interpolator` takes the nearest station or kriges with one variogram. `QuantileKriging` is the specification's way.
"""

from dataclasses import dataclass

import numpy as np

from rainfactor.geostatistics.distance import EARTH_RADIUS_KM, distances_km, unit_vectors
from rainfactor.geostatistics.kriging import KrigedFields, krige, merge_coincident
from rainfactor.geostatistics.variogram import Shape, Variogram, fit_variogram

KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
EQUAL_WITHIN_MM = 1e-6


@dataclass(frozen=True)
class Places:
    """`unit_vectors`, and elevation in metres (NaN where unknown)."""

    vectors: np.ndarray
    elevation_m: np.ndarray

    def __len__(self) -> int:
        return len(self.vectors)

    def __getitem__(self, rows: np.ndarray) -> "Places":
        return Places(self.vectors[rows], self.elevation_m[rows])


class Interpolator:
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
        self._weights = krige(known.vectors, np.eye(len(known)), self.variogram, drift)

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


class QuantileKriging:
    """Ordinary kriging of each entry of `tables` (stations, …), with PyKrige's own variogram for it.

    `lon_lat` is (stations, 2) in degrees. PyKrige's `execute` would invert the system and measure every distance again
    for each quantile and tile, so the systems are solved here. The estimates are its own with `exact_values=False`.

    PyKrige fails on a field of equal values, such as a dry quantile, and on stations that share a position. So such
    a field keeps its value everywhere, and such stations count as one, with their mean.
    """

    def __init__(self, lon_lat: np.ndarray, tables: np.ndarray, shape: Shape) -> None:
        self._table_shape = tables.shape[1:]
        kept, averaging = merge_coincident(distances_km(*[unit_vectors(*lon_lat.T)] * 2))
        lon_lat, fields = lon_lat[kept], averaging @ tables.reshape(len(tables), -1)
        fields, self._field_of_entry = np.unique(fields, axis=1, return_inverse=True)  # tied quantiles are fitted once
        self._places, self._mean = unit_vectors(*lon_lat.T), fields.mean(axis=0)
        self._systems: dict[int, KrigedFields] = {
            index: krige(self._places, values, _pykrige_variogram(lon_lat, values, shape))
            for index, values in enumerate(fields.T)
            if np.ptp(values) > EQUAL_WITHIN_MM
        }

    def at(self, targets: np.ndarray) -> np.ndarray:
        """(targets, …) at `unit_vectors`. Neighbouring quantiles may cross, and small ones may fall below 0."""
        distance_km, estimates = distances_km(targets, self._places), np.tile(self._mean, (len(targets), 1))
        for index, system in self._systems.items():
            weights, mean = system.coefficients[:-1, 0], system.coefficients[-1, 0]
            estimates[:, index] = mean - system.variogram(distance_km) @ weights
        return estimates[:, self._field_of_entry.ravel()].reshape(len(targets), *self._table_shape)


def _pykrige_variogram(lon_lat: np.ndarray, values: np.ndarray, shape: Shape) -> Variogram:
    from pykrige.ok import OrdinaryKriging  # only this method pays for the import

    lon, lat = lon_lat.T
    fitted = OrdinaryKriging(lon, lat, values, variogram_model=shape, coordinates_type="geographic")
    partial_sill, range_degrees, nugget = fitted.variogram_model_parameters.tolist()
    return Variogram(shape, partial_sill, range_degrees * KM_PER_DEGREE, nugget)
