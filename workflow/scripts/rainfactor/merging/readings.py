"""The gauges on the radar's grid, and what both saw in one step."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from rainfactor.core.grid import Grid, Window
from rainfactor.geostatistics.distance import distances_km, unit_vectors

SURROUNDINGS_KM = 2.0  # how far rain may drift between the beam and the ground


@dataclass(frozen=True)
class Readings:
    """An entry for each gauge, NaN where missing. The radar's low and high are those around the gauge's cell."""

    places: np.ndarray
    gauge_mm: np.ndarray
    radar_mm: np.ndarray
    radar_low_mm: np.ndarray
    radar_high_mm: np.ndarray
    rain_type: np.ndarray

    def __len__(self) -> int:
        return len(self.gauge_mm)

    def __getitem__(self, gauges: Any) -> "Readings":
        return Readings(*(getattr(self, field.name)[gauges] for field in fields(self)))


@dataclass(frozen=True)
class Sites:
    """`places` are `unit_vectors`. Off the grid, row and column are 0."""

    grid: Grid
    places: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    on_grid: np.ndarray
    reach_cells: tuple[int, int]

    @classmethod
    def locate(cls, grid: Grid, lon: np.ndarray, lat: np.ndarray) -> Self:
        rows, columns, on_grid = grid.cells_of(lon, lat)
        tall, wide = (max(1, round(SURROUNDINGS_KM / side_km)) for side_km in cell_sides_km(grid))
        return cls(grid, unit_vectors(lon, lat), rows, columns, on_grid, (tall, wide))

    @cached_property
    def cell_centres(self) -> np.ndarray:
        return np.concatenate([cell_places(self.grid, cell) for cell in map(_cell, self.rows, self.columns)])

    def read(self, gauge_mm: np.ndarray, radar_mm: np.ndarray, rain_type: np.ndarray) -> Readings:
        """`radar_mm` and `rain_type` are whole fields."""
        tall, wide = self.reach_cells
        rows = (self.rows[:, None] + np.arange(-tall, tall + 1)).clip(0, radar_mm.shape[0] - 1)
        columns = (self.columns[:, None] + np.arange(-wide, wide + 1)).clip(0, radar_mm.shape[1] - 1)
        around_mm = radar_mm[rows[:, :, None], columns[:, None, :]].astype(float)
        own_mm = np.where(self.on_grid, around_mm[:, tall, wide], np.nan)
        around_mm[np.isnan(own_mm)] = np.nan
        low_mm, high_mm = np.fmin.reduce(around_mm, axis=(1, 2)), np.fmax.reduce(around_mm, axis=(1, 2))
        return Readings(self.places, gauge_mm, own_mm, low_mm, high_mm, rain_type[self.rows, self.columns])


def cell_places(grid: Grid, window: Window | None = None) -> np.ndarray:
    """Cell centres as `unit_vectors`, row by row."""
    return unit_vectors(*grid.lon_lat(window))


def cell_sides_km(grid: Grid) -> tuple[float, float]:
    """The true height and width of the middle cell."""
    shifted = Grid(grid.crs, grid.x[grid.width // 2], grid.y[grid.height // 2], grid.dx, grid.dy, 2, 2)
    corners = cell_places(shifted)
    _, width_km, height_km, _ = distances_km(corners[:1], corners)[0]
    return float(height_km), float(width_km)


def _cell(row: int, column: int) -> Window:
    return Window(slice(row, row + 1), slice(column, column + 1))
