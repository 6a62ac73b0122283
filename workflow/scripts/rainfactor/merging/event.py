"""The two passes over an event: fit at the gauges, and then, once D0 is known, compute the fields."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from rainfactor.config.merge import Merge
from rainfactor.core.grid import Grid
from rainfactor.geostatistics.dense import patch_order
from rainfactor.merging.estimators import Parts, Trials
from rainfactor.merging.gauges import EventGauges, Readings, Sites, cell_places
from rainfactor.merging.radar import Scene
from rainfactor.merging.step import NO_RADAR, Choice, choose, estimate, estimate_drift
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "merge fit"
ESTIMATES = ("radar", "kriged", "corrected", "merged", "drift")
# A withheld gauge in one step, and the estimates for its cell.
PAIR = np.dtype(
    [(name, "i4") for name in ("step", "gauge", "split", "rain_type")]
    + [(name, "f8") for name in ("gauge_mm", "radar_mm", "kriged_mm", "corrected_mm", "nearest_km", "drift_mm")]
)


@dataclass(frozen=True)
class Fit:
    """`choices` (of the mapped split) and `cells_without_radar` go by step; `trials` by split."""

    choices: list[Choice]
    cells_without_radar: list[int]
    trials: list[Trials]
    pairs: np.ndarray
    notes: list[str]

    def d0_km(self, stated_km: dict[int, float]) -> np.ndarray:
        """(splits, types), each from its own training gauges."""
        return np.stack([trials.best_km(stated_km) for trials in self.trials])

    def estimates_mm(self, d0_km: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `ESTIMATES` for the pairs."""
        pairs = self.pairs
        parts = Parts(pairs["kriged_mm"], pairs["corrected_mm"], pairs["nearest_km"])
        merged_mm = parts.blend(d0_km[pairs["split"], pairs["rain_type"]])
        estimates_mm = pairs["radar_mm"], parts.kriged_mm, parts.corrected_mm, merged_mm, pairs["drift_mm"]
        return dict(zip(ESTIMATES, estimates_mm, strict=True))

    def write(self, path: str | Path) -> None:
        arrays = {
            name: np.array([getattr(t, name) for t in self.trials]) for name in ("squares", "counts", "longest_km")
        }
        about = {
            "units": "mm",
            "choices": [choice.to_json() for choice in self.choices],
            "cells_without_radar": self.cells_without_radar,
            "notes": self.notes,
        }
        write_arrays(path, KIND, [*arrays.items(), ("pairs", self.pairs)], about)

    @classmethod
    def read(cls, paths: Sequence[str | Path]) -> Self:
        """Blocks, in order of time."""
        files = [ArrayFile(path, KIND) for path in paths]
        by_block = [list(map(Trials, file["squares"], file["counts"], file["longest_km"])) for file in files]
        return cls(
            [Choice.from_json(choice) for file in files for choice in file.about["choices"]],
            [cells for file in files for cells in file.about["cells_without_radar"]],
            [sum(others, first) for first, *others in zip(*by_block, strict=True)],
            np.concatenate([file["pairs"] for file in files]),
            [note for file in files for note in file.about["notes"]],
        )


def fit_steps(grid: Grid, gauging: EventGauges, steps: Sequence[int], scenes: Iterable[Scene], settings: Merge) -> Fit:
    """Fit every split of every step, and estimate the cells of the gauges that it withholds."""
    sites, types = Sites.locate(grid, gauging.lon, gauging.lat), len(settings.type_names)
    choices, cells_without_radar, pairs = [], [], [np.empty(0, PAIR)]
    trials = [Trials.none(types) for _ in gauging.withheld]
    for step, scene in zip(steps, scenes, strict=True):
        everything = sites.read(gauging.depth_mm[step], *scene)
        known = ~np.isnan(everything.gauge_mm + everything.radar_mm)
        cells_without_radar.append(int(np.isnan(scene.radar_mm).sum()))
        for split, withheld in enumerate(gauging.withheld):
            training = replace(everything, gauge_mm=gauging.training_mm(step, split))
            choice, step_trials = choose(training, settings.screening, gauging.step_minutes / 60, types)
            trials[split] += step_trials
            if split == 0:
                has_radar = cells_without_radar[-1] < scene.radar_mm.size
                choices.append(choice if has_radar else replace(choice, fallback=NO_RADAR))
            if len(scored := np.flatnonzero(withheld & known)):
                pairs.append(_pairs(training, choice, sites, scored))
                pairs[-1]["step"], pairs[-1]["split"], pairs[-1]["gauge_mm"] = step, split, everything.gauge_mm[scored]
    return Fit(choices, cells_without_radar, trials, np.concatenate(pairs), [])


def _pairs(training: Readings, choice: Choice, sites: Sites, scored: np.ndarray) -> np.ndarray:
    pairs = np.zeros(len(scored), PAIR)
    pairs["gauge"], pairs["radar_mm"], pairs["rain_type"] = (
        scored,
        training.radar_mm[scored],
        training.rain_type[scored],
    )
    parts = estimate(training, choice, sites.cell_centres[scored], training.radar_mm[scored], np.inf)
    for name, values in vars(parts).items():
        pairs[name] = values
    pairs["drift_mm"] = estimate_drift(training, choice, sites.cell_centres[scored], training.radar_mm[scored])
    return pairs


class Mapper:
    """Fields of the mapped split. `d0_km` has an entry for each type."""

    def __init__(self, grid: Grid, gauging: EventGauges, d0_km: Sequence[float], fill_km: float) -> None:
        self._gauging, self._d0_km, self._fill_km = gauging, np.asarray(d0_km, float), fill_km
        self._sites, self._order = Sites.locate(grid, gauging.lon, gauging.lat), patch_order(*grid.shape)
        self._cells = cell_places(grid)[self._order]

    def fields_mm(
        self, step: int, scene: Scene, choice: Choice, names: Sequence[str] = ESTIMATES
    ) -> dict[str, np.ndarray]:
        """The named estimates on the grid."""
        training = self._sites.read(self._gauging.training_mm(step), *scene)
        radar_mm, rain_type = (field.ravel()[self._order] for field in scene)
        parts = estimate(training, choice, self._cells, radar_mm, max(*self._d0_km, self._fill_km))
        found_mm = {"merged": parts.blend(self._d0_km[rain_type])}
        if "drift" in names:
            found_mm["drift"] = estimate_drift(training, choice, self._cells, radar_mm)
        for field_mm in found_mm.values():
            np.copyto(field_mm, parts.kriged_mm, where=np.isnan(radar_mm) & (parts.nearest_km < self._fill_km))
        found_mm |= {"radar": radar_mm, "kriged": parts.kriged_mm, "corrected": parts.corrected_mm}
        fields_mm = np.empty((len(names), len(radar_mm)), np.float32)
        fields_mm[:, self._order] = [found_mm[name] for name in names]
        return dict(zip(names, fields_mm.reshape(-1, *scene.radar_mm.shape), strict=True))
