"""Timing whole runs of the workflow."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from rainfactor.core.workflow_files import ROOT


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float


def run(*command: object) -> Cost:
    """Of the command and all the processes that it starts."""
    before, started = os.times(), time.perf_counter()
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if finished.returncode:
        raise SystemExit(finished.stderr[-3000:])
    after = os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(cpu_s, time.perf_counter() - started)


def snakemake(project: Path, *arguments: object, snakefile: Path = ROOT / "Snakefile") -> Cost:
    return run(sys.executable, "-m", "snakemake", "-s", snakefile, "-d", project, *arguments, "--cores", 2)


def from_scratch(project: Path, config: dict[str, Any], *arguments: object) -> Cost:
    for folder in "results", "logs", ".snakemake":
        shutil.rmtree(project / folder, ignore_errors=True)
    (project / "config").mkdir(parents=True, exist_ok=True)
    (project / "config/config.yaml").write_text(yaml.safe_dump(config))
    return snakemake(project, *arguments)


def costs_by_rule(logs: Path) -> dict[str, np.ndarray]:
    """A row for each job: its CPU seconds and its peak MB."""
    rules = {script.stem for script in (ROOT / "workflow/scripts").glob("*.py")}
    costs: dict[str, list[tuple[str, str]]] = {}
    for log in sorted(logs.rglob("*.log")):
        rule = next(part for part in log.with_suffix("").parts[::-1] if part in rules)
        costs.setdefault(rule, []).extend(re.findall(r"([\d.]+) CPU s, peak (\d+) MB", log.read_text()))
    return {rule: np.array(jobs, float) for rule, jobs in costs.items() if jobs}


def profile(project: Path) -> str:
    return "\n".join(
        f"    {rule}: {len(jobs)} jobs, {jobs[:, 0].sum():.1f} CPU s, {jobs[:, 1].max():.0f} MB"
        for rule, jobs in costs_by_rule(project / "logs").items()
    )


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def print_row(*cells: str, head: bool = False) -> None:
    """Of a Markdown table."""
    print(f"| {' | '.join(cells)} |" + ("\n" + "|---" * len(cells) + "|" if head else ""), flush=True)
