"""Running the workflow on a project in a temporary folder."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared"
DATA = SHARED / "data"

needs_real_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data sets are not in ../shared/data")


def write_config(project, config):
    (project / "config").mkdir(parents=True, exist_ok=True)
    (project / "config/config.yaml").write_text(yaml.safe_dump(config, allow_unicode=True), encoding="utf-8")


def snakemake_command(project, *arguments, cores=2):
    start = [sys.executable, "-m", "snakemake", "-s", str(CHECKOUT / "Snakefile"), "-d", str(project)]
    return [*start, *map(str, arguments), "--cores", str(cores)]


def snakemake(project, *arguments, cores=2, fails=False):
    """Run with targets first and options after them, check the exit status, and return all that it printed."""
    run = subprocess.run(snakemake_command(project, *arguments, cores=cores), capture_output=True, text=True)
    printed = run.stdout + run.stderr
    assert bool(run.returncode) == fails, printed[-6000:]
    return printed
