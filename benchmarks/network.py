"""A synthetic network of 202 stations: tables and validation beside empty jobs, and a dry run of the full archive.

./run python benchmarks/network.py [tables] [dry_run]
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from measure import Cost, from_scratch, profile, snakemake
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import Quarter, TimeAxis
from rainfactor.demo.archive import write_earth_engine_stack, write_points, write_station

STATIONS = 202
IMERG_YEARS, ERA5_YEARS = range(2001, 2026), range(1966, 2026)
PERIODS = {"train": [2001, 2015], "validate": [2016, 2021]}
EMPTY_JOBS = """rule all:
    input: expand("done/{job}", job=range(202))
rule empty:
    output: touch("done/{job}")
    script: "empty.py"
"""


def write_network(project: Path, count: int, years: Sequence[int]) -> None:
    """Gauges from 1965, a quarter of them with four readings, and the product at them for `years`."""
    random, product_mm, rows = np.random.default_rng(1), {}, 0
    ends = pd.date_range("1965-01-01 03:00", "2025-12-31 21:00", freq="3h")
    for number in range(count):
        rain_mm = pd.Series(random.gamma(0.7, 2.6, len(ends)) * (random.random(len(ends)) < 0.11), ends)
        readings = ends.to_series().where(ends.hour.isin([3, 15] if number % 4 else [3, 6, 15, 18])).bfill()
        reports_mm = rain_mm.groupby(readings).sum().round(1)
        key = str(26000 + number)
        station = {"id": key, "name": key, "lon": random.uniform(30, 60), "lat": random.uniform(45, 66)}
        write_station(f"{project}/stations/{key}.csv", reports_mm[reports_mm > 0], station, 100)
        rows += int(np.count_nonzero(reports_mm))
        product_mm[key] = (rain_mm**0.8 * random.uniform(0.5, 1.8, len(ends)))[ends.year.isin(years)].astype(np.float32)
    table = pd.DataFrame(product_mm)
    for year, part in table.groupby(table.index.year):
        write_points(f"{project}/points/IMERG_V07_P3H_mm_{year}_permanent_trailing.csv", part, {k: k for k in table})
    print(f"{count} stations, {rows:,} reports, {len(years)} point CSVs of {len(part) * count:,} rows")


def tables_and_validation(count: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        project, product = Path(folder), {"kind": "imerg", "at_stations": "points/*.csv"}
        write_network(project, count, IMERG_YEARS)
        config = {"gauges": {"files": "stations/*.csv"}, "products": {"imerg": product}, "periods": PERIODS}
        cost = from_scratch(project, config, "results/imerg/erosive/validation/metrics.csv")
        print(f"Tables and validation: {cost.wall_s:.0f} s, {cost.cpu_s:.0f} CPU s\n{profile(project)}")
        return cost


def tables() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "Snakefile").write_text(EMPTY_JOBS)
        (Path(folder) / "empty.py").touch()
        empty = snakemake(Path(folder), snakefile=Path(folder) / "Snakefile")
        greedy = snakemake(Path(folder), "--forceall", "--scheduler", "greedy", snakefile=Path(folder) / "Snakefile")
    full, tenth = tables_and_validation(STATIONS), tables_and_validation(STATIONS // 10)
    print(f"202 empty jobs: {empty.wall_s:.0f} s, {empty.cpu_s:.0f} CPU s")
    print(f"Ratio to them: {full.wall_s / empty.wall_s:.2f} by the clock, {full.cpu_s / empty.cpu_s:.2f} in CPU time")
    print(f"With the greedy scheduler, as ours: {greedy.cpu_s:.0f} CPU s, a ratio of {full.cpu_s / greedy.cpu_s:.2f}")
    print(f"Ten times the stations: {full.cpu_s / tenth.cpu_s:.1f} × the time")


def dry_run() -> None:
    """Only the files' headers count here, so the stacks have one cell."""
    with tempfile.TemporaryDirectory() as folder:
        project, grid = Path(folder), Grid(WGS84, 49, 56, 0.1, 0.1, 1, 1)
        write_network(project, STATIONS, IMERG_YEARS[:1])
        products: dict[str, Any] = {}
        for kind, name, years in ("imerg", "IMERG_V07", IMERG_YEARS), ("era5land", "ERA5Land", ERA5_YEARS):
            products[kind] = {"kind": kind, "rasters": f"{kind}/*.tif", "at_stations": f"{kind}/*.csv"}
            for quarter in (Quarter(year, number) for year in years for number in (1, 2, 3, 4)):
                axis = TimeAxis(quarter.start, 60, 1).between(quarter.start, quarter.end)
                path = f"{project}/{kind}/{name}_P1h_mm_{quarter}.tif"
                write_earth_engine_stack(path, np.ones((axis.size, 1, 1)), grid, axis, tile_cells=16)
                (project / f"{kind}/{name}_P3H_mm_{quarter.year}.csv").touch()
        config = {"gauges": {"files": "stations/*.csv", "x_is": "latitude"}, "products": products, "periods": PERIODS}
        first, second = from_scratch(project, config, "--dry-run"), snakemake(project, "--dry-run")
        print(f"Dry run: {first.cpu_s:.1f} CPU s the first time, then {second.cpu_s:.1f}")


if __name__ == "__main__":
    for benchmark in sys.argv[1:] or ("tables", "dry_run"):
        {"tables": tables, "dry_run": dry_run}[benchmark]()
