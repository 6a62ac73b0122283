"""The chain and the tables on a grid, a tile at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rainfactor.calibration.chain import Temperature, correct_steps, hold_to_possible, year_factor
from rainfactor.calibration.following.network import FOLLOWING_MARGIN, Network
from rainfactor.calibration.grids import tile_places
from rainfactor.calibration.model import Model
from rainfactor.calibration.temperature import at_times
from rainfactor.core.grid import Window
from rainfactor.core.parallel import map_in_order
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis, year_start
from rainfactor.core.year_sums import year_sums
from rainfactor.geostatistics.interpolation import Places
from rainfactor.readers.rasters.study_area import outside_cells
from rainfactor.storage.cube import CubeSeries, encode_stack_tile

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
    network: Network | None = None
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
        followers = self.network.on_grid(self.model, grid, padded) if self.network and self.model else None

        def outside_in(quarter: TimeAxis, tile: Window, raw_mm: np.ndarray) -> np.ndarray:
            own_mm = raw_mm[..., padded.overlap(quarter)[0]]
            if own_mm.shape[-1] < quarter.size and not (inside[tile] > 0).all():
                return outside_cells(inside[tile], self.cubes.read(tile, quarter))
            return outside_cells(inside[tile], own_mm)

        def correct(tile: Window) -> np.ndarray:
            padded_mm = self.cubes.read(tile, padded)
            outside = [outside_in(quarter, tile, padded_mm) for quarter in parts]
            if self.model and not np.all(outside):
                cells_mm, follower = padded_mm.reshape(-1, padded.size), followers(tile) if followers else None
                correct_steps(cells_mm, padded, self._places(tile), self.model, self._temperature(tile), follower)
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
            raw_mm, share = year_sums(depth_mm, axis, year)
            correct_steps(depth_mm, axis, places, model, self._temperature(tile))
            current_mm = year_sums(depth_mm, axis, year)[0]
            return year_factor(raw_mm, current_mm, share, year, anchor_ratios, places, model), share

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
