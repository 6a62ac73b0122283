"""Earth Engine writes 0, not nodata, outside the region that it exports. This tells those cells from dry ones."""

from collections.abc import Sequence

import numpy as np

from rainfactor.core.record import Station
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.storage.cube import CubeSeries


def find_inside(cubes: CubeSeries, least_days: float | None) -> tuple[np.ndarray, list[str]]:
    """Whether each cell is inside, and notes. A short record, or one without any rain, puts no cell outside."""
    everywhere = np.ones(cubes.grid.shape, bool)
    if least_days is None or sum(axis.size * axis.step_minutes for axis in cubes.axes) < least_days * DAY_MINUTES:
        return everywhere, []
    has_rain = ~everywhere
    for raster in cubes.rasters:
        for tile in cubes.grid.tiles():
            if not has_rain[tile].all():
                has_rain[tile] |= _has_rain(raster.tile(tile))
    if has_rain.all() or not has_rain.any():
        return everywhere, []
    days = _days_with_data(cubes, has_rain)
    if days < least_days:
        return everywhere, []
    note = (
        f"{np.count_nonzero(~has_rain):,} of {has_rain.size:,} cells have no rain in {days:.0f} days. "
        "They are taken to lie outside the study area, and are nodata for as long as they stay without rain."
    )
    return has_rain, [note]


def outside_cells(inside_tile: np.ndarray, values_tile: np.ndarray) -> np.ndarray:
    """Cells that are outside by the reference and have no rain in `values_tile` (…, steps): rain is never lost."""
    outside = ~(np.asarray(inside_tile) > 0)
    outside[outside] = ~_has_rain(values_tile[outside])
    return outside


def sample_stations(
    cubes: CubeSeries, inside: np.ndarray, stations: Sequence[Station]
) -> tuple[list[str], np.ndarray, list[str]]:
    """The ids and series (stations, steps) of the stations in the study area, and notes on the others."""
    ids = np.array([station.id for station in stations], dtype=object)
    rows, columns, on_grid = cubes.grid.cells_of([s.lon for s in stations], [s.lat for s in stations])
    rows, columns = rows[on_grid], columns[on_grid]
    depth_mm = cubes.at_cells(rows, columns)
    outside = outside_cells(inside[rows, columns], depth_mm)
    left_out = {"off the grid": ids[~on_grid], "outside the study area": ids[on_grid][outside]}
    notes = [
        f"Stations {place} are not sampled: {', '.join(names)}." for place, names in left_out.items() if len(names)
    ]
    return ids[on_grid][~outside].tolist(), depth_mm[~outside], notes


def _has_rain(values: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(values, axis=-1) > 0


def _days_with_data(cubes: CubeSeries, has_rain: np.ndarray) -> float:
    """At one cell inside, so that gaps do not count as dry days."""
    row, column = np.argwhere(has_rain)[np.count_nonzero(has_rain) // 2]
    series = cubes.at_cells(np.array([row]), np.array([column]))
    return np.count_nonzero(~np.isnan(series)) * cubes.axis.step_minutes / DAY_MINUTES
