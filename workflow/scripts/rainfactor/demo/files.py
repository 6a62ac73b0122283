"""Arrays written in our users' own file formats."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import rasterio

from rainfactor.core.grid import Grid
from rainfactor.core.timeline import TimeAxis
from rainfactor.storage.atomic import atomic_path
from rainfactor.storage.cube import band_names

LABEL = "SYNTHETIC data, made by rainfactor"


def reports_of(hourly_mm: pd.Series, station: Mapping[str, Any]) -> pd.Series:
    """From depths by the hour's end: totals since the previous reading, with no row for a dry one."""
    ends, is_reading = hourly_mm.index, np.zeros(len(hourly_mm), bool)
    for since, hours in station["readings"].items():
        is_reading = np.where(ends >= pd.Timestamp(since), hours == "hourly" or ends.hour.isin(hours), is_reading)
    reports_mm = hourly_mm.groupby(ends.to_series().where(is_reading).bfill()).sum().round(1)
    if "outage" in station:
        first, stop = map(pd.Timestamp, station["outage"])
        reports_mm = reports_mm[(reports_mm.index < first) | (reports_mm.index >= stop)]
    return reports_mm if "hourly" in station["readings"].values() else reports_mm[reports_mm > 0]


def write_station(path: str, reports_mm: pd.Series, station: Mapping[str, Any], elevation_m: float) -> None:
    time = reports_mm.index
    when = {"Year": time.year, "Month": time.month, "Day": time.day, "Hour": time.hour}
    where = {"StationName": station["name"], "X": station["lat"], "Y": station["lon"], "H": round(elevation_m)}
    table = pd.DataFrame({"Index": station["id"], **when, "Precipitation": reports_mm.to_numpy(), **where})
    with atomic_path(path) as partial:
        table.to_csv(partial, sep=";", index=False, encoding="cp866", compression=None)


def write_points(path: str, sums_mm: pd.DataFrame, names: Mapping[str, str]) -> None:
    """`sums_mm` has a column for each station, and the ends of the 3 hours as its index."""
    table = sums_mm.rename_axis(index="time_utc", columns="Index").unstack().rename("P_mm_3h").round(4).reset_index()
    table.insert(1, "Name", table["Index"].map(names))
    with atomic_path(path) as partial:
        table.to_csv(partial, index=False, compression=None)


def write_earth_engine_stack(
    path: str, values: np.ndarray, grid: Grid, axis: TimeAxis, letter: str = "P", tile_cells: int = 32
) -> None:
    """(steps, rows, columns) as Earth Engine exports it: pixel-interleaved LZW, with no nodata tag."""
    transform = rasterio.Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north)
    profile = {"width": grid.width, "height": grid.height, "crs": grid.crs, "transform": transform, "dtype": "float32"}
    layout = {"tiled": True, "blockxsize": tile_cells, "blockysize": tile_cells, "compress": "lzw"}
    with (
        atomic_path(path) as partial,
        rasterio.open(partial, "w", "GTiff", count=axis.size, **profile, **layout) as out,
    ):
        out.descriptions = [f"{number}_{letter}{name[1:]}" for number, name in enumerate(band_names(axis))]
        out.update_tags(source=LABEL)
        out.write(values.astype(np.float32))
