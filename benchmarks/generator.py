"""The generator's accuracy on real networks and on known parameters, and its speed and memory.

    ./run python benchmarks/generator.py [PART…] [--data FOLDER] [--gstools-python PYTHON]

GSTools is not in the pinned environment: to compare with it, name a Python that has it. Times are CPU seconds on one
thread.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

from generator_known import print_coverage, print_recovery, synthetic_model, synthetic_record
from generator_records import print_all_months, print_checks, print_varying
from rainfactor.core.workflow_files import ROOT
from rainfactor.generator.extremes import ReturnLevel, with_error_of_fit
from rainfactor.generator.files import write_fields
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.layout import centred_grid
from rainfactor.generator.simulate import simulator_for
from rainfactor.job import peak_mb

FIELDS = 10_000
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# GSTools' Stable model with alpha = 2 θ is the same function as ours.
GSTOOLS = """
import json, time
import gstools, numpy as np
field = gstools.SRF(gstools.Stable(dim=2, len_scale=[150, 100], alpha=0.8))
axes = np.arange(30) * 16.0, np.arange(25) * 16.0
field.structured(axes, seed=0)
started = time.process_time()
for seed in range(1, 21):
    field.structured(axes, seed=seed)
print(json.dumps({"version": gstools.__version__, "seconds_a_field": (time.process_time() - started) / 20}))
"""
REPEATS = {"days": 3, "months": 3, "fit": 3}
TASKS = {
    "days": f"{FIELDS:,} fields of 30 × 25, as single days",
    "months": "The same, as month-long sequences",
    "large": "31 days of 512 × 512, written to NetCDF",
    "fit": "A fit to 47 stations and 15 years",
    "resampling": "The error of the fit, from 40 resamples",
}


def timed(task: str, kind: str) -> dict[str, float]:
    """Both models are fitted to the same synthetic record. A simulation's set-up is counted."""
    record, settings = synthetic_record(synthetic_model(47), 1), FitSettings(model=kind)
    model = fit_model(record, 7, settings)
    small, large = centred_grid(model.crs, 30, 25, 16), centred_grid(model.crs, 512, 512, 1)

    def small_fields(days: int) -> None:
        simulator = simulator_for(model, small, days)
        for index in range(-(-FIELDS // days)):
            simulator.realisation(1, index)

    def large_month() -> None:
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, "fields.nc"), Path(folder, "stations.nc")
            depth_mm = simulator_for(model, large, 31).realisation(1, 0).depth_mm
            write_fields(paths, [depth_mm], model, large, range(1, 32), {})

    levels = [ReturnLevel("area", 1, 200, 1, 1, 1)]
    work: dict[str, Callable[[], object]] = {
        "days": partial(small_fields, 1),
        "months": partial(small_fields, 31),
        "large": large_month,
        "fit": partial(fit_model, record, 7, settings),
        "resampling": partial(with_error_of_fit, levels, model, record, settings, small, 40, 1),
    }
    seconds = min(timeit.repeat(work[task], timer=time.process_time, number=1, repeat=REPEATS.get(task, 1)))
    return {"seconds": seconds, "peak_mb": peak_mb()}


def measured(*command: str) -> dict[str, float]:
    """In a process of its own, so that threads are limited and the peak memory is its own."""
    run = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"{run.stderr}\nA measurement failed.")
    return json.loads(run.stdout)


def print_speed(gstools_python: str | None) -> None:
    for task, label in TASKS.items():
        paper, coupled = (
            measured(sys.executable, __file__, "--time", task, kind) for kind in ("independent", "coupled")
        )
        costs = ("{seconds:.2f} s, {peak_mb:.0f} MB".format(**cost) for cost in (paper, coupled))
        print("{}: paper's {}; coupled {};".format(label, *costs), f"ratio {coupled['seconds'] / paper['seconds']:.2f}")
    if gstools_python:
        rival = measured(gstools_python, "-c", GSTOOLS)
        seconds = rival["seconds_a_field"] * FIELDS
        print(
            f"GSTools {rival['version']}, {FIELDS:,} Gaussian fields of 30 × 25, from a sample of 20: {seconds:.0f} s"
        )


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "checks": lambda: print_checks(arguments.data, samples=500),
        "months": lambda: print_all_months(arguments.data, samples=200),
        "varying": lambda: print_varying(arguments.data),
        "recovery": lambda: print_recovery(records=100),
        "coverage": lambda: print_coverage(records=40, resamples=15),
        "speed": lambda: print_speed(arguments.gstools_python),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--gstools-python")
    parser.add_argument("--time", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {', '.join(unknown)}. Choose from {', '.join(parts)}.")
    if arguments.time:
        print(json.dumps(timed(*arguments.time)))
        return
    for part in arguments.parts or parts:
        print(f"\n== {part}")
        parts[part]()


if __name__ == "__main__":
    main()
