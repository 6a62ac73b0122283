"""A run of corrected quarters: from their stacks, or corrected as they are read, which gives the same."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rainfactor.calibration.chain import held_note
from rainfactor.calibration.following.files import read_network
from rainfactor.calibration.model_file import read_model
from rainfactor.calibration.rasters import Corrector
from rainfactor.core.grid import Window
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import Raster, read_layer


class CorrectedSteps:
    """From a job's inputs, as `CalibrationPlan.corrected_inputs` lists them. Reads are safe from threads."""

    def __init__(self, inputs: Any, quarters: Sequence[Quarter], threads: int) -> None:
        self.cubes, years = CubeSeries(inputs.cubes), sorted({quarter.year for quarter in quarters})
        self.grid, self.axis = self.cubes.grid, self.cubes.axis.between(min(quarters).start, max(quarters).end)
        self.verdict_notes = self.cubes.verdict_notes
        self.model = read_model(inputs.model, range(years[0] - 1, years[-1] + 2)) if inputs.model else None
        temperature = CubeSeries(inputs.temperature) if inputs.temperature else None
        elevation_m, inside = read_layer(inputs.elevation), Raster(inputs.study_area).layers()["inside"]
        self._notes: list[str] = []
        self._correctors, factors = {}, {}
        for index, year in enumerate(years):
            network, notes = read_network(inputs.reports[index]) if inputs.reports else (None, [])
            self._correctors[year] = Corrector(self.cubes, self.model, elevation_m, threads, temperature, network)
            factors[year] = read_layer(inputs.annual_factors[index]) if inputs.annual_factors else None
            self._notes += Raster(inputs.annual_factors[index]).about["notes"] if inputs.annual_factors else notes
        self._jobs = {
            quarter: (self.axis.between(quarter.start, quarter.end), inside, factors[quarter.year])
            for quarter in quarters
        }
        self._readers: dict[TimeAxis, Callable[[Window], np.ndarray]] = {}

    def read(self, tile: Window, axis: TimeAxis) -> np.ndarray:
        """(rows, columns, steps) in mm per step, NaN outside the quarters. Only the steps asked for are corrected."""
        depth_mm, unread = np.empty((*tile.shape, axis.size), np.float32), np.ones(axis.size, bool)
        for quarter, job in self._jobs.items():
            if (part := axis.between(max(axis.start, job[0].start), min(axis.end, job[0].end))).size:
                if part not in self._readers:
                    self._readers[part] = self._correctors[quarter.year].tile_reader(*job, part)
                there = axis.overlap(part)[0]
                depth_mm[..., there], unread[there] = self._readers[part](tile), False
        depth_mm[..., unread] = np.nan
        return depth_mm

    def stack_tiles(self, quarter: Quarter, as_rate: bool) -> Iterator[tuple[Window, bytes]]:
        return self._correctors[quarter.year].stack_tiles(*self._jobs[quarter], as_rate)

    @property
    def notes(self) -> list[str]:
        """Steps that were held to the greatest depth are known only once their tiles have been read."""
        held = sum(sum(corrector.held_steps.values()) for corrector in self._correctors.values())
        return self._notes + ([held_note(held, self.axis)] if held else [])


class StoredSteps(CubeSeries):
    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for stack in self.rasters for note in stack.about["notes"]))


def open_steps(inputs: Any, quarters: Sequence[Quarter], threads: int) -> CorrectedSteps | StoredSteps:
    """From a job's `stacks`, or where it has none, from what `CorrectedSteps` reads."""
    return StoredSteps(inputs.stacks) if inputs.stacks else CorrectedSteps(inputs, quarters, threads)
