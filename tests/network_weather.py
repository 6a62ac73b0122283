"""Synthetic rain on a grid, a product that knows part of it, and gauges read from it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter

from rainfactor.calibration.gauge_adjustment import GaugeReports, read_years
from rainfactor.calibration.residual_kriging import fit_residual_models
from rainfactor.calibration.stacks import Corrector
from rainfactor.calibration.training import Archive
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import Station
from rainfactor.core.timeline import Quarter, Series, TimeAxis
from rainfactor.core.windows import Windows
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube, write_stack
from synthetic import fitted, preset, read_at

GRID = Grid(WGS84, 48.0, 56.0, 0.1, 0.1, 48, 8)  # two tiles
QUARTERS = Quarter(2001, 2), Quarter(2001, 3)
AXIS = TimeAxis(QUARTERS[0].start, 60, 1).between(QUARTERS[0].start, QUARTERS[1].end)
CELLS = [(1, 2), (6, 7), (2, 13), (5, 19), (1, 25), (6, 31), (3, 33), (1, 40), (6, 45)]
DRY_WINDOW = 100  # nothing rains in it or beside it
GAUGED = preset("gauged")


@cache
def weather():
    """The truth and the product, as (rows, columns, steps)."""
    random = np.random.default_rng(0)

    def field(cells):
        noise = gaussian_filter(random.standard_normal((*GRID.shape, AXIS.size), np.float32), (cells, cells, 2))
        return noise / noise.std(axis=-1, keepdims=True)

    front = field(12)
    rains = (0.8 * front + 0.6 * field(5), 0.75 * front + 0.66 * field(10))
    for rain in rains:
        rain[..., 12 * (DRY_WINDOW - 1) : 12 * (DRY_WINDOW + 3)] = 0
    return tuple((scale * (rain - 1.1).clip(min=0) ** 1.5).round(2) for scale, rain in zip((5, 4), rains, strict=True))


def reports(hours=None):
    """Each station's record. `hours` gives some stations, by number, another schedule."""
    return [read_at(Series(AXIS, weather()[0][cell]), (hours or {}).get(n, (3, 15))) for n, cell in enumerate(CELLS)]


def changed(record, rows, depth_mm):
    depths_mm = record.depth_mm.copy()
    depths_mm[rows] = depth_mm
    return replace(record, depth_mm=depths_mm)


def archive_of(records, product_mm=None):
    product_mm = weather()[1] if product_mm is None else product_mm
    stations = [Station(str(n), str(n), GRID.x[column], GRID.y[row]) for n, (row, column) in enumerate(CELLS)]

    def product(name):
        return Series(AXIS, product_mm[CELLS[int(name)]])

    return Archive(stations, lambda name: records[int(name)], product, product, Windows(720, 180))


@cache
def trained():
    """The model and the statistics, from sound reports at 03 and 15 UTC."""
    archive = archive_of(reports())
    return fitted(archive, GAUGED, [2001]), fit_residual_models(read_years(archive, [2001]), GAUGED.following)


@dataclass
class Stacks:
    """Cubes of the product in a folder, corrected as the workflow does it."""

    folder: object
    product_mm: np.ndarray

    def __post_init__(self):
        for quarter in QUARTERS:
            axis = AXIS.between(quarter.start, quarter.end)
            own_mm = self.product_mm[..., AXIS.overlap(axis)[0]]
            tiles = [(tile, encode_cube_tile(GRID, own_mm[tile])) for tile in GRID.tiles()]
            write_cube(self.folder / f"{quarter}.tif", GRID, axis, tiles, {"units": "mm"})

    def network(self, records, statistics=None):
        archive = archive_of(records, self.product_mm)
        return GaugeReports.gather(archive, AXIS.start, AXIS.end, statistics or trained()[1], GAUGED.following)

    def corrected(self, model, network=None):
        """Both quarters, each made alone, as (rows, columns, steps)."""
        cubes, parts = CubeSeries([self.folder / f"{quarter}.tif" for quarter in QUARTERS]), []
        for quarter in QUARTERS:
            axis, path = AXIS.between(quarter.start, quarter.end), self.folder / "stack.tif"
            tiles = Corrector(cubes, model, None, 1, network=network).stack_tiles(
                axis, np.ones(GRID.shape), None, False
            )
            write_stack(path, GRID, axis, tiles, {"units": "mm"})
            parts.append(np.concatenate([CubeSeries([path]).read(tile, axis) for tile in GRID.tiles()], axis=1))
        return np.concatenate(parts, axis=-1)

    def gauged(self, records, statistics=None):
        return self.corrected(trained()[0], self.network(records, statistics))
