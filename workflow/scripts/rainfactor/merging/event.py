"""The two passes over an event: fit at the gauges, and then, once D0 is known, compute the fields."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rainfactor.config.merge import Merge
from rainfactor.core.grid import Grid
from rainfactor.geostatistics.dense import patch_order
from rainfactor.merging.blending import Trials
from rainfactor.merging.choice import NO_RADAR, Choice
from rainfactor.merging.fit import ESTIMATES, PAIR, Fit
from rainfactor.merging.gauging import Gauging
from rainfactor.merging.radar import Scene
from rainfactor.merging.readings import Readings, Sites, cell_places
from rainfactor.merging.step import choose, estimate, estimate_drift


def fit_steps(grid: Grid, gauging: Gauging, steps: Sequence[int], scenes: Iterable[Scene], settings: Merge) -> Fit:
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

    def __init__(self, grid: Grid, gauging: Gauging, d0_km: Sequence[float], fill_km: float) -> None:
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
