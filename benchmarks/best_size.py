"""Time and memory of the best map at the size of European Russia, and of R on a DEM of 40,000 × 40,000 cells.

    ./run python benchmarks/best_size.py FOLDER [best | dem]

The inputs are SYNTHETIC annual maps and tables, as the earlier stages leave them. Each job runs the workflow's script.
"""

import json
import os
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from rasterio.windows import Window
from scipy.ndimage import gaussian_filter, zoom

from measure import run
from rainfactor import paths
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.workflow_files import ROOT
from rainfactor.storage.geotiff import write_map
from rainfactor.storage.tables import write_frame

GRID, STATIONS, DEM_CELLS = Grid(WGS84, 20, 79, 0.1, 0.1, 525, 390), 202, 40_000
YEARS = {"era5land/erosive": range(1966, 2026), "imerg/erosive": range(2001, 2026)}
AS_A_JOB = """
import json, runpy, sys
from snakemake.iocontainers import Namedlist
from types import SimpleNamespace
def named(items):
    return Namedlist(fromdict=items) if isinstance(items, dict) else items
script, job = sys.argv[1], {key: named(value) for key, value in json.loads(sys.argv[2]).items()}
runpy.run_path(script, {"snakemake": SimpleNamespace(**job)}, "__main__")
"""


def write_inputs() -> dict[str, Any]:
    random, about = np.random.default_rng(0), {"erosivity": Erosivity().params(), "conversions": []}

    def field(spread: float, cells: float) -> np.ndarray:
        values = gaussian_filter(random.standard_normal((GRID.height // 3, GRID.width // 3)), cells / 3)
        return np.exp(zoom(spread * values / values.std(), 3, order=1))

    at = random.integers(0, GRID.height, STATIONS), random.integers(0, GRID.width, STATIONS)
    ids, (lon, lat), rain_mm, tables = [f"{n:05d}" for n in range(STATIONS)], GRID.lon_lat(), 600 * field(0.25, 30), []
    for year in YEARS["era5land/erosive"]:
        wetness, chance = field(0.15, 30), field(0.3, 4)
        for name, years in {"gauges": [year], **YEARS}.items():
            if year in years:
                mm = rain_mm * wetness * field(0.06, 10)
                layers = {"r_factor": 0.03 * mm**1.6 * chance * field(0.2, 4), "precipitation_mm": mm}
                own = {key: values[at] for key, values in layers.items()}
                tables.append(pd.DataFrame({"name": name, "station": ids, "year": year, "step_minutes": 30, **own}))
                layers["data_share"] = np.ones(GRID.shape)
                write_map(f"{name}/{year}.tif", GRID, layers, [""] * 3, {"year": year})
    by_name, products = dict(tuple(pd.concat(tables).groupby("name"))), {}
    for name, years in YEARS.items():
        products[name] = {"mean": f"{name}/mean.tif", "left_out": f"{name}/left_out.csv"}
        products[name] |= {"years": [f"{name}/{year}.tif" for year in years]}  # type: ignore[dict-item]
        on_basis = {"from_mean": 1, "step_minutes": 30, "conversion": {"factor": 1}}
        write_map(products[name]["mean"], GRID, {"r_factor": rain_mm}, [""], about | on_basis)
        write_frame(products[name]["left_out"], by_name[name], {})
    gauges = by_name["gauges"].sample(frac=0.9, random_state=0)  # so that no two years have the same stations
    write_frame("years.csv", gauges.assign(r_factor_30min=gauges.r_factor, complete=True, source="estimated"), about)
    write_frame("quality.csv", gauges.assign(total_mm=gauges.precipitation_mm, completeness=1), {})
    write_frame("means.csv", pd.DataFrame({"station": ids, "lon": lon[at], "lat": lat[at], "peaks_error": 0.15}), {})
    write_map("rain.tif", GRID, {"mm": rain_mm * field(0.05, 10)}, ["mm"], {})
    files = {"station_years": "years.csv", "station_means": "means.csv", "quality": "quality.csv", "products": products}
    return files | {"covariates": {"precipitation": [["rain.tif", ""]]}, "grid": [], "periods": {}}


def job(script: str, **parts: Any) -> None:
    (path,), log = (ROOT / "workflow/scripts").rglob(f"{script}.py"), f"{script}.log"
    given = {"log": [log], "threads": 1, "wildcards": {}, "input": {}, "params": {}} | parts
    cost = run(sys.executable, "-c", AS_A_JOB, path, json.dumps(given))
    cpu_s, peak_mb = re.findall(r"([\d.]+) CPU s, peak (\d+) MB", Path(log).read_text())[0]
    print(f"  {script}: {cost.wall_s:.0f} s, {cpu_s} CPU s, {peak_mb} MB", flush=True)


def best_map() -> None:
    params, made = {"evidence": write_inputs(), "zones": None}, paths.best
    outputs = {"mean": made.MAP, "years": made.YEARS, "precipitation": made.PRECIPITATION, "series": made.SERIES}
    print(f"{GRID.height} × {GRID.width} cells, {STATIONS} stations, 60 years and two products")
    started = time.perf_counter()
    with ThreadPoolExecutor(1) as other_core:
        scored = other_core.submit(job, "score_best", params=params, output=[made.SCORES])
        job("map_best", params=params, output=outputs | {"zones": made.ZONES, "stations": made.STATIONS})
        job("write_best_years", input=[made.YEARS], output=[made.ANNUAL_LIST])
        scored.result()
    print(f"  All: {time.perf_counter() - started:.0f} s")


def on_a_dem() -> None:
    """It needs the best map. The DEM has cells of 30 m in UTM."""
    cells = {
        "width": DEM_CELLS,
        "height": DEM_CELLS,
        "crs": "EPSG:32638",
        "transform": rasterio.Affine(30, 0, -1e5, 0, -30, 7e6),
    }
    with rasterio.open("dem.tif", "w", "GTiff", count=1, dtype="int16", tiled=True, compress="deflate", **cells) as dem:
        for top in range(0, DEM_CELLS, 1024):
            rows = min(1024, DEM_CELLS - top)
            dem.write(np.full((rows, DEM_CELLS), 150, np.int16), 1, window=Window(0, top, DEM_CELLS, rows))
    print(f"R on {DEM_CELLS:,} × {DEM_CELLS:,} cells")
    output = {"map": paths.best.RUSLE_R, "about": paths.best.RUSLE_ABOUT}
    job("regrid_r", input={"best": paths.best.MAP}, output=output, params={"grid": [["dem.tif", ""]]}, threads=2)
    print(f"  The file has {Path(paths.best.RUSLE_R).stat().st_size / 1e9:.1f} GB")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    os.chdir(sys.argv[1])
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as Snakemake sets it for a job of one thread
    for part in sys.argv[2:] or ["best", "dem"]:
        {"best": best_map, "dem": on_a_dem}[part]()
