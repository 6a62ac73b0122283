"""Cubes that tell rain from snow: daily mean temperature, or liquid masks."""

import logging
from pathlib import Path

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis
from rainfactor.readers.rasters.assemble import map_tiles
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.coverage import some_of
from rainfactor.storage.cube import encode_cube_tile, write_cube

ZERO_CELSIUS_K = np.float32(273.15)
PLAUSIBLE_CELSIUS = (-95, 65)
LEAST_SHARE_OF_DAY = 0.75
LEAST_STEPS_OF_FILL = 7

log = logging.getLogger(__name__)


def decode_temperature(catalog: Catalog, quarter: Quarter, path: str | Path, threads: int = 1) -> None:
    held = catalog.axis_of(quarter)
    first, last = held.starts[[0, -1]].astype("datetime64[D]").astype("datetime64[m]")
    days = TimeAxis(first, DAY_MINUTES, int((last - first) / MINUTE) // DAY_MINUTES + 1)
    if DAY_MINUTES % held.step_minutes:
        raise InputError(some_of(catalog.sources), "its step does not divide a day", "Give hourly or daily values.")
    known = []

    def encode(values: np.ndarray) -> bytes:
        means = daily_means(to_celsius(values), DAY_MINUTES // held.step_minutes)
        known.append(not np.isnan(means).all())
        return encode_cube_tile(catalog.grid, means)

    tiles = list(map_tiles(catalog, held.between(days.start, days.end), encode, threads))
    notes = [] if any(known) else [f"{some_of(catalog.sources)}: no day of {quarter} has a mean air temperature."]
    for note in notes:
        log.warning("%s", note)
    write_cube(path, catalog.grid, days, tiles, {"units": "°C", "method": "mean of each UTC day", "notes": notes})


def decode_masks(catalog: Catalog, quarter: Quarter, path: str | Path, threads: int = 1) -> None:
    def encode(values: np.ndarray) -> bytes:
        values[(values < 0) | (values == 255)] = np.nan
        if len(odd := values[(values > 0) & (values != 1)]):
            problem = f"a liquid mask holds {odd[0]:g}"
            raise InputError(some_of(catalog.sources), problem, "Give 1 for rain and 0 for snow.")
        return encode_cube_tile(catalog.grid, values)

    axis = catalog.axis_of(quarter)
    about = {"units": "1", "stamp": catalog.stamp, "notes": []}
    write_cube(path, catalog.grid, axis, map_tiles(catalog, axis, encode, threads), about)


def to_celsius(values: np.ndarray) -> np.ndarray:
    """(…, steps) in K or °C, which no air temperature leaves in doubt. Fill values become NaN."""
    low, high = PLAUSIBLE_CELSIUS
    in_kelvin = ((values > low + ZERO_CELSIUS_K) & (values < high + ZERO_CELSIUS_K)).any(axis=-1, keepdims=True)
    # Earth Engine fills the cells outside a region with 0, which would read as a freezing day.
    is_fill = ((values == 0).sum(axis=-1, keepdims=True) >= LEAST_STEPS_OF_FILL) & ~(np.abs(values) > 0).any(
        axis=-1, keepdims=True
    )
    celsius = values - in_kelvin * ZERO_CELSIUS_K
    return np.where((celsius > low) & (celsius < high) & ~is_fill, celsius, np.float32(np.nan))


def daily_means(celsius: np.ndarray, steps_per_day: int) -> np.ndarray:
    """NaN for a day with too few values."""
    days = celsius.reshape(*celsius.shape[:-1], -1, steps_per_day)
    known = (~np.isnan(days)).sum(axis=-1)
    means = np.nansum(days, axis=-1, dtype=np.float64) / np.maximum(known, 1)
    return np.where(known >= LEAST_SHARE_OF_DAY * steps_per_day, means, np.nan).astype(np.float32)
