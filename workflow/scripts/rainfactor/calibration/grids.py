"""A season's tables on the grid."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from rainfactor.calibration.model import Model
from rainfactor.calibration.quantile_mapping import ADDED_EROSIVE_LEVELS, PERCENTILES
from rainfactor.core.grid import Grid, Window
from rainfactor.core.parallel import map_in_order
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.geostatistics.interpolation import Places


def tile_places(grid: Grid, tile: Window, elevation_m: np.ndarray | None) -> Places:
    vectors = unit_vectors(*grid.lon_lat(tile))
    return Places(vectors, np.full(len(vectors), np.nan) if elevation_m is None else elevation_m[tile].ravel())


def table_tiles(
    model: Model, season: int, grid: Grid, elevation_m: np.ndarray | None, threads: int
) -> Iterator[tuple[Window, np.ndarray]]:
    """Each tile's tables as (rows, columns, 2, levels): the ones that correct its cells."""

    def tables(tile: Window) -> tuple[Window, np.ndarray]:
        rows, row_of_cell = model.tables_at(tile_places(grid, tile, elevation_m), season)
        return tile, rows[:, 0].astype(np.float32)[row_of_cell].reshape(*tile.shape, 2, -1)

    return map_in_order(tables, grid.tiles(), threads)


def percentile_grids(model: Model, season: int, grid: Grid, elevation_m: np.ndarray | None, threads: int) -> np.ndarray:
    """(99, 2, rows, columns). Every kind of table has the whole percentiles among its levels."""
    nodes = np.abs(model.levels - PERCENTILES[:, None]).argmin(axis=1)
    grids = np.empty((len(nodes), 2, *grid.shape), np.float32)
    for tile, tables in table_tiles(model, season, grid, elevation_m, threads):
        grids[..., tile.rows, tile.columns] = tables[..., nodes].transpose(3, 2, 0, 1)
    return grids


def level_bands(model: Model) -> tuple[list[str], np.ndarray]:
    """Each band's name, and its place in a flattened table. Levels added to a released table come last."""
    names = [f"{side}_{level:g}" for side in ("product_mm", "gauge_mm") for level in model.levels]
    is_added = np.isin(np.tile(model.levels, 2), ADDED_EROSIVE_LEVELS) & (model.method.mapping == "erosive")
    order = np.argsort(is_added, kind="stable")
    return [names[index] for index in order], order


def describe_grids(model: Model, season: int) -> dict[str, Any]:
    variogram = None if model.method.interpolation == "pykrige" else model.table_interpolator(season).variogram
    about = {"settings": model.method.params(), "windows": str(model.windows), "stations": len(model.fits)}
    return about | ({"variogram": asdict(variogram)} if variogram else {})
