"""An event's radar and its precipitation types, one merged step at a time."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rainfactor.config.merge import Merge, TypeRasters
from rainfactor.core.timeline import MINUTE, TimeAxis
from rainfactor.merging.rain_types import classify, commonest_type
from rainfactor.merging.readings import cell_sides_km
from rainfactor.merging.timing import sum_scans
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.read import read_steps

VALUES_PER_READ = 20_000_000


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
