"""A user's air temperature as daily means beside the rain."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from rainfactor.api.cells import Cells
from rainfactor.api.georeference import HOW_TO_PLACE
from rainfactor.api.times import days_around
from rainfactor.core.errors import InputError
from rainfactor.core.record import Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, TimeAxis, minutes_of
from rainfactor.readers.rasters.decoding import daily_means, to_celsius
from rainfactor.readers.rasters.meaning import FAHRENHEIT

NAME = "temperature"


class Temperature:
    """Hourly or daily, in K or °C. `cells` holds, in the rain's shape, the flat index of each cell's temperature."""

    def __init__(self, given: xr.DataArray | pd.Series, rain: Cells) -> None:
        self._own = own = Cells(given, NAME, "start", None)
        if re.fullmatch(FAHRENHEIT, own.stated_units, re.IGNORECASE):
            raise InputError(
                NAME, f"its units '{own.stated_units}' are not K or °C", "Convert it, and set its attribute."
            )
        if DAY_MINUTES % own.axis.step_minutes:
            raise InputError(NAME, "its step does not divide a day", "Give hourly or daily values.")
        if _shares_cells(own, rain):
            index = xr.Variable(tuple(own.sizes), own.numbers)
            self.cells = index.set_dims(rain.sizes).to_numpy()
        elif own.is_grid and rain.lon_lat is not None:
            self.cells = own.cells_of(*rain.lon_lat.reshape(2, -1)).reshape(rain.shape)
        else:
            remedy = f"Give one series, the cells of precip, or a grid. For a grid, both need places. {HOW_TO_PLACE}"
            raise InputError(NAME, "its cells cannot be matched with those of precip", remedy)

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
