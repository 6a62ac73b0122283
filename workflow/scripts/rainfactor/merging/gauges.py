"""An event's gauges: their place on the radar's grid, their readings in a step, and the screening of suspect ones."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from rainfactor.config.merge import Screening
from rainfactor.core.grid import Grid, Window
from rainfactor.gauges.neighbours import FEWEST_NEIGHBOURS, nearest_neighbours
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "merge gauges"
ARRAYS = ("ids", "lon", "lat", "starts", "depth_mm", "withheld")

SURROUNDINGS_KM = 2.0  # how far rain may drift between the beam and the ground

NEIGHBOURS = 8
CLOSE_KM = 10.0  # the paper's longest D0: so far a gauge speaks for a place
UNPROVEN_RATIO = 0.25  # stands in for missing neighbours: the radar may be four times too high
REMOTE_KM, REMOTE_SPIKES = 30.0, 5  # a shower fits between gauges so far apart, so only a far greater spike is judged
TOO_LOW, TOO_HIGH = "too low", "too high"


@dataclass(frozen=True)
class EventGauges:
    """`depth_mm` is (steps, gauges). `withheld` is (splits, gauges): each split is fitted without its gauges and
    scored on them, and the first one is mapped. `scheme` says so in words."""

    ids: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    starts: np.ndarray
    depth_mm: np.ndarray
    withheld: np.ndarray
    step_minutes: int
    scheme: str
    notes: list[str]

    @property
    def ends(self) -> np.ndarray:
        return self.starts + np.timedelta64(self.step_minutes, "m")

    def training_mm(self, step: int, split: int = 0) -> np.ndarray:
        """The step's depths as a fit may see them."""
        return np.where(self.withheld[split], np.nan, self.depth_mm[step])

    def wettest_steps(self) -> np.ndarray:
        """All steps, from the greatest sum over the gauges down."""
        return np.argsort(-np.nansum(self.depth_mm, axis=1), kind="stable")

    def write(self, path: str | Path) -> None:
        about = {"units": "mm", "step_minutes": self.step_minutes, "scheme": self.scheme, "notes": self.notes}
        write_arrays(path, KIND, ((name, getattr(self, name)) for name in ARRAYS), about)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        file = ArrayFile(path, KIND)
        stored = {key: file.about[key] for key in ("step_minutes", "scheme", "notes")}
        stored |= {name: file[name] for name in ARRAYS}
        return cls(**stored)


def fold_splits(list_rows: np.ndarray, folds: int) -> np.ndarray:
    """First a split that withholds nothing, for the map; then one for each fold that has a gauge."""
    fold = list_rows % folds
    return np.vstack([np.zeros(len(fold), bool), fold == np.unique(fold)[:, None]])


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


@dataclass(frozen=True)
class Suspect:
    """`bound_mm` is the least rain that there is evidence for if the gauge is too low, and the most if too high."""

    gauge: int
    reason: str
    bound_mm: float


def screen(readings: Readings, distance_km: np.ndarray, settings: Screening, step_hours: float) -> list[Suspect]:
    """Every gauge must have a value. One without radar above it is not judged, but is a neighbour to others."""
    # Radar errors grow with the total, so a longer step needs more rain to set a gauge aside.
    scale = max(step_hours, 1) ** 0.5
    rain_mm, spike_mm = settings.rain_mm * scale, settings.spike_mm * scale
    return [
        *_too_low(readings, distance_km, settings.factor, rain_mm),
        *_too_high(readings, distance_km, settings.factor, rain_mm, spike_mm),
    ]


def _too_low(readings: Readings, distance_km: np.ndarray, factor: float, rain_mm: float) -> Iterator[Suspect]:
    """The evidence is wide rain on a radar that other gauges bear out, or rain in the cell and at close gauges."""
    gauge_mm, low_mm = readings.gauge_mm, readings.radar_low_mm
    under_rain = np.flatnonzero(low_mm >= rain_mm / 4)
    for gauge in np.flatnonzero(readings.radar_mm >= rain_mm / 4).tolist():
        neighbours = nearest_neighbours(distance_km[gauge], gauge, under_rain)[:NEIGHBOURS]
        least_mm = low_mm[gauge] * _cautious_ratio(gauge_mm[neighbours] / low_mm[neighbours]) * (gauge in under_rain)
        close = nearest_neighbours(distance_km[gauge], gauge, within_km=CLOSE_KM)[:FEWEST_NEIGHBOURS]
        if len(close) == FEWEST_NEIGHBOURS:
            least_mm = max(least_mm, min(readings.radar_mm[gauge], gauge_mm[close].min()))
        if least_mm >= rain_mm and gauge_mm[gauge] * factor < least_mm:
            yield Suspect(gauge, TOO_LOW, float(least_mm))


def _too_high(
    readings: Readings, distance_km: np.ndarray, factor: float, rain_mm: float, spike_mm: float
) -> Iterator[Suspect]:
    """A true extreme shows on the radar, however weakly, or at some neighbour."""
    gauge_mm, high_mm = readings.gauge_mm, readings.radar_high_mm
    for gauge in np.flatnonzero((gauge_mm >= spike_mm) & (gauge_mm > factor * high_mm)).tolist():
        neighbours = nearest_neighbours(distance_km[gauge], gauge)[:NEIGHBOURS]
        if len(neighbours) < FEWEST_NEIGHBOURS:
            continue
        if distance_km[gauge, neighbours[0]] > REMOTE_KM and gauge_mm[gauge] < REMOTE_SPIKES * spike_mm:
            continue
        # Where the neighbours show the radar to be low, its peak is raised in proportion.
        shortfall = (gauge_mm[neighbours].sum() + rain_mm) / (np.nansum(readings.radar_mm[neighbours]) + rain_mm)
        most_mm = max(high_mm[gauge] * max(shortfall, 1), gauge_mm[neighbours].max())
        if gauge_mm[gauge] > factor * most_mm:
            yield Suspect(gauge, TOO_HIGH, float(most_mm))


def _cautious_ratio(ratios: np.ndarray) -> float:
    """The lower quartile of gauge / radar: where other gauges are dry under the echo too, the radar is at fault."""
    ordered = sorted([*ratios, *[UNPROVEN_RATIO] * (FEWEST_NEIGHBOURS - len(ratios))])
    return float(ordered[len(ordered) // 4])
