"""Small made-up networks for the tests of merging. They lie at the equator, where kilometres are easy."""

import numpy as np

from rainfactor.config.merge import Merge
from rainfactor.core.grid import WGS84, Grid
from rainfactor.geostatistics.distance import EARTH_RADIUS_KM, unit_vectors
from rainfactor.merging.event import Mapper, fit_steps
from rainfactor.merging.gauges import EventGauges, fold_splits
from rainfactor.merging.radar import Scene
from rainfactor.merging.summary import Summary

DEGREES_PER_KM = np.degrees(1 / EARTH_RADIUS_KM)
GRID = Grid(WGS84, -0.5 * DEGREES_PER_KM, 0.5 * DEGREES_PER_KM, DEGREES_PER_KM, DEGREES_PER_KM, 61, 61)
LATTICE = [(row, column) for row in range(6, 60, 8) for column in range(6, 60, 8)]
CORE = LATTICE.index((30, 30))


def east(*km):
    return unit_vectors(np.array(km) * DEGREES_PER_KM, np.zeros(len(km)))


def storm_mm(peak_mm=60.0, width_km=9.0):
    rows, columns = np.ogrid[:61, :61]
    return peak_mm * np.exp(-((rows - 30) ** 2 + (columns - 30) ** 2) / (2 * width_km**2))


def at(field, cells=LATTICE):
    return field[tuple(np.transpose(cells))]


def merged(radar_mm, gauge_mm, cells=LATTICE, withheld=None, rain_type=0, **keys):
    """One step on `GRID`, with gauges at (row, column): its `Summary`, and its five fields."""
    settings = Merge(radar="", gauges="", **keys)
    lat, lon = np.transpose(cells) * DEGREES_PER_KM * [[-1], [1]]
    withheld = fold_splits(np.arange(len(cells)), settings.folds) if withheld is None else np.array([withheld])
    starts = np.array(["2021-07-20T08:00"], "datetime64[m]")
    depth_mm = np.array([gauge_mm], float)
    gauging = EventGauges(np.arange(len(cells)).astype(str), lon, lat, starts, depth_mm, withheld, 60, "", [])
    scene = Scene(np.broadcast_to(radar_mm, GRID.shape).astype(np.float32), np.broadcast_to(rain_type, GRID.shape))
    summary = Summary(gauging, fit_steps(GRID, gauging, [0], [scene], settings), settings)
    mapper = Mapper(GRID, gauging, summary.d0_km[0], settings.fill_km)
    return summary, mapper.fields_mm(0, scene, summary.fit.choices[0])
