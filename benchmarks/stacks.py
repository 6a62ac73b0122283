"""From Earth Engine stacks to corrected COGs and the R map, beside a plain copy of the same synthetic stacks.

./run python benchmarks/stacks.py [hourly] [half_hourly] [memory] [scaling]
"""

import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from scipy.signal import lfilter

from measure import Cost, from_scratch, profile
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis
from rainfactor.demo.files import reports_of, write_earth_engine_stack, write_station

STORM_CELLS = 8
STATIONS = 4


def rain_mm(grid: Grid, axis: TimeAxis, random: np.random.Generator) -> np.ndarray:
    """A tenth wet, in patches that last some hours, and different in every cell."""
    shape = axis.size, -(-grid.height // STORM_CELLS), -(-grid.width // STORM_CELLS)
    weather = lfilter([1], [1, -np.exp(-axis.step_hours / 4)], random.standard_normal(shape), axis=0)
    patches = (4 * axis.step_hours * (weather / weather.std() - 1.28)).clip(min=0).astype(np.float32)
    depth_mm = np.empty((axis.size, *grid.shape), np.float32)
    for step, field in zip(depth_mm, patches, strict=True):
        step[:] = field.repeat(STORM_CELLS, 0).repeat(STORM_CELLS, 1)[: grid.height, : grid.width]
        step[step > 0] *= random.uniform(0.5, 1.5, np.count_nonzero(step))
    return depth_mm.round(2, out=depth_mm)


def write_inputs(project: Path, height: int, width: int, step_minutes: int, quarters: Sequence[Quarter]) -> None:
    grid, random = Grid(WGS84, 25, 70, 0.1, 0.1, width, height), np.random.default_rng(1)
    rows, columns, series = random.integers(height, size=STATIONS), random.integers(width, size=STATIONS), []
    name, per_step = ("P1h_mm", 1) if step_minutes == 60 else ("P30min_mmh", 2)
    for quarter in quarters:
        axis = TimeAxis(quarter.start, step_minutes, 1).between(quarter.start, quarter.end)
        depth_mm = rain_mm(grid, axis, random)
        ends = (axis.starts + step_minutes * MINUTE).astype("datetime64[s]")
        series.append(pd.DataFrame(depth_mm[:, rows, columns], pd.DatetimeIndex(ends)))
        depth_mm *= per_step
        path = f"{project}/rasters/IMERG_V07_{name}_{quarter}_permanent.tif"
        write_earth_engine_stack(path, depth_mm, grid, axis, tile_cells=256)
    hourly_mm = pd.concat(series).resample("h", closed="right", label="right").sum()
    for number, (row, column) in enumerate(zip(rows, columns, strict=True)):
        station = {"id": str(number), "name": str(number), "lon": grid.x[column], "lat": grid.y[row]}
        station["readings"] = {"1900-01-01": [3, 6, 15, 18]}
        write_station(f"{project}/stations/{number}.csv", reports_of(hourly_mm[number] ** 1.3, station), station, 100)


def plain_copy(project: Path) -> float:
    """CPU seconds to read each stack with rasterio and write it with DEFLATE level 1, in its faster tiling."""
    started = time.process_time()
    for path in sorted(project.glob("rasters/*.tif")):
        with rasterio.open(path) as stack:
            layout = stack.profile | {"compress": "deflate", "zlevel": 1, "blockxsize": 64, "blockysize": 64}
            with rasterio.open(project / "copy.tif", "w", **layout) as copy:
                copy.write(stack.read())
    return time.process_time() - started


def build(project: Path, method: str, years: Sequence[int]) -> Cost:
    product = {"kind": "imerg", "rasters": "rasters/*.tif", "methods": [method]}
    config = {"gauges": {"files": "stations/*.csv", "x_is": "latitude"}, "products": {"imerg": product}}
    return from_scratch(project, config, *(f"results/imerg/{method}/r_factor_annual/{year}.tif" for year in years))


def measure(height: int, width: int, step_minutes: int, quarters: int, methods: Sequence[str], copy: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        project, periods = Path(folder), [Quarter(2001, 1).shifted(number) for number in range(quarters)]
        write_inputs(project, height, width, step_minutes, periods)
        copy_s = plain_copy(project) if copy else np.nan
        for method in methods:
            cpu_s = build(project, method, sorted({quarter.year for quarter in periods})).cpu_s
            beside = f" = {cpu_s / copy_s:.2f} × a plain copy ({copy_s:.1f} s)" if copy else ""
            print(
                f"{quarters} quarters of {height} × {width} at {step_minutes} min, {method}: {cpu_s:.1f} CPU s{beside}"
            )
            patterns = "rasters/*.tif", "results/imerg/cubes/*.tif", f"results/imerg/{method}/corrected/*.tif"
            sizes_mb = [sum(path.stat().st_size for path in project.glob(pattern)) // 10**6 for pattern in patterns]
            print(profile(project), "    MB on disk: inputs {}, cubes {}, stacks {}".format(*sizes_mb), sep="\n")
        return cpu_s


def scaling() -> None:
    small, large = (measure(side, side, 60, 4, ["erosive"], copy=False) for side in (81, 256))
    print(f"Ten times the cells: {large / small:.1f} × the time")
    short, long = (measure(32, 32, 60, quarters, ["erosive"], copy=False) for quarters in (4, 40))
    print(f"Ten times the years: {long / short:.1f} × the time")


BENCHMARKS = {
    "hourly": lambda: measure(256, 256, 60, 4, ["erosive", "v5_year_anchor"], copy=True),
    "half_hourly": lambda: measure(23, 48, 30, 4, ["erosive"], copy=True),
    "memory": lambda: measure(390, 525, 30, 1, ["erosive"], copy=False),
    "scaling": scaling,
}

if __name__ == "__main__":
    for benchmark in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[benchmark]()
