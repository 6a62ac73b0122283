"""The specification's way onto the grid: ordinary kriging of each quantile, with PyKrige's own variogram for it.

PyKrige fits the variograms. Its `execute` would invert the system and measure every distance again for each quantile
and tile, so the systems are solved once here. The estimates are those of `execute` with `exact_values=False`.
"""

import numpy as np

from rainfactor.geostatistics.distance import EARTH_RADIUS_KM, distances_km, unit_vectors
from rainfactor.geostatistics.kriging import COINCIDENT_KM, Kriging, solve_kriging
from rainfactor.geostatistics.variogram import Shape, Variogram

KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
EQUAL_WITHIN_MM = 1e-6


class QuantileKriging:
    """`tables` is (stations, …), and `lon_lat` (stations, 2) in degrees. Every entry is a field with its own variogram.

    PyKrige fails on a field of equal values, such as a dry quantile, and on stations that share a position. So such
    a field keeps its value everywhere, and such stations count as one, with their mean.
    """

    def __init__(self, lon_lat: np.ndarray, tables: np.ndarray, shape: Shape) -> None:
        self._table_shape = tables.shape[1:]
        lon_lat, fields = _one_at_each_place(lon_lat, tables.reshape(len(tables), -1).astype(float))
        fields, self._field_of_entry = np.unique(fields, axis=1, return_inverse=True)  # tied quantiles are fitted once
        self._places, self._mean = unit_vectors(*lon_lat.T), fields.mean(axis=0)
        self._systems: dict[int, Kriging] = {
            index: solve_kriging(self._places, values, _pykrige_variogram(lon_lat, values, shape))
            for index, values in enumerate(fields.T)
            if np.ptp(values) > EQUAL_WITHIN_MM
        }

    def at(self, targets: np.ndarray) -> np.ndarray:
        """(targets, …) at `unit_vectors`. Neighbouring quantiles may cross, and small ones may fall below 0."""
        distance_km, estimates = distances_km(targets, self._places), np.tile(self._mean, (len(targets), 1))
        for index, system in self._systems.items():
            weights, mean = system.coefficients[:-1, 0], system.coefficients[-1, 0]
            estimates[:, index] = system.variogram(distance_km) @ weights + mean
        return estimates[:, self._field_of_entry.ravel()].reshape(len(targets), *self._table_shape)


def _one_at_each_place(lon_lat: np.ndarray, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.sparse.csgraph import connected_components

    places = unit_vectors(*lon_lat.T)
    count, group = connected_components(distances_km(places, places) < COINCIDENT_KM, directed=False)
    members = np.arange(count)[:, None] == group
    return lon_lat[members.argmax(axis=1)], members @ fields / members.sum(axis=1, keepdims=True)


def _pykrige_variogram(lon_lat: np.ndarray, values: np.ndarray, shape: Shape) -> Variogram:
    from pykrige.ok import OrdinaryKriging  # only this method pays for the import

    lon, lat = lon_lat.T
    fitted = OrdinaryKriging(lon, lat, values, variogram_model=shape, coordinates_type="geographic")
    partial_sill, range_degrees, nugget = fitted.variogram_model_parameters.tolist()
    return Variogram(shape, partial_sill, range_degrees * KM_PER_DEGREE, nugget)
