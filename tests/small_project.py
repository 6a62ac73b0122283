"""A tiny synthetic project in our users' formats, which builds in seconds."""

import numpy as np
import pandas as pd

from harness import write_config
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis
from rainfactor.demo.archive import reports_of, write_earth_engine_stack, write_points, write_station

GRID = Grid(WGS84, 49.0, 56.0, 0.1, 0.1, 5, 4)
STATIONS = [
    {"id": "27595", "name": "Казань", "lon": 49.15, "lat": 55.85, "readings": {"1900-01-01": [3, 6, 15, 18]}},
    {"id": "01234", "name": "Нижний Услон", "lon": 49.45, "lat": 55.65, "readings": {"1900-01-01": [3, 15]}},
]


def hours_of(quarter):
    return TimeAxis(quarter.start, 60, 1).between(quarter.start, quarter.end)


def product_mm(quarter):
    """(steps, rows, columns): showers of several hours, wetter to the east. The first cell is outside the area."""
    random, size = np.random.default_rng(quarter), hours_of(quarter).size
    showers = np.convolve(random.exponential(8, size) * (random.random(size) < 0.03), [0.1, 0.3, 0.4, 0.2], "same")
    field = (showers[:, None, None] * np.linspace(0.8, 1.2, GRID.width) * np.ones(GRID.shape)).round(2)
    field[:, 0, 0] = 0
    return field


def write_stacks(folder, quarters):
    for quarter in map(Quarter.parse, quarters):
        path = folder / f"data/rasters/IMERG_V07_P1h_mm_{quarter}_permanent.tif"
        write_earth_engine_stack(path, product_mm(quarter), GRID, hours_of(quarter), tile_cells=16)


def at_stations(quarters, stations=STATIONS):
    """The product by the hour's end, a column for each station."""
    quarters = list(map(Quarter.parse, quarters))
    rows, columns, _ = GRID.cells_of([s["lon"] for s in stations], [s["lat"] for s in stations])
    ends = np.concatenate([hours_of(quarter).starts for quarter in quarters]) + 60 * MINUTE
    values = np.concatenate([product_mm(quarter)[:, rows, columns] for quarter in quarters])
    return pd.DataFrame(values, pd.DatetimeIndex(ends.astype("datetime64[s]")), [s["id"] for s in stations])


def write_gauges(folder, quarters, gauge=lambda hourly_mm: 0.9 * hourly_mm**1.3, stations=STATIONS):
    hourly = at_stations(quarters, stations)
    for station in stations:
        reports_mm = reports_of(gauge(hourly[station["id"]]), station)
        write_station(folder / f"data/stations/{station['name']}.csv", reports_mm, station, 100)


def write_point_tables(folder, quarters, stations=STATIONS):
    sums = at_stations(quarters, stations).resample("3h", closed="right", label="right").sum()
    for year, part in sums.groupby(sums.index.year):
        path = folder / f"data/points/IMERG_V07_P3H_mm_{year}_permanent_trailing.csv"
        write_points(path, part, {station["id"]: station["name"] for station in stations})


def small_project(folder, quarters=("2001_Q2", "2001_Q3"), methods=("erosive",), points=False, **config):
    """Write data and config, and return the config. Further keywords are top-level config keys."""
    write_stacks(folder, quarters)
    write_gauges(folder, quarters)
    product = {"kind": "imerg", "rasters": "data/rasters/*.tif", "methods": list(methods)}
    if points:
        write_point_tables(folder, quarters)
        product["at_stations"] = "data/points/*.csv"
    config = {"gauges": {"files": "data/stations/*.csv"}, "products": {"imerg": product}} | config
    write_config(folder, config)
    return config
