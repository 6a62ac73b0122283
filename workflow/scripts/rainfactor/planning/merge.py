"""A merge as the Snakefile sees it: its steps, their blocks, and what each job needs."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rainfactor import paths
from rainfactor.config.merge import Merge, TypeRasters
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import MINUTE, TimeAxis, minutes_of
from rainfactor.merging.timing import Rhythm, common_rhythm, merged_starts
from rainfactor.planning.inventory import Description, Inventory
from rainfactor.planning.rasters import catalog_of
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.header import planned_raster, runs_of
from rainfactor.readers.sources import Source, files_of
from rainfactor.storage.fingerprints import state_of

LONE_STEP_MINUTES = 60
# A block is about a minute's work, in which a gauge costs as much as a thousand cells.
CELLS_PER_BLOCK, CELLS_PER_GAUGE = 100_000_000, 1000
MOST_BLOCK_STEPS = 2000


class MergePlan:
    """`starts` are the merged steps; `blocks` the indices of those that each job takes."""

    def __init__(self, name: str, settings: Merge, inventory: Inventory) -> None:
        self.name, self.settings, key = name, settings, f"merge.{name}"
        self.station_lists = inventory.find(settings.stations, f"{key}.stations") if settings.stations else []
        self.gauge_sources = inventory.find(settings.gauges, f"{key}.gauges")
        self.gauge_files = files_of([*self.gauge_sources, *self.station_lists])
        self._lone_minutes = settings.merged_step_minutes or LONE_STEP_MINUTES
        network = self._describe_network(inventory)
        gauges, self._gauge_count = Rhythm(*network["rhythm"]), network["gauges"]
        lone_minutes = max(gauges.step_minutes, self._lone_minutes)
        self.catalog = catalog_of(settings.radar, f"{key}.radar", settings, "generic", inventory, lone_minutes)
        self.grid, self._scans = self.catalog.grid, self.catalog.axis
        self.step_minutes, self.starts = self._steps(gauges, f"config, {key}")
        self._types = self._type_catalog(f"{key}.types.rasters", inventory)
        self._step_cells = self.grid.width * self.grid.height + CELLS_PER_GAUGE * self._gauge_count
        size = settings.block_steps or min(max(CELLS_PER_BLOCK // self._step_cells, 1), MOST_BLOCK_STEPS)
        self.blocks = [range(len(self.starts))[first : first + size] for first in range(0, len(self.starts), size)]
        self.folder = paths.merge.FOLDER.format(event=name)
        inventory.planned[paths.merge.CUBE.format(event=name)] = self._describe_output()

    @property
    def sources(self) -> list[Source]:
        types = self._types.sources if self._types else []
        return [*self.catalog.sources, *types, *self.gauge_sources, *self.station_lists]

    @property
    def figures(self) -> list[str]:
        ranks = range(1, min(self.settings.maps, len(self.starts)) + 1)
        maps = [paths.merge.MAPS.format(event=self.name, rank=rank) for rank in ranks]
        return [*maps, *(path.format(event=self.name) for path in paths.merge.SCORE_FIGURES.values())]

    @property
    def targets(self) -> list[str]:
        return [
            path.format(event=self.name) for path in (paths.merge.CUBE, *paths.merge.TABLES.values())
        ] + self.figures

    def block_files(self, path: str) -> list[str]:
        return [path.format(event=self.name, block=block) for block in range(len(self.blocks))]

    def gauge_job(self) -> dict[str, Any]:
        return {
            "gauges": list(map(tuple, self.gauge_sources)),
            "station_lists": list(map(tuple, self.station_lists)),
            "lone_minutes": self._lone_minutes,
            "step_minutes": self.step_minutes,
            "runs": runs_of(minutes_of(self.starts), self.step_minutes),
        }

    def radar_files(self, block: str | None = None) -> list[str]:
        return files_of([*self._part(block).sources, *(self._types.sources if self._types else [])])

    def radar_job(self, block: str | None = None) -> str:
        """For `Radar.from_json`; as one string, which Snakemake does not search through."""
        return json.dumps(
            {
                "catalog": self._part(block).to_json(),
                "types": self._types and self._types.to_json(),
                "step_minutes": self.step_minutes,
                "settings": self.settings.with_files("types", "min_radar_share"),
            }
        )

    def steps_of(self, block: str) -> tuple[int, int]:
        return self.blocks[int(block)].start, self.blocks[int(block)].stop

    @property
    def mem_mb(self) -> int:
        """Fields of one step, matrices of the gauges, and the event's readings."""
        cells, gauges = self.grid.width * self.grid.height, self._gauge_count
        scans = self.step_minutes // self.catalog.step_minutes
        return 800 + ((250 + 20 * scans) * cells + 80 * gauges**2 + 250 * gauges * len(self.starts)) // 10**6

    def runtime(self, block: str | None = None) -> int:
        steps = len(self.starts if block is None else self.blocks[int(block)])
        return 10 + steps * self._step_cells * max(self._gauge_count // 500, 1) * self.settings.folds // 10**8

    def _part(self, block: str | None) -> Catalog:
        if block is None:
            return self.catalog
        starts = self.starts[slice(*self.steps_of(block))]
        return self.catalog.part(self._scans.between(starts[0], starts[-1] + self.step_minutes * MINUTE))

    def _describe_network(self, inventory: Inventory) -> Description:
        # The answer rests on all the files, so all are in the key under which the inventory remembers it.
        versions = [state_of(path) for path in self.gauge_files if path not in inventory.planned]
        reading = self.gauge_sources, self.station_lists, json.dumps(self.settings.format_params()), self._lone_minutes
        return inventory.describe(self.gauge_sources[0], _describe_merge_gauges, reading, versions)

    def _steps(self, gauges: Rhythm, where: str) -> tuple[int, np.ndarray]:
        scans = self._scans
        radar = Rhythm(scans.step_minutes, int(minutes_of(scans.start)) % scans.step_minutes)
        rhythm = common_rhythm(radar, gauges, self.settings.merged_step_minutes, where)
        starts = merged_starts(self.catalog.starts, scans.step_minutes, rhythm, self.settings.min_radar_share)
        if not len(starts):
            problem = f"the radar, from {scans.start} to {scans.end} UTC, fills none of the gauges' {rhythm}"
            raise InputError(where, problem, "Add scans, lower `min_radar_share`, or correct `interval_hours`.")
        return rhythm.step_minutes, starts

    def _type_catalog(self, key: str, inventory: Inventory) -> Catalog | None:
        if not isinstance(types := self.settings.types, TypeRasters):
            return None
        catalog = catalog_of(types.rasters, key, types, "classes", inventory, self.step_minutes)
        if not catalog.grid.matches(self.grid):
            problem = f"its grid ({catalog.grid}) is not the radar's ({self.grid})"
            raise InputError(catalog.sources[0], problem, "Resample it onto the radar's grid, by nearest neighbour.")
        axis = catalog.axis
        if axis.size > 1 and (axis.end <= self._scans.start or axis.start >= self._scans.end):
            problem = f"its times, {axis.start} to {axis.end} UTC, are not the radar's"
            raise InputError(catalog.sources[0], problem, "Give the types of this event, or a single layer.")
        return catalog

    def _describe_output(self) -> Description:
        ends = self.starts + self.step_minutes * MINUTE
        whole = planned_raster(self.grid, TimeAxis(ends[0], self.step_minutes, len(ends)), "mm")
        return whole | {"runs": runs_of(minutes_of(ends), self.step_minutes), "stamp": "end"}


def _describe_merge_gauges(_first: Source, reading: tuple[Any, ...], _versions: Any) -> Description:
    from rainfactor.merging.alignment import network_rhythm  # slow to import, and the answer is usually cached

    return network_rhythm(*reading)


class MergeJobs:
    """Functions of a job's wildcards, for the rules."""

    def __init__(self, plans: Mapping[str, MergePlan]) -> None:
        self._plans = plans
        self.targets = [target for plan in plans.values() for target in plan.targets]

    def __call__(self, ask: Callable[[MergePlan], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: ask(self._plans[wildcards.event])

    def of_block(self, ask: Callable[[MergePlan, str], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: ask(self._plans[wildcards.event], wildcards.block)
