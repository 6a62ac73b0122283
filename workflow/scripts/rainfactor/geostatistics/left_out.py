"""Ordinary kriging of each station from all the others, for the price of one inverse (Dubrule's identity)."""

import numpy as np

from rainfactor.geostatistics.variogram import Variogram


def krige_left_out(distance_km: np.ndarray, values: np.ndarray, variogram: Variogram) -> np.ndarray:
    """Needs at least two stations, of which none coincide."""
    if np.ptp(values) == 0:
        return values.astype(float)
    system = np.pad(variogram(distance_km), (0, 1), constant_values=1)
    np.fill_diagonal(system, 0)
    inverse = np.linalg.inv(system)[:-1, :-1]
    return values - inverse @ values / inverse.diagonal()
