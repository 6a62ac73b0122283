"""A whole run at the size of European Russia, on synthetic rain: its time, its disk and each rule's memory.

    ./run python benchmarks/full_size.py FOLDER

It needs about 25 GB there. Inputs that FOLDER holds already are kept, and so is the report.
"""

import re
import sys
from pathlib import Path

from measure import costs_by_rule, from_scratch, megabytes, print_row
from rainfactor.core.timeline import Quarter
from synthetic_archive import (
    DRIZZLE,
    GAUGES,
    HALF_HOURLY_SHOWERS,
    grid_of,
    write_gauges,
    write_stacks,
    write_temperature,
)

GRID, QUARTERS, STATIONS = grid_of(390, 525), [Quarter(2001, number) for number in range(1, 5)], 202
PRODUCTS = {"imerg": HALF_HOURLY_SHOWERS, "era5land": DRIZZLE}
CONFIG = {
    "gauges": GAUGES,
    "products": {name: rain.config(methods=["erosive", "gauged"]) for name, rain in PRODUCTS.items()},
    "temperature": {"rasters": "temperature/*.tif"},
}


def write_inputs(project: Path) -> None:
    if not (project / "temperature").exists():
        for rain in PRODUCTS.values():
            write_stacks(project, GRID, QUARTERS, rain)
        write_gauges(project, GRID, QUARTERS, STATIONS)
        write_temperature(project, GRID, QUARTERS)


def memory_shares(project: Path) -> dict[str, float]:
    """For each rule, the largest share of its own `mem_mb` that a job used."""
    shares: dict[str, float] = {}
    printed = "".join(log.read_text() for log in project.glob(".snakemake/log/*.log"))
    for rule, log, declared in re.findall(
        r"rule (\w+):\n(?:    .*\n)*?    log: (\S+)\n(?:    .*\n)*?.*mem_mb=(\d+)", printed
    ):
        rule, [peak] = re.sub(r"_batch_\d+", "", rule), re.findall(r"peak (\d+) MB", (project / log).read_text())
        shares[rule] = max(shares.get(rule, 0), int(peak) / int(declared))
    return shares


def main(project: Path) -> None:
    write_inputs(project)
    cost = from_scratch(project, CONFIG)
    print(f"{cost.wall_s / 60:.1f} minutes by the clock, {cost.cpu_s / 60:.1f} CPU minutes\n")
    print_row("Rule", "Jobs", "CPU s", "Peak MB", "Of its mem_mb", head=True)
    shares = memory_shares(project)
    for rule, jobs in costs_by_rule(project / "logs").items():
        print_row(rule, str(len(jobs)), f"{jobs[:, 0].sum():.0f}", f"{jobs[:, 1].max():.0f}", f"{shares[rule]:.0%}")
    for name in PRODUCTS:
        folders = {"inputs": name, "cubes": f"results/{name}/cubes"}
        folders |= {method: f"results/{name}/{method}/corrected" for method in ("erosive", "gauged")}
        print(f"\n{name}, MB: " + ", ".join(f"{key} {megabytes(project / path):.0f}" for key, path in folders.items()))
        costs = costs_by_rule(project / "logs" / name).items()
        print(f"{name}, CPU s: " + ", ".join(f"{rule} {jobs[:, 0].sum():.0f}" for rule, jobs in costs))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
