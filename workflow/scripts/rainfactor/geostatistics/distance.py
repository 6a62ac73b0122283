"""True distances on the sphere."""

from typing import Any

import numpy as np

EARTH_RADIUS_KM = 6371.0088
COINCIDENT_KM = 0.01  # stations this near stand at one place


def unit_vectors(lon: Any, lat: Any) -> np.ndarray:
    """Places as (places, 3) directions from the Earth's centre."""
    lon, lat = np.radians(np.ravel(lon)), np.radians(np.ravel(lat))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distances_km(origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Great-circle distances between two sets of `unit_vectors`, as (origins, targets). NaN stays NaN."""
    # Taking coordinates from a nearby point keeps short chords accurate in the expanded square.
    centre = np.nan_to_num(targets).mean(axis=0)
    origins, targets = origins - centre, targets - centre
    chord = origins @ (-2 * targets.T)
    chord += (origins**2).sum(axis=1)[:, None]
    chord += (targets**2).sum(axis=1)
    np.sqrt(chord.clip(0, 4, out=chord), out=chord)
    chord /= 2
    np.arcsin(chord, out=chord)
    chord *= 2 * EARTH_RADIUS_KM
    return chord


def nearest_places(places: np.ndarray, targets: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The great-circle distances in km to each target's `count` nearest places, and their rows, as (targets, count)."""
    from scipy.spatial import KDTree

    chord, rows = KDTree(places).query(targets, k=list(range(1, count + 1)))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)), rows


def compact_groups(distance_km: np.ndarray, most_stations: int) -> list[np.ndarray]:
    """Halve the stations across their longest extent until the parts are small."""

    def halved(members: np.ndarray) -> list[np.ndarray]:
        if len(members) <= most_stations:
            return [members]
        one_end = members[distance_km[members[0], members].argmax()]
        other_end = members[distance_km[one_end, members].argmax()]
        along = distance_km[one_end, members] ** 2 - distance_km[other_end, members] ** 2
        return [group for half in np.array_split(members[along.argsort(kind="stable")], 2) for group in halved(half)]

    return halved(np.arange(len(distance_km)))
