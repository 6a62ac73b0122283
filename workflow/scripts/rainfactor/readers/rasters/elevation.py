"""Elevation on a product's grid."""

import warnings
from collections.abc import Sequence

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
SRTM_VOID = -32768


def elevation_on(sources: Sequence[Source], grid: Grid) -> np.ndarray:
    """Metres, averaged over each cell; NaN where no file has any. Several files are tiles of one map."""
    layers = (_averaged(source, grid) for source in sources if not source.name.lower().endswith(NOT_RASTERS))
    total_m, weight = np.zeros(grid.shape), np.zeros(grid.shape)
    for elevation_m, share in layers:
        total_m += np.nan_to_num(elevation_m) * share
        weight += ~np.isnan(elevation_m) * share
    if not weight.any():
        raise InputError(", ".join(map(str, sources)), f"no elevation lies on the grid ({grid})", "Export that region.")
    return total_m / np.where(weight > 0, weight, np.nan)


def _share_covered(grid: Grid, west: float, south: float, east: float, north: float) -> np.ndarray:
    """GDAL also fills the cells that a file merely touches."""
    across = np.minimum(grid.x + grid.dx / 2, east) - np.maximum(grid.x - grid.dx / 2, west)
    down = np.minimum(grid.y + grid.dy / 2, north) - np.maximum(grid.y - grid.dy / 2, south)
    return np.outer(down.clip(0) / grid.dy, across.clip(0) / grid.dx).round(6)


def _averaged(source: Source, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """A file's mean in each cell, and the share of the cell that it covers."""
    elevation_m = np.full(grid.shape, np.nan, np.float32)
    try:
        with source.on_disk() as path, warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            crs = raster.crs or (WGS84 if raster.driver == "netCDF" else None)
            if raster.count != 1 or not crs:
                raise InputError(source, "it is not one georeferenced band", "Give elevation alone, in metres.")
            reproject(
                rasterio.band(raster, 1),
                elevation_m,
                src_crs=crs,
                src_nodata=SRTM_VOID if raster.nodata is None and raster.dtypes[0] == "int16" else raster.nodata,
                dst_transform=rasterio.Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north),
                dst_crs=grid.crs,
                dst_nodata=np.nan,
                resampling=Resampling.average,
            )
            elevation_m = elevation_m * raster.scales[0] + raster.offsets[0]
            west, south, east, north = transform_bounds(crs, grid.crs, *raster.bounds)
            share = _share_covered(grid, west, min(south, north), east, max(south, north))
    except RasterioError as error:
        raise damaged(source, error) from error
    if len(odd := elevation_m[(elevation_m < PLAUSIBLE_M[0]) | (elevation_m > PLAUSIBLE_M[1])]):
        raise InputError(
            source, f"a cell's mean elevation is {odd[0]:.0f} m", "Give metres on land, and tag any fill as nodata."
        )
    return elevation_m, share
