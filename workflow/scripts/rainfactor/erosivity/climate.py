"""Air temperature and snow at stations and cells: as measured, or else what is usual for the latitude and the date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rainfactor.core.record import Station
from rainfactor.core.timeline import (
    DAY_MINUTES,
    MINUTE,
    SEASONS,
    Series,
    TimeAxis,
    minutes_of,
    season_of,
    year_of,
    year_start,
)
from rainfactor.storage.cube import CubeSeries

LATITUDE_IF_UNKNOWN = 50.0
LAPSE_C_PER_M = 0.0055
WARMEST_DAY = 201  # in the north, from 0 on 1 January
YEAR_DAYS = 365.2425


def usual_celsius(lat: np.ndarray | float, times: np.ndarray) -> np.ndarray:
    """Over lowland, to some 5 °C. Seasons are weaker in the south, which is mostly ocean."""
    season = np.cos(2 * np.pi * (minutes_of(times) / DAY_MINUTES - WARMEST_DAY) / YEAR_DAYS)
    return 27.5 - 0.0068 * np.square(lat) + np.where(np.greater(lat, 0), 0.22, 0.17) * lat * season


def on_days(daily: Series | None, times: np.ndarray) -> np.ndarray:
    """The value of each time's day; NaN where there is none."""
    if daily is None:
        return np.full(len(times), np.nan)
    day = (minutes_of(times) - minutes_of(daily.axis.start)) // daily.axis.step_minutes
    return np.append(daily.depth_mm, np.nan)[np.where((day < 0) | (day >= daily.axis.size), -1, day)]


@dataclass(frozen=True)
class Climate:
    """`daily` holds °C in place of depths. `normal_years` alone set the usual level."""

    lat: float
    elevation_m: float = 0.0
    daily: Series | None = None
    normal_years: tuple[int, int] | None = None

    @classmethod
    def at(cls, station: Station, daily: Series | None = None) -> "Climate":
        lat = LATITUDE_IF_UNKNOWN if np.isnan(station.lat) else station.lat
        return cls(lat, float(np.nan_to_num(station.elevation_m)), daily)

    @property
    def lowland(self) -> "Climate":
        """As a cell sees it, whose height is not known."""
        return Climate(self.lat, 0, self.daily, self.normal_years)

    def measured(self, times: np.ndarray) -> np.ndarray:
        return on_days(self.daily, times)

    @cached_property
    def departure_c(self) -> np.ndarray:
        """By season, how much warmer the place is than the usual lowland: as measured, or else by its height."""
        days = self.daily.axis.starts[~np.isnan(self.daily.depth_mm)] if self.daily else np.empty(0)
        if self.normal_years and len(days):
            days = days[(year_of(days) >= self.normal_years[0]) & (year_of(days) <= self.normal_years[1])]
        if not len(days):
            return np.full(len(SEASONS), -LAPSE_C_PER_M * self.elevation_m)
        departures, season = self.measured(days) - usual_celsius(self.lat, days), season_of(days)
        return np.array([departures[season == s if s in season else slice(None)].mean() for s in range(len(SEASONS))])

    def celsius(self, times: np.ndarray) -> np.ndarray:
        """Days without a temperature keep the level of those with one, so that a gap makes no step in R."""
        measured = self.measured(times)
        return np.where(
            np.isnan(measured), usual_celsius(self.lat, times) + self.departure_c[season_of(times)], measured
        )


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


def _days_at(cubes: CubeSeries, lon: np.ndarray, lat: np.ndarray, days: TimeAxis) -> np.ndarray:
    """The nearest cell's °C as (places, days), NaN off the grid."""
    celsius = np.full((len(lon), days.size), np.nan, np.float32)
    placed = np.flatnonzero(~np.isnan(lon + lat))
    rows, columns, inside = cubes.grid.cells_of(lon[placed], lat[placed])
    celsius[placed[inside]] = cubes.at_cells(rows[inside], columns[inside], days)
    return celsius


def at_times(cubes: CubeSeries, lon: np.ndarray, lat: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The mean of each time's day, as (places, times). The times are in order."""
    days = cubes.axis.between(times[0] - (DAY_MINUTES - 1) * MINUTE, times[-1] + MINUTE)
    return _days_at(cubes, lon, lat, days)[:, (minutes_of(times) - minutes_of(days.start)) // DAY_MINUTES]


def year_at_stations(cubes: CubeSeries, stations: Sequence[Station], year: int) -> tuple[TimeAxis, np.ndarray]:
    days = cubes.axis.between(year_start(year), year_start(year + 1))
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    return days, _days_at(cubes, lon, lat, days)
