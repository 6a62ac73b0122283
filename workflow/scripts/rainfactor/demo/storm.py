"""A synthetic storm with known truth, as an imperfect radar and a gauge network see it. Nothing here is measured."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.core.timeline import MINUTE, TimeAxis
from rainfactor.demo.radar import gauge_ids
from rainfactor.merging.files import write_netcdf
from rainfactor.storage.formats import write_text

CELLS_PER_SHOWER = 1500
WIND_CELLS_PER_HOUR = (1.0, 7.0)  # down the rows, and along them


@dataclass(frozen=True)
class Storm:
    """`radar_mm` is (scans, rows, columns) and `gauge_mm` (hours, gauges). The first gauge is blocked: it reads 0."""

    grid: Grid
    scans: TimeAxis
    radar_mm: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    gauge_mm: np.ndarray

    def write(self, radar: str | Path, gauges: str | Path, stations: str | Path) -> None:
        about = {"title": "Synthetic radar: not a measurement"}
        write_netcdf(radar, self.grid, self.scans.starts, self.scans.step_minutes, self.radar_mm, about)
        ids = gauge_ids(len(self.lon))
        ends = self.scans.start + np.arange(1, len(self.gauge_mm) + 1) * 60 * MINUTE
        rows = [",".join([str(end), *map(str, depths)]) for end, depths in zip(ends, self.gauge_mm, strict=True)]
        write_text(gauges, "\n".join([",".join(["time", *ids]), *rows, ""]))
        rows = [f"{name},{lon:.6f},{lat:.6f}" for name, lon, lat in zip(ids, self.lon, self.lat, strict=True)]
        write_text(stations, "\n".join(["id,lon,lat", *rows, ""]))


def make_storm(grid: Grid, scans: TimeAxis, gauges: int, seed: int) -> Storm:
    """The radar is a third too low on the whole, unevenly so, noisy, and a cell out of place."""
    random = np.random.default_rng(seed)
    true_mm = _true_rain(grid, scans, random)
    down, along = np.ogrid[: grid.height, : grid.width]
    bias = 0.65 * np.exp(0.3 * np.sin(along / 19) + 0.2 * np.cos(down / 13))
    seen_mm = true_mm[:, :, np.maximum(np.arange(grid.width) - 1, 0)]
    radar_mm = (seen_mm * bias * random.lognormal(0, 0.2, true_mm.shape)).round(2).astype(np.float32)
    hourly_mm = true_mm.reshape(-1, 60 // scans.step_minutes, grid.height * grid.width).sum(axis=1)
    cells = random.choice(hourly_mm.shape[1], gauges, replace=False)
    cells[0] = hourly_mm.max(axis=0).argmax()
    gauge_mm = (hourly_mm[:, cells] * random.lognormal(0, 0.05, (len(hourly_mm), gauges))).round(1)
    gauge_mm[:, 0] = 0
    lon, lat = (degrees.ravel()[cells] for degrees in grid.lon_lat())
    return Storm(grid, scans, radar_mm, lon, lat, gauge_mm)


def _true_rain(grid: Grid, scans: TimeAxis, random: np.random.Generator) -> np.ndarray:
    """Round showers, narrow and heavy or wide and light, drift with the wind and peak in the middle of the event."""
    count = max(grid.height * grid.width // CELLS_PER_SHOWER, 4)
    centres = random.uniform(0.1, 0.9, (2, count)) * np.array(grid.shape)[:, None]
    widths = np.resize([5.0, 14.0], count) * random.uniform(0.8, 1.3, count)
    peak_mm_h = random.uniform(0.5, 1, count) * 1200 / widths**2
    hours = (np.arange(scans.size) - (scans.size - 1) / 2) * scans.step_hours
    rates = []
    for hour in hours:
        down, along = (
            np.exp(-(((np.arange(size)[:, None] - centre - wind * hour) / widths) ** 2) / 2)
            for size, centre, wind in zip(grid.shape, centres, WIND_CELLS_PER_HOUR, strict=True)
        )
        rates.append((down * peak_mm_h) @ along.T * np.exp(-((hour / 2.5) ** 2)))
    return np.maximum(np.stack(rates) - 0.3, 0) * scans.step_hours
