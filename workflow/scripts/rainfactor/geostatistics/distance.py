"""True distances on the sphere."""

from typing import Any

import numpy as np

EARTH_RADIUS_KM = 6371.0088


def unit_vectors(lon: Any, lat: Any) -> np.ndarray:
    """Places as (places, 3) directions from the Earth's centre."""
    lon, lat = np.radians(np.ravel(lon)), np.radians(np.ravel(lat))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distances_km(origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Great-circle distances between two sets of `unit_vectors`, as (origins, targets)."""
    # Taking coordinates from a nearby point keeps short chords accurate in the expanded square.
    centre = targets.mean(axis=0)
    origins, targets = origins - centre, targets - centre
    chord = origins @ (-2 * targets.T)
    chord += (origins**2).sum(axis=1)[:, None]
    chord += (targets**2).sum(axis=1)
    np.sqrt(chord.clip(0, 4, out=chord), out=chord)
    chord /= 2
    np.arcsin(chord, out=chord)
    chord *= 2 * EARTH_RADIUS_KM
    return chord
