"""From Earth Engine stacks to corrected COGs and the R map, beside a plain copy of the same synthetic stacks.

./run python benchmarks/stacks.py [showers] [drizzle] [half_hourly] [scaling] [gauged]
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import rasterio

from measure import from_scratch, megabytes, profile
from rainfactor.core.timeline import Quarter
from synthetic_archive import DRIZZLE, GAUGES, HALF_HOURLY_SHOWERS, SHOWERS, Rain, grid_of, write_gauges, write_stacks

STATIONS, ROUNDS, COPY = 4, 5, "a plain copy"


def plain_copy(project: Path, rain: Rain) -> float:
    """CPU seconds to read each stack with rasterio and write it with DEFLATE level 1, in its faster tiling."""
    started = time.process_time()
    for path in sorted(project.glob(f"{rain.kind}/*.tif")):
        with rasterio.open(path) as stack:
            layout = stack.profile | {"compress": "deflate", "zlevel": 1, "blockxsize": 64, "blockysize": 64}
            with rasterio.open(project / "copy.tif", "w", **layout) as copy:
                copy.write(stack.read())
    return time.process_time() - started


@contextmanager
def project_of(height: int, width: int, rain: Rain, years: int = 1, stations: int = STATIONS) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        project, grid = Path(folder), grid_of(height, width)
        quarters = [Quarter(2001, 1).shifted(number) for number in range(4 * years)]
        write_stacks(project, grid, quarters, rain)
        write_gauges(project, grid, quarters, stations)
        yield project


def to_maps(project: Path, rain: Rain, years: int = 1, stacks: bool = True) -> float:
    """CPU seconds of the whole workflow."""
    maps = [f"results/product/erosive/r_factor_annual/{2001 + year}.tif" for year in range(years)]
    return from_scratch(project, {"gauges": GAUGES, "products": {"product": rain.config(stacks=stacks)}}, *maps).cpu_s


def beside_copy(height: int, width: int, rain: Rain) -> None:
    """A shared machine's speed drifts by a fifth within minutes, so the three take turns, and medians are compared."""
    cpu_s: dict[str, list[float]] = defaultdict(list)
    details = {}
    with project_of(height, width, rain) as project:
        for _ in range(ROUNDS):
            for made, stacks in ("stacks and R", True), ("R alone", False):
                cpu_s[made].append(to_maps(project, rain, stacks=stacks))
                disk = megabytes(project / "results") / megabytes(project / rain.kind)
                details[made] = f", disk {disk:.2f} × the inputs\n{profile(project)}"
                if stacks:
                    cpu_s[COPY].append(plain_copy(project, rain))
    print(f"A year of {height} × {width} at {rain.step_minutes} min, {'drizzle' if rain.drizzles else 'showers'}")
    for made, runs in cpu_s.items():
        each, ratio = ", ".join(f"{run:.1f}" for run in runs), median(runs) / median(cpu_s[COPY])
        print(
            f"  {made}: {median(runs):.1f} CPU s ({each}) = {ratio:.2f} × the copy{details.get(made, '')}", flush=True
        )


def scaling() -> None:
    def cpu_s(side: int, years: int) -> float:
        with project_of(side, side, SHOWERS, years) as project:
            return to_maps(project, SHOWERS, years)

    print(f"Ten times the cells: {cpu_s(256, 1) / cpu_s(81, 1):.1f} × the time")
    print(f"Ten times the years: {cpu_s(32, 10) / cpu_s(32, 1):.1f} × the time")


def gauged() -> None:
    """From the files of 202 stations to stacks, R and validation."""
    cpu_s = {}
    with project_of(256, 256, SHOWERS, stations=202) as project:
        for method in "erosive", "gauged":
            config = {"gauges": GAUGES, "products": {"product": SHOWERS.config(methods=[method])}}
            targets = (
                f"results/product/{method}/{end}" for end in ("r_factor_annual/2001.tif", "validation/metrics.csv")
            )
            cpu_s[method] = from_scratch(project, config, *targets).cpu_s
            print(f"{method}: {cpu_s[method]:.1f} CPU s = {cpu_s[method] / cpu_s['erosive']:.2f} × erosive")
            print(profile(project), flush=True)


BENCHMARKS: dict[str, Callable[[], object]] = {
    "showers": lambda: beside_copy(256, 256, SHOWERS),
    "drizzle": lambda: beside_copy(256, 256, DRIZZLE),
    "half_hourly": lambda: beside_copy(23, 48, HALF_HOURLY_SHOWERS),
    "scaling": scaling,
    "gauged": gauged,
}

if __name__ == "__main__":
    for benchmark in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[benchmark]()
