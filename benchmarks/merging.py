"""Merging beside wradlib: the time and memory of one step, and the error at withheld gauges.

    python benchmarks/merging.py [FOLDER] [--scores-only]

FOLDER holds radar_hourly.nc, gauges_hourly.csv and stations.csv on a grid in metres. Without it the input is
synthetic: one hour of 900 × 900 cells and 1,142 gauges. Needs wradlib beside rainfactor.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rainfactor.config.merge import Merge
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import TimeAxis
from rainfactor.demo.storm import make_storm
from rainfactor.gauges.network import read_network
from rainfactor.job import peak_mb
from rainfactor.merging.alignment import align
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.radar import Radar, Scene
from rainfactor.merging.summary import Scores, Summary, score
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.merge import MergePlan

FILES = {"radar": "radar_hourly.nc", "gauges": "gauges_hourly.csv", "stations": "stations.csv"}


class Event(NamedTuple):
    grid: Grid
    gauging: EventGauges
    scenes: list[Scene]
    settings: Merge

    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the gauges and of the cells, as wradlib takes them."""
        cells = np.stack(np.meshgrid(self.grid.x, self.grid.y), axis=-1).reshape(-1, 2)
        return np.column_stack(self.grid.project(self.gauging.lon, self.gauging.lat)), cells


def write_synthetic(folder: Path) -> None:
    grid = Grid("EPSG:3035", 3_870_000, 3_560_000, 1000, 1000, 900, 900)
    storm = make_storm(grid, TimeAxis(np.datetime64("2021-07-20T12:00"), 60, 1), gauges=1142, seed=1)
    storm.write(**{key: folder / name for key, name in FILES.items()})


def read_event(folder: Path) -> Event:
    settings = Merge.model_validate({key: str(folder / name) for key, name in FILES.items()})
    plan = MergePlan("benchmark", settings, Inventory())
    network = read_network(plan.gauge_sources, plan.station_lists, settings, [plan.grid], default_minutes=60)
    gauging = align(network, plan.grid, plan.starts, plan.step_minutes, settings, str(folder))
    return Event(plan.grid, gauging, list(Radar.from_json(plan.radar_job()).scenes(plan.starts, [])), settings)


def time_ours(folder: Path, with_folds: bool) -> tuple[float, float]:
    """CPU seconds and peak MB for the wettest step: screening, every search, and all five fields."""
    from rainfactor.merging.event import Mapper, fit_steps  # numba stays out of wradlib's process

    grid, gauging, scenes, settings = read_event(folder)
    gauging = gauging if with_folds else replace(gauging, withheld=gauging.withheld[:1])
    step, started = gauging.wettest_steps()[0], time.process_time()
    fit = fit_steps(grid, gauging, [step], [scenes[step]], settings)
    Mapper(grid, gauging, fit.d0_km({})[0], settings.fill_km).fields_mm(step, scenes[step], fit.choices[0])
    return time.process_time() - started, peak_mb()


def time_wradlib(folder: Path) -> tuple[float, float]:
    from wradlib.ipol import OrdinaryKriging

    event = read_event(folder)
    gauge_mm, (gauges, cells) = event.gauging.depth_mm[event.gauging.wettest_steps()[0]], event.coordinates()
    known, started = ~np.isnan(gauge_mm), time.process_time()
    OrdinaryKriging(gauges[known], cells, nnearest=12)(gauge_mm[known])
    return time.process_time() - started, peak_mb()


def compare_scores(folder: Path) -> dict[str, Scores]:
    """`AdjustAdd` with its defaults, on the same folds and gauge-steps."""
    from wradlib.adjust import AdjustAdd

    from rainfactor.merging.event import fit_steps

    grid, gauging, scenes, settings = event = read_event(folder)
    fit = fit_steps(grid, gauging, range(len(scenes)), scenes, settings)
    pairs, (gauges, cells) = fit.pairs, event.coordinates()
    cell = np.ravel_multi_index(grid.cells_of(gauging.lon, gauging.lat)[:2], grid.shape)
    rival_mm = np.empty(len(pairs))
    for split in np.unique(pairs["split"]):
        training = ~gauging.withheld[split]
        adjust = AdjustAdd(gauges[training], cells)
        for step in np.unique(pairs["step"]):
            own = (pairs["split"] == split) & (pairs["step"] == step)
            field_mm = adjust(gauging.depth_mm[step, training], scenes[step].radar_mm.ravel())
            rival_mm[own] = field_mm[cell[pairs["gauge"][own]]]
    return Summary(gauging, fit, settings).scores | {"wradlib AdjustAdd": score(rival_mm, pairs["gauge_mm"])}


def alone(work: Callable[..., Any], *arguments: Any) -> Any:
    """In a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def report(folder: Path, scores_only: bool) -> None:
    # This also compiles the kernels, which happens once for an installation.
    for name, scores in alone(compare_scores, folder).items():
        print(f"{name:26} n {scores.n}  RMSE {scores.rmse:.3f}  RMAE {scores.rmae:.3f}  RMB {scores.rmb:+.3f}")
    if scores_only:
        return
    rival_seconds, rival_mb = alone(time_wradlib, folder)
    print(f"{'wradlib OrdinaryKriging':26} {rival_seconds:5.1f} CPU s  {rival_mb:5.0f} MB")
    for name, with_folds in ("rainfactor", False), ("rainfactor with 5 folds", True):
        seconds, memory_mb = alone(time_ours, folder, with_folds)
        print(f"{name:26} {seconds:5.1f} CPU s  {memory_mb:5.0f} MB  {seconds / rival_seconds:.3f} of wradlib's time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--scores-only", action="store_true")
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        if not arguments.folder:
            print("Synthetic input")
            alone(write_synthetic, Path(scratch))
        report(arguments.folder or Path(scratch), arguments.scores_only)


if __name__ == "__main__":
    main()
