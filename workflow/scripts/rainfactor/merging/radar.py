"""An event's radar, one merged step at a time, and its convective and stratiform rain."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rainfactor.config.merge import Merge, TypeRasters
from rainfactor.core.timeline import MINUTE, TimeAxis
from rainfactor.merging.gauges import cell_sides_km
from rainfactor.merging.timing import sum_scans
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.decoding import read_steps

UNTYPED, STRATIFORM, CONVECTIVE = 0, 1, 2  # positions in `Merge.type_names`
BACKGROUND_KM = 11.0
INTENSE_DBZ = 40.0
WEAKEST_CORE_MM_H = 1.0  # in a total, unlike a single scan, drizzle is often peaked
RADIUS_STEPS_DBZ = (25, 30, 35, 40)  # a core's radius grows from 1 to 5 km as its background passes these

VALUES_PER_READ = 20_000_000


def commonest_type(layers: np.ndarray, codes: Sequence[int | list[int]]) -> np.ndarray:
    """For each cell of (layers, rows, columns), 1 + the position in `codes` that most layers hold; else `UNTYPED`."""
    votes = np.stack([np.isin(layers, code).sum(axis=0) for code in codes])
    return np.where(votes.any(axis=0), votes.argmax(axis=0) + 1, UNTYPED).astype(np.uint8)


def classify(rate_mm_h: np.ndarray, cell_km: tuple[float, float]) -> np.ndarray:
    """Separate convective from stratiform rain.

    With Z = 200 R^1.6, a core has 40 dBZ or exceeds the mean within 11 km by `peakedness_db`. Rain within 1 to 5 km of
    a core is convective, the farther the stronger that mean is.

    Parameters
    ----------
    rate_mm_h
        The step's mean rate R on the grid, in mm/h.
    cell_km
        A cell's height and width.

    Returns
    -------
    `CONVECTIVE` or `STRATIFORM` for each cell, and `UNTYPED` where the radar is missing.

    References
    ----------
    Steiner, Houze and Yuter (1995), Journal of Applied Meteorology 34, 1978–2007.
    """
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


class Scene(NamedTuple):
    """Whole fields of one step. `rain_type` indexes `Merge.type_names`."""

    radar_mm: np.ndarray
    rain_type: np.ndarray


@dataclass(frozen=True)
class Radar:
    catalog: Catalog
    types: Catalog | None
    step_minutes: int
    settings: Merge

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        types = stored["types"] and Catalog.from_json(stored["types"])
        return cls(Catalog.from_json(stored["catalog"]), types, stored["step_minutes"], Merge(**stored["settings"]))

    def scenes(self, starts: np.ndarray, notes: list[str]) -> Iterator[Scene]:
        """`notes` receives what the reader finds wrong."""
        grid, scan_minutes = self.catalog.grid, self.catalog.step_minutes
        scans = self.step_minutes // scan_minutes
        per_read = max(VALUES_PER_READ // (scans * grid.width * grid.height), 1)
        for spell in np.split(starts, np.flatnonzero(np.diff(starts) != self.step_minutes * MINUTE) + 1):
            for part in np.split(spell, range(per_read, len(spell), per_read)):
                scans_mm = read_steps(self.catalog, TimeAxis(part[0], scan_minutes, len(part) * scans), notes=notes)
                for start, own_mm in zip(part, scans_mm.reshape(-1, scans, *grid.shape), strict=True):
                    radar_mm = sum_scans(own_mm, self.settings.min_radar_share)
                    yield Scene(radar_mm, self._types(start, radar_mm))

    def _types(self, start: np.datetime64, radar_mm: np.ndarray) -> np.ndarray:
        if self.settings.types == "radar":
            return classify(radar_mm * (60 / self.step_minutes), cell_sides_km(self.catalog.grid))
        if not (self.types and isinstance(self.settings.types, TypeRasters)):
            return np.zeros(radar_mm.shape, np.uint8)
        axis = self.types.axis
        if axis.size > 1:
            axis = axis.between(start - (axis.step_minutes - 1) * MINUTE, start + self.step_minutes * MINUTE)
        return commonest_type(read_steps(self.types, axis, raw=True), list(self.settings.types.codes.values()))
