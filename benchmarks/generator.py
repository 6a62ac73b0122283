"""The generator's speed beside GSTools, and its memory on a large grid, with a synthetic model.

    ./run python benchmarks/generator.py [--gstools-python PYTHON]

GSTools is not in the pinned environment: name a Python that has it. Times are CPU seconds on one thread.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rainfactor.core.record import Station
from rainfactor.generator.amounts import fit_amounts
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.layout import centred_crs, centred_grid
from rainfactor.generator.model import Dependence, Model
from rainfactor.generator.netcdf import write_fields
from rainfactor.generator.simulate import Simulator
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


def synthetic_model() -> Model:
    random = np.random.default_rng(1)
    places = random.uniform((80, 54), (86, 57), (47, 2))
    stations = tuple(Station(str(index), "", lon, lat) for index, (lon, lat) in enumerate(places))
    in_space = SpatialCorrelation(150**-2, 0, 100**-2, 0.4)
    part = Dependence(in_space, in_space, TimeCorrelation(1.3, 1))
    amounts = fit_amounts(0.1 + 5 * random.weibull(0.8, 5000), 0.1)
    return Model(7, (), centred_crs(stations), stations, 0.1, 0.35, amounts, part, part)


def small_fields(days: int) -> dict[str, float]:
    """Finished rain fields, each from two Gaussian ones, with the set-up counted."""
    model, started = synthetic_model(), time.process_time()
    simulator = Simulator(model, centred_grid(model.crs, 30, 25, 16), days)
    total_mm = sum(simulator.realisation(1, index).depth_mm.sum() for index in range(-(-FIELDS // days)))
    return {"seconds": time.process_time() - started, "total_mm": float(total_mm)}


def large_month() -> dict[str, float]:
    model, started = synthetic_model(), time.process_time()
    grid = centred_grid(model.crs, 512, 512, 1)
    simulator = Simulator(model, grid, 31)
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "fields.nc"), Path(folder, "stations.nc")
        write_fields(paths, [simulator.realisation(1, 0).depth_mm], model, grid, range(1, 32), {})
    return {"seconds": time.process_time() - started, "peak_mb": peak_mb(), "exact": not simulator.notes}


CASES = {"days": lambda: small_fields(1), "months": lambda: small_fields(31), "large": large_month}


def measured(*command: str) -> dict[str, float]:
    """In a process of its own, so that threads are limited and the peak memory is its own."""
    run = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"{run.stderr}\nA measurement failed. If GSTools is missing, see --gstools-python.")
    return json.loads(run.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gstools-python", default=sys.executable)
    parser.add_argument("--case", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.case:
        print(json.dumps(CASES[arguments.case]()))
        return
    rival = measured(arguments.gstools_python, "-c", GSTOOLS)
    ours = {case: measured(sys.executable, __file__, "--case", case) for case in CASES}
    rival_seconds = rival["seconds_a_field"] * FIELDS
    print(f"{FIELDS:,} fields of 30 × 25")
    print(f"  GSTools {rival['version']}, one Gaussian field each, from a sample of 20: {rival_seconds:.0f} s")
    for case, label in ("days", "single days"), ("months", "month-long sequences"):
        seconds = ours[case]["seconds"]
        print(f"  rainfactor, {label}: {seconds:.2f} s, {rival_seconds / seconds:.0f} times as fast")
    large = ours["large"]
    exactness = "exact" if large["exact"] else "not exact"
    print(f"31 days of 512 × 512, to NetCDF: {large['seconds']:.1f} s, peak {large['peak_mb']:.0f} MB, {exactness}")


if __name__ == "__main__":
    main()
