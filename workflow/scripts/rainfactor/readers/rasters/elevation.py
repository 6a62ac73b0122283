"""Elevation on a product's grid."""

import warnings
from collections.abc import Sequence

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.warp import Resampling, reproject

from rainfactor.errors import InputError
from rainfactor.grid import WGS84, Grid
from rainfactor.readers.rasters.header import damaged
from rainfactor.readers.rasters.names import NOT_RASTERS
from rainfactor.readers.sources import Source

PLAUSIBLE_M = (-450, 8900)
SRTM_VOID = -32768


def elevation_on(sources: Sequence[Source], grid: Grid) -> np.ndarray:
    """Metres, averaged over each cell; NaN where no file has any. Several files are tiles of one map."""
    layers = (_averaged(source, grid) for source in sources if not source.name.lower().endswith(NOT_RASTERS))
    total_m, count = np.zeros(grid.shape), np.zeros(grid.shape)
    for layer in layers:
        total_m += np.nan_to_num(layer)
        count += ~np.isnan(layer)
    if not count.any():
        raise InputError(", ".join(map(str, sources)), f"no elevation lies on the grid ({grid})", "Export that region.")
    return np.where(count, total_m / np.maximum(count, 1), np.nan)


def _averaged(source: Source, grid: Grid) -> np.ndarray:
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
    except RasterioError as error:
        raise damaged(source, error) from error
    if len(odd := elevation_m[(elevation_m < PLAUSIBLE_M[0]) | (elevation_m > PLAUSIBLE_M[1])]):
        raise InputError(
            source, f"a cell's mean elevation is {odd[0]:.0f} m", "Give metres on land, and tag any fill as nodata."
        )
    return elevation_m
