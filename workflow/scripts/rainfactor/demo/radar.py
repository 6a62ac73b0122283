"""The demo's synthetic radar event: where its files are, and what they will hold."""

import numpy as np

from rainfactor import paths
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import MINUTE, TimeAxis
from rainfactor.planning.inventory import Description
from rainfactor.readers.rasters.header import planned_raster

FILES = {
    "radar": paths.demo.RADAR,
    "gauges": paths.demo.RADAR_GAUGES,
    "stations": paths.demo.RADAR_STATIONS,
}
GRID = Grid(WGS84, 48.4, 56.1, 0.016, 0.009, 80, 64)  # cells of about 1 km
SCANS = TimeAxis(np.datetime64("2021-07-20T12:00"), 10, 36)
GAUGES = 60
SEED = 1
FAULTY_ID = "SYNTHETIC-FAULTY"


def gauge_ids(count: int) -> list[str]:
    return [FAULTY_ID, *(f"SYNTHETIC-{number}" for number in range(1, count))]


def planned_files() -> dict[str, Description]:
    ends = TimeAxis(SCANS.start + SCANS.step_minutes * MINUTE, SCANS.step_minutes, SCANS.size)
    stations = {"stations": dict.fromkeys(gauge_ids(GAUGES))}
    return {
        FILES["radar"]: planned_raster(GRID, ends, "mm") | {"stamp": "end"},
        FILES["gauges"]: stations | {"rhythm": [60, 0], "gauges": GAUGES},
        FILES["stations"]: stations,
    }
