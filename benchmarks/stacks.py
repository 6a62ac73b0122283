"""From Earth Engine stacks to corrected COGs and the R map, beside a plain copy of the same synthetic stacks.

./run python benchmarks/stacks.py [showers] [drizzle] [half_hourly] [scaling]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import rasterio

from measure import from_scratch, megabytes, profile
from rainfactor.core.timeline import Quarter
from synthetic_archive import DRIZZLE, GAUGES, HALF_HOURLY_SHOWERS, SHOWERS, Rain, grid_of, write_gauges, write_stacks

STATIONS = 4


def plain_copy(project: Path, rain: Rain) -> float:
    """CPU seconds to read each stack with rasterio and write it with DEFLATE level 1, in its faster tiling."""
    started = time.process_time()
    for path in sorted(project.glob(f"{rain.kind}/*.tif")):
        with rasterio.open(path) as stack:
            layout = stack.profile | {"compress": "deflate", "zlevel": 1, "blockxsize": 64, "blockysize": 64}
            with rasterio.open(project / "copy.tif", "w", **layout) as copy:
                copy.write(stack.read())
    return time.process_time() - started


def measure(height: int, width: int, rain: Rain, years: int = 1, beside_copy: bool = True) -> float:
    """Print the cost with stacks and, beside the copy, without them too. Return the last one's CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        project, grid = Path(folder), grid_of(height, width)
        quarters = [Quarter(2001, 1).shifted(number) for number in range(4 * years)]
        write_stacks(project, grid, quarters, rain)
        write_gauges(project, grid, quarters, STATIONS)
        copy_s, inputs_mb = plain_copy(project, rain) if beside_copy else 0, megabytes(project / rain.kind)
        maps = [f"results/product/erosive/r_factor_annual/{2001 + year}.tif" for year in range(years)]
        for stacks in [True, False][: 1 + beside_copy]:
            config = {"gauges": GAUGES, "products": {"product": rain.config(stacks=stacks)}}
            cpu_s, results_mb = from_scratch(project, config, *maps).cpu_s, megabytes(project / "results")
            made = "stacks and R" if stacks else "R alone"
            work = f"{years} year(s) of {height} × {width} at {rain.step_minutes} min, {made}"
            print(f"{work}: {cpu_s:.1f} CPU s" + (f" = {cpu_s / copy_s:.2f} × a plain copy" if copy_s else ""))
            print(profile(project))
            print(f"    disk: {results_mb:.0f} MB = {results_mb / inputs_mb:.2f} × the inputs", flush=True)
        return cpu_s


def scaling() -> None:
    small, large = (measure(side, side, SHOWERS, beside_copy=False) for side in (81, 256))
    print(f"Ten times the cells: {large / small:.1f} × the time")
    short, long = (measure(32, 32, SHOWERS, years, beside_copy=False) for years in (1, 10))
    print(f"Ten times the years: {long / short:.1f} × the time")


BENCHMARKS: dict[str, Callable[[], object]] = {
    "showers": lambda: measure(256, 256, SHOWERS),
    "drizzle": lambda: measure(256, 256, DRIZZLE),
    "half_hourly": lambda: measure(23, 48, HALF_HOURLY_SHOWERS),
    "scaling": scaling,
}

if __name__ == "__main__":
    for benchmark in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[benchmark]()
