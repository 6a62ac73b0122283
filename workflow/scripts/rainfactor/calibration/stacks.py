"""The chain on a grid, a tile at a time. Quarters are read from stacks or corrected anew, which gives the same."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rainfactor.calibration.chain import Temperature, correct_and_guard, correct_steps, held_note, hold_to_possible
from rainfactor.calibration.gauge_adjustment import FOLLOWING_MARGIN, GaugeReports, read_reports
from rainfactor.calibration.grids import tile_places
from rainfactor.calibration.model import Model
from rainfactor.calibration.model_file import read_model
from rainfactor.core.grid import Window
from rainfactor.core.parallel import map_in_order
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis, year_start
from rainfactor.erosivity.climate import at_times
from rainfactor.geostatistics.interpolation import Places
from rainfactor.readers.rasters.study_area import outside_cells
from rainfactor.storage.cube import CubeSeries, encode_stack_tile
from rainfactor.storage.geotiff import Raster, read_layer

MARGIN = DAY_MINUTES * MINUTE  # holds the rest of any window or day that straddles a file's edge


@dataclass(frozen=True)
class Corrector:
    """`model` is None for the uncorrected product. `elevation_m` is there where the method has a drift,
    and `network` where it follows the gauges. `held_steps` counts, for each tile made, the impossible depths."""

    cubes: CubeSeries
    model: Model | None
    elevation_m: np.ndarray | None
    threads: int
    temperature: CubeSeries | None = None
    network: GaugeReports | None = None
    held_steps: dict[tuple[np.datetime64, int, int], int] = field(default_factory=dict)

    def stack_tiles(
        self, axis: TimeAxis, inside: np.ndarray, factor: np.ndarray | None, as_rate: bool
    ) -> Iterator[tuple[Window, bytes]]:
        """Encoded tiles of the corrected steps."""
        grid, read = self.cubes.grid, self.tile_reader(axis, [axis], inside, factor)

        def encode(tile: Window) -> tuple[Window, bytes]:
            depth_mm = read(tile)
            return tile, encode_stack_tile(grid, depth_mm / np.float32(axis.step_hours) if as_rate else depth_mm)

        return map_in_order(encode, grid.tiles(), self.threads)

    def tile_reader(
        self, axis: TimeAxis, quarters: Sequence[TimeAxis], inside: np.ndarray, factor: np.ndarray | None
    ) -> Callable[[Window], np.ndarray]:
        """From a tile to its corrected steps in mm, and NaN beyond `quarters`. `factor` is the annual guards'."""
        margin = FOLLOWING_MARGIN if self.network else MARGIN
        grid, padded = self.cubes.grid, axis.between(axis.start - margin, axis.end + margin)
        steps, beyond = padded.overlap(axis)[0], np.ones(axis.size, bool)
        parts = {quarter: part for quarter in quarters if (part := axis.overlap(quarter)[0]).stop > part.start}
        for part in parts.values():
            beyond[part] = False
        adjustments = self.network.on_grid(self.model, grid, padded) if self.network and self.model else None

        def outside_in(quarter: TimeAxis, tile: Window, raw_mm: np.ndarray) -> np.ndarray:
            own_mm = raw_mm[..., padded.overlap(quarter)[0]]
            if own_mm.shape[-1] < quarter.size and not (inside[tile] > 0).all():
                return outside_cells(inside[tile], self.cubes.read(tile, quarter))
            return outside_cells(inside[tile], own_mm)

        def correct(tile: Window) -> np.ndarray:
            padded_mm = self.cubes.read(tile, padded)
            outside = [outside_in(quarter, tile, padded_mm) for quarter in parts]
            if self.model and not np.all(outside):
                cells_mm, adjustment = padded_mm.reshape(-1, padded.size), adjustments(tile) if adjustments else None
                correct_steps(cells_mm, padded, self._places(tile), self.model, self._temperature(tile), adjustment)
            depth_mm = padded_mm[..., steps]
            depth_mm[..., beyond] = np.nan
            for part, cells in zip(parts.values(), outside, strict=True):
                depth_mm[cells, part] = np.nan
            if factor is not None:
                depth_mm *= factor[tile][..., None]
            self.held_steps[axis.start, tile.rows.start, tile.columns.start] = hold_to_possible(depth_mm, axis)
            return depth_mm

        return correct

    def annual_factor(self, year: int, anchor_ratios: Mapping[str, float]) -> dict[str, np.ndarray]:
        """The layers `factor` and `data_share`."""
        assert self.model
        model, grid = self.model, self.cubes.grid
        axis = self.cubes.axis.between(year_start(year), year_start(year + 1))

        def guard(tile: Window) -> tuple[np.ndarray, np.ndarray]:
            depth_mm, places = self.cubes.read(tile, axis).reshape(-1, axis.size), self._places(tile)
            return correct_and_guard(depth_mm, axis, places, model, {year: anchor_ratios}, self._temperature(tile))[
                year
            ]

        factor, share = np.empty(grid.shape), np.empty(grid.shape)
        for tile, found in zip(grid.tiles(), map_in_order(guard, grid.tiles(), self.threads), strict=True):
            factor[tile], share[tile] = (values.reshape(tile.shape) for values in found)
        return {"factor": factor, "data_share": share}

    def _temperature(self, tile: Window) -> Temperature | None:
        if self.temperature is None:
            return None
        lon, lat = self.cubes.grid.lon_lat(tile)
        return partial(at_times, self.temperature, lon.ravel(), lat.ravel())

    def _places(self, tile: Window) -> Places:
        return tile_places(self.cubes.grid, tile, self.elevation_m)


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
            network, notes = read_reports(inputs.reports[index]) if inputs.reports else (None, [])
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
