"""How much ground each cell, and each polygon's part of a cell, stands for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from scipy import sparse
from shapely.affinity import translate

from rainfactor.core.grid import WGS84, Grid

ELLIPSOID = pyproj.Geod(ellps="WGS84")
LONGEST_EDGE_DEGREES = 0.05


@dataclass(frozen=True)
class Areas:
    """`overlap_km2` is (areas, cells). `whole_km2` includes what lies off the grid."""

    names: list[str]
    overlap_km2: sparse.csr_array
    whole_km2: np.ndarray


def cell_areas_km2(grid: Grid) -> np.ndarray:
    """On the ellipsoid, as (rows, columns)."""
    lon, lat = grid.lon_lat()
    crs = pyproj.CRS(grid.crs)
    if crs.is_geographic:
        curvatures_m2 = ELLIPSOID.b**2 / (1 - ELLIPSOID.es * np.sin(np.radians(lat)) ** 2) ** 2
        narrowing = np.cos(np.radians(grid.y))[:, None]  # by the grid's own latitude, since its pole may be rotated
        return curvatures_m2 * narrowing * np.radians(grid.dx) * np.radians(grid.dy) / 1e6
    on_map_m2 = grid.dx * grid.dy * crs.axis_info[0].unit_conversion_factor ** 2
    return on_map_m2 / np.asarray(pyproj.Proj(crs).get_factors(lon, lat).areal_scale) / 1e6


def whole_grid(grid: Grid) -> Areas:
    cells_km2 = cell_areas_km2(grid).reshape(1, -1)
    return Areas(["study area"], sparse.csr_array(cells_km2), cells_km2.sum(axis=1))


def polygon_areas(grid: Grid, polygons: Mapping[str, shapely.Geometry]) -> Areas:
    """`polygons` are in degrees. A cell counts by the part of it that a polygon covers."""
    cells_km2, rows, whole_km2 = cell_areas_km2(grid), [], []
    turns = (-360 / grid.dx, 0, 360 / grid.dx) if grid.crs == WGS84 else (0,)  # a zone may cross a global grid's seam
    for polygon in polygons.values():
        parts = shapely.get_parts(shapely.segmentize(polygon, LONGEST_EDGE_DEGREES))
        in_cells = [_in_cells(grid, part) for part in parts]
        shares = sum(_covered_shares(grid, translate(part, turn)) for part in in_cells for turn in turns)
        rows.append(sparse.csr_array((shares * cells_km2).reshape(1, -1)))
        whole_km2.append(sum(_area_km2(part) for part in parts))
    return Areas(list(polygons), sparse.vstack(rows, format="csr"), np.array(whole_km2))


def _area_km2(polygon: shapely.Polygon) -> float:
    outer, *holes = (abs(ELLIPSOID.polygon_area_perimeter(*ring.xy)[0]) for ring in shapely.get_rings(polygon))
    return (outer - sum(holes)) / 1e6


def _in_cells(grid: Grid, polygon: shapely.Polygon) -> shapely.Geometry:
    """With columns and rows as its coordinates."""

    def place(lon_lat: np.ndarray) -> np.ndarray:
        x, y = grid.project(*lon_lat.T)
        if grid.crs == WGS84:  # the whole polygon moves by one multiple of 360°, or it would tear
            x = lon_lat[:, 0] + np.median(x - lon_lat[:, 0]).round()
        return np.column_stack([(x - grid.west) / grid.dx, (grid.north - y) / grid.dy])

    return shapely.make_valid(shapely.transform(polygon, place))


def _covered_shares(grid: Grid, polygon: shapely.Geometry) -> np.ndarray:
    """Row by row, so that each cell is cut by a small piece of the outline."""
    shares = np.zeros(grid.shape)
    _, top, _, bottom = polygon.bounds
    for row in range(max(int(top), 0), min(int(bottom) + 1, grid.height)):
        strip = polygon.intersection(shapely.box(0, row, grid.width, row + 1))
        if strip.area:
            columns = np.arange(int(strip.bounds[0]), min(int(strip.bounds[2]) + 1, grid.width))
            cells = shapely.box(columns, row, columns + 1, row + 1)
            shares[row, columns] = shapely.area(shapely.intersection(strip, cells))
    return np.where(shares > 1e-9, shares, 0)
