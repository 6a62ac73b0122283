"""The best map on a user's own grid, a window at a time."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window
from scipy.ndimage import distance_transform_edt

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.erosivity.layers import R_UNITS
from rainfactor.readers.maps import USUAL_FILLS, open_map, transform_of
from rainfactor.readers.sources import Source
from rainfactor.storage.formats import atomic_path, stamped

WINDOW_CELLS, TILE_CELLS, CACHE_MB = 2048, 512, 256
KEPT_BITS = np.uint32(0xFFFFFC00)  # of a float32: four digits, which halves the file
NO_DETAIL = "The values are the best map's, interpolated bilinearly. The finer cells add no detail."


def write_on_grid(
    path: str | Path,
    template: Source,
    grid: Grid,
    layers: Mapping[str, np.ndarray],
    about: Mapping[str, Any],
    threads: int,
) -> list[str]:
    """`layers` lie on `grid`. The file is NaN where they or `template` have no data. Returns warnings."""
    values = np.array(list(layers.values()), np.float32)
    cells_away, nearest = distance_transform_edt(np.isnan(values[0]), return_indices=True)
    # With a rim of one cell, a coast that the coarse cells miss still gets R.
    values = (
        np.where(cells_away < 2, values[:, nearest[0], nearest[1]], np.nan) if not np.isnan(values).all() else values
    )
    source = {"src_transform": transform_of(grid), "src_crs": grid.crs, "src_nodata": np.nan, "dst_nodata": np.nan}
    layout = {
        "tiled": True,
        "blockxsize": TILE_CELLS,
        "blockysize": TILE_CELLS,
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    layout |= {"compress": "deflate", "zlevel": 1, "predictor": 2, "num_threads": threads}
    wanted = lacking = 0
    with rasterio.Env(GDAL_CACHEMAX=CACHE_MB), open_map(template) as (dem, crs), atomic_path(path) as partial:
        cells = {"width": dem.width, "height": dem.height, "crs": crs, "transform": dem.transform}
        with rasterio.open(
            partial, "w", "GTiff", count=len(values), dtype="float32", nodata=np.nan, **cells, **layout
        ) as out:
            for window in _windows(dem.width, dem.height):
                block = np.full((len(values), window.height, window.width), np.nan, np.float32)
                if (has_data := _has_data(dem, window)).any():
                    target = {"dst_transform": dem.window_transform(window), "dst_crs": crs, "num_threads": threads}
                    reproject(values, block, resampling=Resampling.bilinear, **source, **target)
                    block[:, ~has_data] = np.nan
                    block.view(np.uint32)[:] &= KEPT_BITS
                    wanted, lacking = wanted + int(has_data.sum()), lacking + int(np.isnan(block[0][has_data]).sum())
                out.write(block, window=window)
            if wanted == lacking and not np.isnan(values).all():
                found = f"none of its cells with data lies on the best map ({grid})"
                raise InputError(template, found, "Correct its CRS, or set best.grid to a raster that covers it.")
            notes = (
                [f"{max(lacking / wanted, 0.01):.0%} of rusle.grid lies off the best map. Widen best.grid."]
                if lacking
                else []
            )
            out.descriptions, out.units = tuple(layers), (R_UNITS,) * len(values)
            out.update_tags(
                units=R_UNITS, basis_minutes=about["basis_minutes"], range=about["range"], resampling=NO_DETAIL
            )
            out.update_tags(ns="rainfactor", about=json.dumps(stamped({**about, "notes": notes}), ensure_ascii=False))
    return notes


def _windows(width: int, height: int) -> list[Window]:
    return [
        Window(left, top, min(WINDOW_CELLS, width - left), min(WINDOW_CELLS, height - top))
        for top in range(0, height, WINDOW_CELLS)
        for left in range(0, width, WINDOW_CELLS)
    ]


def _has_data(dem: Any, window: Window) -> np.ndarray:
    values = dem.read(1, window=window, masked=True)
    fill = USUAL_FILLS.get(dem.dtypes[0], np.nan) if dem.nodata is None else np.nan
    return ~(np.ma.getmaskarray(values) | np.isnan(values.data) | (values.data == fill))
