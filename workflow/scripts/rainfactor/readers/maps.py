"""Users' single maps, such as elevation or a climatology, in any grid and coordinate system."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.warp import Resampling, reproject, transform_bounds

from rainfactor.core.errors import InputError
from rainfactor.core.grid import WGS84, Grid
from rainfactor.readers.rasters.header import damaged
from rainfactor.readers.rasters.names import NOT_RASTERS
from rainfactor.readers.sources import Source

PLAUSIBLE_M = (-450, 8900)
USUAL_FILLS = {"int16": -32768, "uint16": 65535}  # where a file names none
FILLS_BEYOND = (-9000, 1e12)
MOST_GRID_CELLS = 4_000_000


@contextmanager
def open_map(source: Source) -> Iterator[tuple[Any, Any]]:
    """The open raster and its coordinate system."""
    try:
        with source.on_disk() as path, warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            crs = raster.crs or (WGS84 if raster.driver == "netCDF" and raster.count else None)
            if not crs:
                raise InputError(source, "it is not one georeferenced map", "Save it as a GeoTIFF with its CRS.")
            yield raster, crs
    except RasterioError as error:
        raise damaged(source, error) from error


def maps_among(sources: Sequence[Source]) -> list[Source]:
    return [source for source in sources if not source.name.lower().endswith(NOT_RASTERS)]


def describe_map(source: Source, is_grid: bool) -> str:
    with open_map(source) as (raster, crs):
        if not is_grid:
            _require_one_band(source, raster)
        system = rasterio.CRS.from_user_input(crs)
        side = f"{raster.res[0]:g}" + ("°" if system.is_geographic else f" {system.linear_units}")
        return f"{source.name}: {raster.height} × {raster.width} cells of {side} in {str(crs)[:40]}"


def read_grid(source: Source) -> tuple[Grid, np.ndarray]:
    """A raster's cells, and which of them hold data. One that holds none is taken as a bare template."""
    with open_map(source) as (raster, crs):
        dx, shear_x, west, shear_y, dy, north = raster.transform[:6]
        if shear_x or shear_y or dx <= 0:
            raise InputError(source, "its grid is rotated", "Warp it to a north-up grid, as gdalwarp does.")
        if raster.width * raster.height > MOST_GRID_CELLS:
            found = f"it has {raster.width * raster.height:,} cells, and best.grid takes {MOST_GRID_CELLS:,}"
            raise InputError(source, found, "Gauges know no such detail. Name this raster under rusle.grid instead.")
        inside = (raster.read_masks(1) > 0) & ~np.isnan(raster.read(1))
        if dy > 0:
            north, inside = north + dy * raster.height, inside[::-1]
        name = f"EPSG:{code}" if (code := rasterio.CRS.from_user_input(crs).to_epsg()) else crs.to_wkt()
        return Grid(name, west, north, dx, abs(dy), raster.width, raster.height), inside | (not inside.any())


def elevation_on(sources: Sequence[Source], grid: Grid) -> np.ndarray:
    """Metres, averaged over each cell; NaN where no file has any."""
    elevation_m, where = _map_on(sources, grid, Resampling.average), ", ".join(map(str, sources))
    if np.isnan(elevation_m).all():
        raise InputError(where, f"no elevation lies on the grid ({grid})", "Export that region.")
    if len(odd := elevation_m[(elevation_m < PLAUSIBLE_M[0]) | (elevation_m > PLAUSIBLE_M[1])]):
        found = f"a cell's mean elevation is {odd[0]:.0f} m"
        raise InputError(where, found, "Give metres on land, and tag any fill as nodata.")
    return elevation_m


def covariate_on(sources: Sequence[Source], grid: Grid) -> np.ndarray:
    """The mean in each cell. A map that is coarser than the grid is interpolated, so that its own cells do not show."""
    # A mean can hide a fill value that the file does not declare.
    lowest, values = _map_on(sources, grid, Resampling.min), _map_on(sources, grid, Resampling.bilinear)
    if len(odd := np.append(lowest[lowest < FILLS_BEYOND[0]], values[values > FILLS_BEYOND[1]])):
        found = f"a cell's value is {odd[0]:g}, which looks like a fill"
        raise InputError(", ".join(map(str, sources)), found, "Tag it as nodata: gdal_edit -a_nodata VALUE FILE.")
    return values


def _map_on(sources: Sequence[Source], grid: Grid, resampling: Resampling) -> np.ndarray:
    """NaN where no file has a value. Several files are tiles of one map."""
    total, weight = np.zeros(grid.shape), np.zeros(grid.shape)
    for source in maps_among(sources):
        values, share = _resampled(source, grid, resampling)
        total += np.nan_to_num(values) * share
        weight += ~np.isnan(values) * share
    return total / np.where(weight > 0, weight, np.nan)


def transform_of(grid: Grid) -> Any:
    return rasterio.Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north)


def _require_one_band(source: Source, raster: Any) -> None:
    if raster.count != 1:
        raise InputError(source, f"it has {raster.count} bands", "Give one georeferenced band, such as their sum.")


def _share_covered(grid: Grid, west: float, south: float, east: float, north: float) -> np.ndarray:
    """GDAL also fills the cells that a file merely touches."""
    turns: tuple[int, ...] = (0,)
    if grid.crs == WGS84:  # either may count longitude to 360, or cross the 180th meridian
        east, turns = east + 360 * (east < west), (-360, 0, 360)
    edges = [(grid.x + turn - grid.dx / 2, grid.x + turn + grid.dx / 2) for turn in turns]
    across = np.sum([(np.minimum(right, east) - np.maximum(left, west)).clip(0) for left, right in edges], axis=0)
    down = np.minimum(grid.y + grid.dy / 2, north) - np.maximum(grid.y - grid.dy / 2, south)
    return np.outer(down.clip(0) / grid.dy, across / grid.dx).round(6)


def _resampled(source: Source, grid: Grid, resampling: Resampling) -> tuple[np.ndarray, np.ndarray]:
    """A file's value in each cell, and the share of the cell that it covers."""
    values = np.full(grid.shape, np.nan, np.float32)
    with open_map(source) as (raster, crs):
        _require_one_band(source, raster)
        west, south, east, north = transform_bounds(crs, grid.crs, *raster.bounds)
        is_coarser = abs((east - west) * (north - south)) / (raster.width * raster.height) > 1.01 * grid.dx * grid.dy
        fill = np.nan if raster.dtypes[0].startswith("float") else USUAL_FILLS.get(raster.dtypes[0])
        reproject(
            rasterio.band(raster, 1),
            values,
            src_crs=crs,
            src_nodata=fill if raster.nodata is None else raster.nodata,
            dst_transform=transform_of(grid),
            dst_crs=grid.crs,
            dst_nodata=np.nan,
            resampling=Resampling.average if resampling == Resampling.bilinear and not is_coarser else resampling,
        )
        values = values * raster.scales[0] + raster.offsets[0]
    return values, _share_covered(grid, west, min(south, north), east, max(south, north))
