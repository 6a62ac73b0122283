"""Precipitation types: from the user's rasters, or from the radar field itself."""

from collections.abc import Sequence

import numpy as np

UNTYPED, STRATIFORM, CONVECTIVE = 0, 1, 2  # positions in `Merge.type_names`
BACKGROUND_KM = 11.0
INTENSE_DBZ = 40.0
WEAKEST_CORE_MM_H = 1.0  # in a total, unlike a single scan, drizzle is often peaked
RADIUS_STEPS_DBZ = (25, 30, 35, 40)  # a core's radius grows from 1 to 5 km as its background passes these


def commonest_type(layers: np.ndarray, codes: Sequence[int | list[int]]) -> np.ndarray:
    """For each cell of (layers, rows, columns), 1 + the position in `codes` that most layers hold; else `UNTYPED`."""
    votes = np.stack([np.isin(layers, code).sum(axis=0) for code in codes])
    return np.where(votes.any(axis=0), votes.argmax(axis=0) + 1, UNTYPED).astype(np.uint8)


def classify(rate_mm_h: np.ndarray, cell_km: tuple[float, float]) -> np.ndarray:
    """Convective is near a core, which is intense or stands out from the rain around it (Steiner, Houze and Yuter)."""
    from scipy import ndimage  # slow to import, and most merges have no types

    reflectivity = 200 * np.nan_to_num(rate_mm_h).astype(float) ** 1.6  # Marshall and Palmer
    wet = reflectivity > 0
    # A square of the circle's area is far quicker to average over.
    size = [2 * round(BACKGROUND_KM * np.sqrt(np.pi) / 2 / side_km) + 1 for side_km in cell_km]
    total, count = (ndimage.uniform_filter(field, size, mode="constant") for field in (reflectivity, wet * 1.0))
    background_dbz = _decibels(np.divide(total, count, np.zeros_like(total), where=wet))
    dbz = _decibels(reflectivity)
    core = (dbz >= INTENSE_DBZ) | (dbz - background_dbz >= peakedness_db(background_dbz))
    core &= rate_mm_h >= WEAKEST_CORE_MM_H
    radius_km = np.digitize(background_dbz, RADIUS_STEPS_DBZ) + 1
    convective = core.copy()
    for km in np.unique(radius_km[core]):
        rows, columns = (np.arange(-(km // side_km), km // side_km + 1) * side_km for side_km in cell_km)
        convective |= ndimage.binary_dilation(core & (radius_km == km), np.hypot(rows[:, None], columns) <= km)
    return np.select([np.isnan(rate_mm_h), convective], [UNTYPED, CONVECTIVE], STRATIFORM).astype(np.uint8)


def peakedness_db(background_dbz: np.ndarray) -> np.ndarray:
    """By how much a core must exceed its background: `10 − background² / 180`, within 0 and 10."""
    return (10 - np.maximum(background_dbz, 0) ** 2 / 180).clip(min=0)


def _decibels(reflectivity: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(reflectivity, 1e-9))
