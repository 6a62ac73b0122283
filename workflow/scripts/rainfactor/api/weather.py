"""A user's precipitation as mm per step, under the workflow's checks; and air temperature as daily means beside it."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat, PositiveInt

from rainfactor.api.arrays import HOW_TO_PLACE, Block, Cells, days_around
from rainfactor.config.base import Section
from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, Series, TimeAxis, minutes_of, year_of
from rainfactor.readers.rasters.catalog import quarters_of
from rainfactor.readers.rasters.decoding import daily_means, to_celsius
from rainfactor.readers.rasters.depths import Meaning, Tally, to_depths
from rainfactor.readers.rasters.meaning import FAHRENHEIT, LONGEST_PRODUCT_STEP_MINUTES, RUNNING_TOTALS
from rainfactor.readers.rasters.units import mm_per_step, spelling_of
from rainfactor.screening.daily_rain import NOBODY, DailyRain, adjoining_cells, gauge_days
from rainfactor.screening.products import NO_GAUGES, Gauges, Scope, screen
from rainfactor.storage.screening import BadStretches, day_classes, days_of

PRECIP = "precip"
REFERENCE_QUARTERS = 8

TEMPERATURE = "temperature"


class HowToRead(Section):
    """The keys of a product that apply to an array as well."""

    units: str | None = None
    stamp: Stamp = "end"
    step_minutes: PositiveInt | None = None
    scale: PositiveFloat = 1
    accumulated: bool | None = None
    restart_hours: list[Annotated[float, Field(ge=0, lt=24)]] = Field(default=[0])
    trust: list[Annotated[str, Field(pattern=r"^\d{4}(_Q[1-4])?$")]] = Field(default=[])


class Rain(Cells):
    """Call `screen` first. After it, broken stretches read as missing."""

    def __init__(self, given: xr.DataArray | pd.Series, how: HowToRead) -> None:
        super().__init__(given, PRECIP, how.stamp, how.step_minutes)
        self.how, self._bad, step = how, BadStretches.joined([]), self.axis.step_minutes
        if step > LONGEST_PRODUCT_STEP_MINUTES:
            remedy = f"Give steps of at most {LONGEST_PRODUCT_STEP_MINUTES // 60} hours."
            raise InputError(PRECIP, f"its step of {step / 60:g} hours is too coarse for erosivity", remedy)
        units = how.units or self.stated_units
        if mm_per_step(units, step) is None:
            problem = f"its units '{units}' are not a depth or rate of rain" if units else "nothing states its units"
            raise InputError(PRECIP, problem, "Pass units='mm' for depths per step, or others such as 'mm/h' or 'm'.")
        if how.accumulated is None and self.array.name in RUNNING_TOTALS:
            raise InputError(
                PRECIP,
                f"`{self.array.name}` adds up through each day in ERA5-Land, but not in ERA5",
                "Pass accumulated=True for ERA5-Land's own values, or accumulated=False for depths per step.",
            )
        restarts = tuple(sorted(round(hour * 60) for hour in how.restart_hours))
        self._meaning = Meaning(spelling_of(units), how.stamp, how.accumulated, restarts)

    @cached_property
    def years(self) -> list[int]:
        """As in the workflow, a first step that ends at New Year does not earn the year before it a place."""
        years = year_of(self.times.starts)
        is_stray = len(years) > 1 and self.how.stamp == "end" and years[0] != years[1]
        return np.unique(years[1:] if is_stray else years).tolist()

    def labelled(self, depth_mm: np.ndarray, attributes: dict[str, str]) -> xr.DataArray:
        """(*shape, times) with the array's coordinates and order, but stamped at each step's end."""
        time = self.times.dimension
        ends = self.axis.start + (self.times.steps + 1) * self.axis.step_minutes * MINUTE
        coordinates = {**self.coordinates, time: ends.astype("datetime64[ns]")}
        result = xr.DataArray(depth_mm, coordinates, (*self.sizes, time), PRECIP, attributes)
        return self.with_crs(result).transpose(*self.array.dims)

    def read(self, block: Block, axis: TimeAxis) -> np.ndarray:
        """(cells, steps) in mm per step."""
        depth_mm = self._converted(block, axis)[0]
        self._bad.blank(depth_mm, self.numbers[block].ravel(), axis)
        return depth_mm

    def screen(self, gauges: Gauges = NO_GAUGES, gauge_cells: Sequence[int] = ()) -> list[str]:
        """Read everything once, a quarter at a time. Stop if it cannot be rain in these units, else return notes."""
        notes: list[str] = []
        lag_minutes, classes = self.times.lag_minutes, {}
        for quarter in quarters_of(minutes_of(self.times.starts) + lag_minutes):
            classes[quarter], tally = self._look_at(quarter)
            tally.check(self._meaning, PRECIP)
            notes += tally.notes(f"{PRECIP} in {quarter}")
        quarters, names = list(classes), list(map(str, classes))
        follows = [str(quarter) for quarter in quarters if quarter.shifted(-1) in classes]
        at_gauges = gauge_days([gauges.record(station.id) for station in gauges.stations], quarters, lag_minutes)
        references = quarters[:REFERENCE_QUARTERS]
        rain = DailyRain(classes, self._neighbours(), at_gauges, np.array(gauge_cells, int), references)
        scope = Scope(PRECIP, names, follows, trust=self.how.trust)
        self._bad = screen(rain, scope, lag_minutes, PRECIP, lambda cells: f"in {len(cells):,} cell(s)")
        return notes + [note.replace(f"{PRECIP}.trust", "the keyword `trust`") for note in self._bad.notes]

    def _look_at(self, quarter: Quarter) -> tuple[np.ndarray, Tally]:
        days = days_of(quarter, self.times.lag_minutes)
        axis = self.axis.between(max(days.start, self.axis.start), min(days.end, self.axis.end))
        classes, total = np.empty((self.numbers.size, days.size), np.int8), None
        for block in self.blocks(axis.size):
            depth_mm, tally = self._converted(block, axis)
            classes[self.numbers[block].ravel()] = day_classes(depth_mm, axis, days)
            total = total + tally if total else tally
        assert total
        return classes, total

    def _converted(self, block: Block, axis: TimeAxis) -> tuple[np.ndarray, Tally]:
        lead = 1 if self._meaning.accumulated else 0
        read_axis = axis.between(axis.start - lead * axis.step_minutes * MINUTE, axis.end)
        values = super().read(block, read_axis)
        values *= np.float32(self.how.scale)
        depth_mm, tally = to_depths(values, read_axis, self._meaning)
        return np.ascontiguousarray(depth_mm[:, lead:]), tally

    def _neighbours(self) -> np.ndarray:
        """Only on a grid do cells bear control for each other."""
        sides = [size for size in self.shape if size > 1]
        if self.is_grid and len(sides) == 2:
            return adjoining_cells(Grid(WGS84, 0, 0, 1, 1, sides[1], sides[0]))
        return np.full((self.numbers.size, 1), NOBODY)


class Temperature:
    """Hourly or daily, in K or °C. `cells` holds, in the rain's shape, the flat index of each cell's temperature."""

    def __init__(self, given: xr.DataArray | pd.Series, rain: Cells) -> None:
        self._own = own = Cells(given, TEMPERATURE, "start", None)
        if re.fullmatch(FAHRENHEIT, own.stated_units, re.IGNORECASE):
            raise InputError(
                TEMPERATURE, f"its units '{own.stated_units}' are not K or °C", "Convert it, and set its attribute."
            )
        if DAY_MINUTES % own.axis.step_minutes:
            raise InputError(TEMPERATURE, "its step does not divide a day", "Give hourly or daily values.")
        if _shares_cells(own, rain):
            index = xr.Variable(tuple(own.sizes), own.numbers)
            self.cells = index.set_dims(rain.sizes).to_numpy()
        elif own.is_grid and rain.lon_lat is not None:
            self.cells = own.cells_of(*rain.lon_lat.reshape(2, -1)).reshape(rain.shape)
        else:
            remedy = f"Give one series, the cells of precip, or a grid. For a grid, both need places. {HOW_TO_PLACE}"
            raise InputError(TEMPERATURE, "its cells cannot be matched with those of precip", remedy)

    def at(self, cells: np.ndarray, axis: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
        """°C as (cells, days), and the day of each step of `axis`."""
        days = days_around(axis.start, axis.end)
        return self._daily_c(cells, days), _day_of(axis.starts + axis.step_minutes // 2 * MINUTE, days)

    def at_times(self, cells: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The mean of each time's day, as (cells, times)."""
        days = days_around(times.min(), times.max())
        return self._daily_c(cells, days)[:, _day_of(times, days)]

    def at_stations(self, stations: Sequence[Station], rain_cells: np.ndarray) -> dict[str, Series]:
        """Daily °C by id. On a grid of its own, a station's place counts, and not the middle of its cell of rain."""
        beside_rain = np.where(rain_cells >= 0, self.cells.ravel()[rain_cells], -1)
        cells = self._own.cells_at(stations) if self._own.is_grid else beside_rain
        days = days_around(self._own.axis.start, self._own.axis.end)
        rows = zip(stations, self._daily_c(cells, days), strict=True)
        return {station.id: Series(days, celsius) for station, celsius in rows}

    def _daily_c(self, cells: np.ndarray, days: TimeAxis) -> np.ndarray:
        distinct, of_cell = np.unique(cells, return_inverse=True)
        values = self._own.at_cells(distinct, self._own.axis.between(days.start, days.end))
        return daily_means(to_celsius(values), DAY_MINUTES // self._own.axis.step_minutes)[of_cell.ravel()]


def _day_of(times: np.ndarray, days: TimeAxis) -> np.ndarray:
    return (minutes_of(times) - minutes_of(days.start)) // DAY_MINUTES


def _shares_cells(own: Cells, rain: Cells) -> bool:
    return all(
        rain.sizes.get(dim) == size and np.array_equal(own.array[dim], rain.array[dim])
        for dim, size in own.sizes.items()
    )
