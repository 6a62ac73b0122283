"""A run of corrected quarters: from their stacks, or corrected as they are read, which gives the same."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rainfactor.calibration.chain import held_note
from rainfactor.calibration.following.files import read_network
from rainfactor.calibration.model_file import read_model
from rainfactor.calibration.rasters import Corrector
from rainfactor.core.grid import Window
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import Raster, read_layer


class _Run(NamedTuple):
    """Quarters that are corrected alike, and so in one pass."""

    corrector: Corrector
    quarters: list[TimeAxis]
    factor: np.ndarray | None


class CorrectedSteps:
    """From a job's inputs, as `CalibrationPlan.corrected_inputs` lists them. Reads are safe from threads."""

    def __init__(self, inputs: Any, quarters: Sequence[Quarter], threads: int) -> None:
        self.cubes, years = CubeSeries(inputs.cubes), sorted({quarter.year for quarter in quarters})
        self.grid, self.axis = self.cubes.grid, self.cubes.axis.between(min(quarters).start, max(quarters).end)
        self.screening_notes = self.cubes.screening_notes
        self.model = read_model(inputs.model, range(years[0] - 1, years[-1] + 2)) if inputs.model else None
        temperature = CubeSeries(inputs.temperature) if inputs.temperature else None
        elevation_m, self._inside = read_layer(inputs.elevation), Raster(inputs.study_area).layers()["inside"]
        self._notes: list[str] = []
        self._runs: list[_Run] = []
        years_differ = inputs.reports or inputs.annual_factors
        for index, own_years in enumerate([[year] for year in years] if years_differ else [years]):
            network, notes = read_network(inputs.reports[index]) if inputs.reports else (None, [])
            corrector = Corrector(self.cubes, self.model, elevation_m, threads, temperature, network)
            axes = [self.axis.between(one.start, one.end) for one in sorted(quarters) if one.year in own_years]
            factor = read_layer(inputs.annual_factors[index]) if inputs.annual_factors else None
            self._runs.append(_Run(corrector, axes, factor))
            self._notes += Raster(inputs.annual_factors[index]).about["notes"] if inputs.annual_factors else notes
        self._readers: dict[TimeAxis, Callable[[Window], np.ndarray]] = {}

    def read(self, tile: Window, axis: TimeAxis) -> np.ndarray:
        """(rows, columns, steps) in mm per step, NaN outside the quarters. Only the steps asked for are corrected."""
        parts = []
        for corrector, quarters, factor in self._runs:
            if (part := axis.between(max(axis.start, quarters[0].start), min(axis.end, quarters[-1].end))).size:
                if part not in self._readers:
                    self._readers[part] = corrector.tile_reader(part, quarters, self._inside, factor)
                parts.append(part)
        if parts == [axis]:
            return self._readers[axis](tile)
        depth_mm = np.full((*tile.shape, axis.size), np.nan, np.float32)
        for part in parts:
            depth_mm[..., axis.overlap(part)[0]] = self._readers[part](tile)
        return depth_mm

    def stack_tiles(self, as_rate: bool) -> Iterator[tuple[Window, bytes]]:
        """Where this is one quarter."""
        (run,) = self._runs
        return run.corrector.stack_tiles(self.axis, self._inside, run.factor, as_rate)

    @property
    def notes(self) -> list[str]:
        """Steps that were held to the greatest depth are known only once their tiles have been read."""
        held = sum(sum(run.corrector.held_steps.values()) for run in self._runs)
        return self._notes + ([held_note(held, self.axis)] if held else [])


class StoredSteps(CubeSeries):
    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for stack in self.rasters for note in stack.about["notes"]))


def open_steps(inputs: Any, quarters: Sequence[Quarter], threads: int) -> CorrectedSteps | StoredSteps:
    """From a job's `stacks`, or where it has none, from what `CorrectedSteps` reads."""
    return StoredSteps(inputs.stacks) if inputs.stacks else CorrectedSteps(inputs, quarters, threads)
