"""The project's daily temperature, read at stations and at a product's cells."""

from collections.abc import Sequence

import numpy as np

from rainfactor.core.record import Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis, minutes_of, year_start
from rainfactor.storage.cube import CubeSeries


def days_at(cubes: CubeSeries, lon: np.ndarray, lat: np.ndarray, days: TimeAxis) -> np.ndarray:
    """The nearest cell's °C as (places, days), NaN off the grid."""
    celsius = np.full((len(lon), days.size), np.nan, np.float32)
    placed = np.flatnonzero(~np.isnan(lon + lat))
    rows, columns, inside = cubes.grid.cells_of(lon[placed], lat[placed])
    celsius[placed[inside]] = cubes.at_cells(rows[inside], columns[inside], days)
    return celsius


def at_times(cubes: CubeSeries, lon: np.ndarray, lat: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The mean of each time's day, as (places, times). The times are in order."""
    days = cubes.axis.between(times[0] - (DAY_MINUTES - 1) * MINUTE, times[-1] + MINUTE)
    return days_at(cubes, lon, lat, days)[:, (minutes_of(times) - minutes_of(days.start)) // DAY_MINUTES]


def year_at_stations(cubes: CubeSeries, stations: Sequence[Station], year: int) -> tuple[TimeAxis, np.ndarray]:
    days = cubes.axis.between(year_start(year), year_start(year + 1))
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    return days, days_at(cubes, lon, lat, days)
