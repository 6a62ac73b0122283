"""Synthetic inputs of any size, in our users' formats: Earth Engine stacks, station files and daily temperature."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm

from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Quarter, TimeAxis
from rainfactor.demo.archive import reports_of, write_earth_engine_stack, write_station
from rainfactor.erosivity.climate import usual_celsius

STORM_CELLS = 8
SHOWER_SHARE = 0.1


class Rain(NamedTuple):
    """A product. Showers are a tenth wet and rounded to 0.01 mm; drizzle is 55 % wet and not rounded."""

    kind: str
    file: str
    step_minutes: int
    drizzles: bool

    def config(self, **others: Any) -> dict[str, Any]:
        return {"kind": self.kind, "rasters": f"{self.kind}/*.tif", "stamp": "start", **others}


SHOWERS = Rain("imerg", "IMERG_V07_P1h_mm_{}_permanent.tif", 60, False)
HALF_HOURLY_SHOWERS = Rain("imerg", "IMERG_V07_P30min_mmh_{}_permanent.tif", 30, False)
DRIZZLE = Rain("era5land", "ERA5Land_P1h_mm_{}.tif", 60, True)
GAUGES = {"files": "stations/*.csv", "x_is": "latitude"}


def grid_of(height: int, width: int) -> Grid:
    return Grid(WGS84, 20, 70 if height < 300 else 80, 0.1, 0.1, width, height)


def axis_of(quarter: Quarter, step_minutes: int) -> TimeAxis:
    return TimeAxis(quarter.start, step_minutes, 1).between(quarter.start, quarter.end)


def weather_of(grid: Grid, quarter: Quarter) -> np.ndarray:
    """Normal scores by half hour, in patches that last some hours. All products of a project see the same."""
    shape = axis_of(quarter, 30).size, -(-grid.height // STORM_CELLS), -(-grid.width // STORM_CELLS)
    noise = np.random.default_rng(quarter).standard_normal(shape, np.float32)
    weather = lfilter([1], [1, -np.exp(-0.5 / 4)], noise, axis=0)
    return (weather / weather.std()).astype(np.float32)


def depths_mm(grid: Grid, quarter: Quarter, rain: Rain) -> np.ndarray:
    """(steps, rows, columns), and different in every cell."""
    weather, random = weather_of(grid, quarter)[:: rain.step_minutes // 30], np.random.default_rng(1)
    patches = rain.step_minutes / 30 * (weather - np.float32(norm.isf(SHOWER_SHARE))).clip(min=0)
    if rain.drizzles:
        patches = 0.7 * patches + 0.05 * (weather - np.float32(norm.isf(0.55))).clip(min=0)
    depth_mm = np.empty((len(weather), *grid.shape), np.float32)
    for step, field in zip(depth_mm, patches, strict=True):
        step[:] = field.repeat(STORM_CELLS, 0).repeat(STORM_CELLS, 1)[: grid.height, : grid.width]
        wet = step > 0
        wet_mm = step[wet] * (0.5 + random.random(np.count_nonzero(wet), np.float32))
        step[wet] = wet_mm if rain.drizzles else wet_mm.round(2)
    return depth_mm


def write_stacks(project: Path, grid: Grid, quarters: Sequence[Quarter], rain: Rain, tile_cells: int = 256) -> None:
    for quarter in quarters:
        values = depths_mm(grid, quarter, rain)
        values *= 60 / rain.step_minutes
        path = f"{project}/{rain.kind}/{rain.file.format(quarter)}"
        write_earth_engine_stack(path, values, grid, axis_of(quarter, rain.step_minutes), tile_cells=tile_cells)


def write_gauges(project: Path, grid: Grid, quarters: Sequence[Quarter], count: int) -> None:
    """They see the same weather with heavier storms. A quarter of them are read four times a day, the rest twice."""
    random = np.random.default_rng(1)
    rows, columns = np.divmod(random.choice(grid.height * grid.width, count, replace=False), grid.width)
    scores = np.concatenate([weather_of(grid, q)[::2, rows // STORM_CELLS, columns // STORM_CELLS] for q in quarters])
    hourly_mm = (2 * (scores - norm.isf(SHOWER_SHARE)).clip(min=0) * random.uniform(0.3, 1.5, scores.shape)) ** 1.3
    ends = np.concatenate([axis_of(quarter, 60).starts for quarter in quarters]) + 60 * MINUTE
    table = pd.DataFrame(hourly_mm, pd.DatetimeIndex(ends.astype("datetime64[s]")))
    for number, (row, column) in enumerate(zip(rows, columns, strict=True)):
        name = str(20000 + number)
        station = {"id": name, "name": f"Synthetic {number}", "lon": grid.x[column], "lat": grid.y[row]}
        station["readings"] = {"1900-01-01": [3, 15] if number % 4 else [3, 6, 15, 18]}
        write_station(f"{project}/stations/{name}.csv", reports_of(table[number], station), station, 100)


def write_temperature(project: Path, grid: Grid, quarters: Sequence[Quarter]) -> None:
    for quarter in quarters:
        days = axis_of(quarter, DAY_MINUTES)
        celsius = usual_celsius(grid.y, days.starts[:, None]) + np.random.default_rng(quarter).normal(
            5, 3, (days.size, 1)
        )
        values = np.broadcast_to(celsius[..., None], (days.size, *grid.shape))
        write_earth_engine_stack(f"{project}/temperature/T_{quarter}.tif", values, grid, days, "T", 256)
