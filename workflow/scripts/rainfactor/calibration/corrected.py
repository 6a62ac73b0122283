"""A run of quarters, corrected as they are read: exactly what their stacks hold, without the files."""

from collections.abc import Iterator, Sequence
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
        self._readers: dict[Quarter, Any] = {}

    def read(self, tile: Window, axis: TimeAxis) -> np.ndarray:
        """(rows, columns, steps) in mm per step, NaN outside the quarters."""
        depth_mm = np.full((*tile.shape, axis.size), np.nan, np.float32)
        for quarter, job in self._jobs.items():
            there, here = axis.overlap(job[0])
            if there.stop > there.start:
                if quarter not in self._readers:
                    self._readers[quarter] = self._correctors[quarter.year].tile_reader(*job)
                depth_mm[..., there] = self._readers[quarter](tile)[..., here]
        return depth_mm

    def stack_tiles(self, quarter: Quarter, as_rate: bool) -> Iterator[tuple[Window, bytes]]:
        return self._correctors[quarter.year].stack_tiles(*self._jobs[quarter], as_rate)

    @property
    def notes(self) -> list[str]:
        """Steps that were held to the greatest depth are known only once their tiles have been read."""
        held = sum(sum(corrector.held_steps.values()) for corrector in self._correctors.values())
        return self._notes + ([held_note(held, self.axis)] if held else [])
