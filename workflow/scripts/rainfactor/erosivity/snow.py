"""Telling snow from rain, from cubes on a grid of their own."""

from dataclasses import dataclass

import numpy as np

from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis, minutes_of
from rainfactor.storage.cube import CubeSeries


@dataclass(frozen=True)
class Snow:
    """`kind` is `temperature` (daily means in °C) or `liquid_masks` (1 for rain)."""

    kind: str
    cubes: CubeSeries

    def at(self, lon: np.ndarray, lat: np.ndarray, axis: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        """The nearest cell's values as (places, own steps), NaN off the grid, and the own step of each of `axis`."""
        own = self.cubes.axis.between(axis.start - DAY_MINUTES * MINUTE, axis.end)
        middles = minutes_of(axis.starts) + axis.step_minutes // 2
        rows, columns, inside = self.cubes.grid.cells_of(lon, lat)
        values = np.full((len(lon), own.size), np.nan, np.float32)
        values[inside] = self.cubes.at_cells(rows[inside], columns[inside], own)
        return values, (middles - minutes_of(own.start)) // own.step_minutes
