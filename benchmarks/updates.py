"""What an update costs beside a full build, and a run with nothing to do beside another checkout's. Synthetic rain.

    ./run python benchmarks/updates.py year FOLDER [CELLS_A_SIDE]
    ./run python benchmarks/updates.py idle FOLDER OTHER_CHECKOUT

`year` builds ten years and adds the eleventh. `idle` has 202 stations and 340 raster files. Its results are empty
files that --touch declares current, since a run with nothing to do reads none of them.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from measure import from_scratch, profile, snakemake
from rainfactor.core.timeline import Quarter
from rainfactor.core.workflow_files import ROOT
from synthetic_archive import DRIZZLE, GAUGES, SHOWERS, grid_of, write_gauges, write_stacks

METHODS = ["erosive", "gauged"]


def quarters_of(first: int, last: int) -> list[Quarter]:
    return [Quarter(year, number) for year in range(first, last + 1) for number in range(1, 5)]


def add_a_year(project: Path, side_cells: int = 16) -> None:
    grid, whole = grid_of(side_cells, side_cells), project / "whole"
    shutil.rmtree(project, ignore_errors=True)
    write_gauges(whole, grid, quarters_of(2001, 2011), 6)
    write_stacks(project, grid, quarters_of(2001, 2010), SHOWERS, tile_cells=16)
    (project / "stations").mkdir()
    for path in (whole / "stations").iterdir():
        rows = (row for row in path.read_bytes().splitlines(keepends=True) if not re.search(rb"\b2011\b[;,]", row))
        (project / "stations" / path.name).write_bytes(b"".join(rows))
    products = {"imerg": SHOWERS.config(methods=METHODS)}
    full = from_scratch(project, {"gauges": GAUGES, "products": products, "periods": {"train": [2001, 2008]}})
    stacks = {path: path.stat().st_mtime_ns for path in project.glob("results/*/*/corrected/*.tif")}
    old = pd.read_csv(project / "results/gauges/r_factor.csv", index_col=["station", "year"]).r_factor

    write_stacks(project, grid, quarters_of(2011, 2011), SHOWERS, tile_cells=16)
    shutil.copytree(whole / "stations", project / "stations", dirs_exist_ok=True)
    shutil.rmtree(project / "logs")
    update = snakemake(project)
    new = pd.read_csv(project / "results/gauges/r_factor.csv", index_col=["station", "year"]).r_factor
    rewritten = sorted({path.name for path, date in stacks.items() if path.stat().st_mtime_ns != date})
    print(f"Full build {full.cpu_s:.0f} CPU s, update {update.cpu_s:.0f}: {update.cpu_s / full.cpu_s:.0%}")
    print(f"Earlier stacks that were written again: {', '.join(rewritten) or 'none'}")
    print(f"Earlier station R that moved: {old.index[new[old.index] != old].tolist()} of {len(old)}")
    print(profile(project))


def run_idle(project: Path, other: Path) -> None:
    grid = grid_of(15, 15)
    if not (project / "stations").exists():
        write_stacks(project, grid, quarters_of(2001, 2025), SHOWERS, tile_cells=16)
        write_stacks(project, grid, quarters_of(1966, 2025), DRIZZLE, tile_cells=16)
        write_gauges(project, grid, quarters_of(2001, 2001), 202)
    config = {"gauges": GAUGES, "products": {rain.kind: rain.config(methods=METHODS) for rain in (SHOWERS, DRIZZLE)}}
    seconds = []
    for name, snakefile in {"this": ROOT / "Snakefile", "other": other / "Snakefile"}.items():
        folder = project / name
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "config").mkdir(parents=True)
        (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
        for inputs in "stations", SHOWERS.kind, DRIZZLE.kind:
            (folder / inputs).symlink_to(project / inputs)
        command = [sys.executable, "-m", "snakemake", "-s", str(snakefile), "-d", str(folder), "--dry-run"]
        planned = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        for outputs in re.findall(r"^    output: (.*)", planned, re.MULTILINE):
            for path in (folder / output for output in outputs.split(", ")):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
        snakemake(folder, "--touch", "--forceall", "--quiet", "all", snakefile=snakefile)
        seconds.append(min(snakemake(folder, "--quiet", "all", snakefile=snakefile).cpu_s for _ in range(3)))
    print(f"Nothing to do: {seconds[0]:.1f} CPU s, against {seconds[1]:.1f}: × {seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    where = Path(sys.argv[2]).resolve()
    add_a_year(where, *map(int, sys.argv[3:])) if sys.argv[1] == "year" else run_idle(
        where, Path(sys.argv[3]).resolve()
    )
