"""The synthetic weather as an archive, with the truth beside it."""

import numpy as np
import pandas as pd

from rainfactor.core.timeline import MINUTE
from rainfactor.demo.definition import CLIMATOLOGY_FILE, ELEVATION_FILE, Demo
from rainfactor.demo.files import LABEL, reports_of, write_earth_engine_stack, write_points, write_station
from rainfactor.demo.weather import Weather
from rainfactor.storage.cube import write_stack
from rainfactor.storage.geotiff import encode_tile, write_map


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
