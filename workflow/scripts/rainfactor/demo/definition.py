"""The demo's definition, and what its files will hold, for the DAG to be built before they exist."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rainfactor import paths
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import DAY_MINUTES, Quarter, TimeAxis, year_start
from rainfactor.core.workflow_files import ROOT
from rainfactor.planning.inventory import Description
from rainfactor.readers.gauges.station_ids import station_description
from rainfactor.readers.rasters.header import planned_raster

DEFINITION = ROOT / "resources/demo.yaml"
FOLDER = paths.demo.FOLDER
ELEVATION_FILE = f"{FOLDER}/elevation.tif"
CLIMATOLOGY_FILE = f"{FOLDER}/precipitation_mm.tif"
TEMPERATURE_CELL_DEGREES = 0.25


@dataclass(frozen=True)
class Demo:
    seed: int
    years: range
    grid: Grid
    stations: list[dict[str, Any]]

    @property
    def axis(self) -> TimeAxis:
        start, end = year_start(self.years[0]), year_start(self.years[-1] + 1)
        return TimeAxis(start, 60, 1).between(start, end)

    @property
    def days(self) -> TimeAxis:
        return TimeAxis(self.axis.start, DAY_MINUTES, self.axis.size // 24)

    @property
    def temperature_grid(self) -> Grid:
        step, grid = TEMPERATURE_CELL_DEGREES, self.grid
        cells = (int(span / step) + 1 for span in (grid.width * grid.dx, grid.height * grid.dy))
        return Grid(WGS84, grid.west, grid.north, step, step, *cells)

    @property
    def station_files(self) -> dict[str, dict[str, Any]]:
        return {f"{FOLDER}/stations/{station['name']}.csv": station for station in self.stations}

    @property
    def point_files(self) -> dict[str, int]:
        return {f"{FOLDER}/imerg_stations/IMERG_V07_P3H_mm_{year}_permanent_trailing.csv": year for year in self.years}

    @property
    def stack_files(self) -> dict[str, TimeAxis]:
        return self._by_quarter("imerg_rasters/IMERG_V07_P1h_mm_{}_permanent.tif", self.axis)

    @property
    def temperature_files(self) -> dict[str, TimeAxis]:
        return self._by_quarter("temperature/T2m_daily_C_{}.tif", self.days)

    def _by_quarter(self, pattern: str, axis: TimeAxis) -> dict[str, TimeAxis]:
        quarters = (Quarter(year, number) for year in self.years for number in (1, 2, 3, 4))
        return {f"{FOLDER}/{pattern.format(q)}": axis.between(q.start, q.end) for q in quarters}


def read_demo(path: str | Path = DEFINITION) -> Demo:
    given = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    cells, (first, last) = given["grid"], given["years"]
    step = cells["step_degrees"]
    grid = Grid(WGS84, cells["west"], cells["north"], step, step, cells["width"], cells["height"])
    return Demo(given["seed"], range(first, last + 1), grid, given["stations"])


def planned_files() -> dict[str, Description]:
    demo = read_demo()
    return {
        ELEVATION_FILE: {},
        CLIMATOLOGY_FILE: {},
        **{path: station_description(s["id"], s["lat"], s["lon"]) for path, s in demo.station_files.items()},
        **{path: {"years": [year]} for path, year in demo.point_files.items()},
        **{path: planned_raster(demo.grid, axis) for path, axis in demo.stack_files.items()},
        **{path: planned_raster(demo.temperature_grid, axis) for path, axis in demo.temperature_files.items()},
    }
