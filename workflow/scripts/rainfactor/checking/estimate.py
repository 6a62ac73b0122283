"""The time and disk that a project's products need, from the size of their grids and records."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from rainfactor import paths
from rainfactor.checking.findings import Findings
from rainfactor.config.model import Config
from rainfactor.core.wording import time_text
from rainfactor.planning.project import Project
from rainfactor.planning.rasters import ProductPlan


class Rates(NamedTuple):
    """For one cell and step: CPU microseconds, and bytes. All but the first two are for each method."""

    decoding_us: float
    cube_bytes: float
    mapping_us: float
    storing_us: float
    stack_bytes: float


# benchmarks/full_size.py measures these. Drizzle wets far more steps, which are slower and pack worse.
SHOWERS = Rates(decoding_us=0.015, cube_bytes=0.28, mapping_us=0.016, storing_us=0.012, stack_bytes=0.51)
DRIZZLE = Rates(decoding_us=0.040, cube_bytes=2.39, mapping_us=0.032, storing_us=0.010, stack_bytes=1.66)
FOLLOWING_COST = 2.1  # of a method that follows the gauges, against one that does not
RATES_BY_KIND = {"imerg": SHOWERS, "era5land": DRIZZLE, "generic": SHOWERS}
START_UP_SECONDS = {"run": 20.0, "quarter": 3.0}
SECONDS_PER_STATION_YEAR = 0.015
MAP_BYTES_PER_CELL = {"method": 3000, "year": 80}
# The rates vary with the rain, so a disk counts as too small before it is quite so.
DISK_MARGIN = 1.2


class _Needs(NamedTuple):
    cpu_seconds: float
    disk_bytes: float


def _needs_of(plan: ProductPlan, stations: int, config: Config) -> _Needs:
    methods = len(plan.product.methods)
    work = sum(FOLLOWING_COST if config.method(name).follow_gauges else 1 for name in plan.product.methods)
    seconds = work * (START_UP_SECONDS["run"] + stations * len(plan.station_years) * SECONDS_PER_STATION_YEAR)
    if not plan.catalog:
        return _Needs(seconds, 0)
    rates, cells = RATES_BY_KIND[plan.product.kind], plan.catalog.grid.width * plan.catalog.grid.height
    values, stacks = cells * len(plan.catalog.stamps), methods * plan.product.stacks
    seconds += (1 + methods) * len(plan.quarters) * START_UP_SECONDS["quarter"]
    seconds += values * (rates.decoding_us + work * rates.mapping_us + stacks * rates.storing_us) / 1e6
    maps_bytes = methods * cells * (MAP_BYTES_PER_CELL["method"] + len(plan.years) * MAP_BYTES_PER_CELL["year"])
    return _Needs(seconds, maps_bytes + values * (rates.cube_bytes + stacks * rates.stack_bytes))


def check_room(project: Project, cores: int, findings: Findings) -> None:
    if not project.products:
        return
    stations = len(project.gauges.station_ids) if project.gauges else 0
    needs = {name: _needs_of(plan, stations, project.config) for name, plan in project.products.items()}
    seconds, disk_bytes = map(sum, zip(*needs.values(), strict=True))
    results = Path(paths.report.FOLDER)
    held_bytes = sum(min(_size_of((results / name).rglob("*")), need.disk_bytes) for name, need in needs.items())
    free_bytes = shutil.disk_usage(results if results.exists() else Path()).free

    findings.heading("time and disk")
    for name, need in needs.items():
        findings.say(f"{name}: {time_text(need.cpu_seconds)} on one core, {_size_text(need.disk_bytes)}")
    without = ", without merge and generator" if project.merges or project.generators else ""
    findings.say(
        f"A whole run takes roughly {time_text(seconds / cores)} on {cores} of this machine's cores{without}",
        f"It needs roughly {_size_text(disk_bytes - held_bytes)} more of disk, and {_size_text(free_bytes)} is free",
    )
    if DISK_MARGIN * (disk_bytes - held_bytes) > free_bytes:
        has_stacks = any(plan.product.stacks for plan in project.products.values())
        findings.warn(
            "disk",
            f"The run needs roughly {_size_text(disk_bytes - held_bytes)}, and may not fit in the "
            f"{_size_text(free_bytes)} that is free. Free some space, or make {results}/ a link to a larger disk."
            + " If you need only the maps, set `stacks: false` on each product."
            * has_stacks,
        )


def _size_text(size_bytes: float) -> str:
    unit, scale = ("TB", 1e12) if size_bytes >= 1e12 else ("GB", 1e9) if size_bytes >= 1e9 else ("MB", 1e6)
    return f"{size_bytes / scale:.{int(size_bytes < 10 * scale)}f} {unit}"


def _size_of(found: Iterable[Path]) -> int:
    return sum(path.stat().st_size for path in found if path.is_file())
