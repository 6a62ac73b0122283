"""The SYNTHETIC weather as an archive in our users' own file formats, with the truth beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import rasterio

from rainfactor.core.grid import Grid
from rainfactor.core.timeline import MINUTE, TimeAxis
from rainfactor.demo.definition import CLIMATOLOGY_FILE, ELEVATION_FILE, Demo
from rainfactor.demo.weather import Weather
from rainfactor.storage.cube import band_names, write_stack
from rainfactor.storage.formats import atomic_path
from rainfactor.storage.geotiff import encode_tile, write_map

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


def write_archive(demo: Demo, weather: Weather) -> None:
    rows, columns, _ = demo.grid.cells_of(*np.array([(station["lon"], station["lat"]) for station in demo.stations]).T)
    ends, names = demo.axis.starts + 60 * MINUTE, {station["id"]: station["name"] for station in demo.stations}
    true_mm, product_mm = (
        pd.DataFrame(field[:, rows, columns], pd.DatetimeIndex(ends.astype("datetime64[s]")), list(names))
        for field in (weather.true_mm, weather.product_mm)
    )
    for (path, station), elevation_m in zip(
        demo.station_files.items(), weather.elevation_m[rows, columns], strict=True
    ):
        write_station(path, reports_of(true_mm[station["id"]], station), station, elevation_m)
    sums_mm = product_mm.resample("3h", closed="right", label="right").sum()
    for path, year in demo.point_files.items():
        write_points(path, sums_mm[sums_mm.index.year == year], names)
    for path, axis in demo.stack_files.items():
        write_earth_engine_stack(path, weather.product_mm[demo.axis.overlap(axis)[0]], demo.grid, axis)
    for path, axis in demo.temperature_files.items():
        days_c = weather.temperature_c[demo.days.overlap(axis)[0]]
        write_earth_engine_stack(path, days_c, demo.temperature_grid, axis, letter="T")
    write_map(ELEVATION_FILE, demo.grid, {"elevation_m": weather.elevation_m}, ["m"], {"source": LABEL})
    write_map(CLIMATOLOGY_FILE, demo.grid, {"precipitation_mm": weather.climatology_mm}, ["mm"], {"source": LABEL})


def write_truth(demo: Demo, weather: Weather, rain_path: str) -> None:
    true_mm = np.where(weather.inside, weather.true_mm, np.nan).transpose(1, 2, 0)
    tiles = ((tile, encode_tile(demo.grid, true_mm[tile])) for tile in demo.grid.tiles())
    write_stack(rain_path, demo.grid, demo.axis, tiles, {"units": "mm", "source": LABEL})
