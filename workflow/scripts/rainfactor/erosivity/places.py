"""Places as points in space, so that a tree can find the nearest."""

import numpy as np
from pyproj import Transformer

from rainfactor.core.grid import WGS84


def positions_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """(places, 3), from the Earth's centre. Up to 3,000 km, straight lines are within 1 % of true distances."""
    to_space = Transformer.from_crs(WGS84, "EPSG:4978", always_xy=True)
    lon, lat = np.ravel(lon).tolist(), np.ravel(lat).tolist()
    return np.column_stack(to_space.transform(lon, lat, [0.0] * len(lon))) / 1000
