"""Mapping, kriging and storms beside other packages, on the same synthetic arrays, in CPU seconds on one thread.

OMP_NUM_THREADS=1 python benchmarks/rivals.py        (needs benchmarks/requirements.txt beside rainfactor)
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cmethods
import numpy as np
import pandas as pd
import rfactor.rfactor
import xarray as xr
import xsdba
from joblib import parallel_config
from pykrige import OrdinaryKriging

from rainfactor.calibration.chain import map_totals
from rainfactor.calibration.fit import StationFit
from rainfactor.calibration.grids import percentile_grids
from rainfactor.calibration.model import Model
from rainfactor.calibration.quantile_mapping import PERCENTILES, fit_table, tail_slope
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import Station
from rainfactor.core.timeline import Series, TimeAxis, season_of
from rainfactor.core.windows import TERM_WINDOWS
from rainfactor.erosivity.storms import find_storms
from rainfactor.storage.geotiff import write_map

STATIONS = 202
RANDOM = np.random.default_rng(1)
WET_DAY = Method(**PRESETS["wet_day"])


def cpu_seconds(work: Callable[[], Any], repeats: int = 2) -> float:
    """The fastest of some runs, so that nobody pays for compiling."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        seconds.append(time.process_time() - started)
    return min(seconds)


def mapping() -> None:
    """15 years of 3-hour totals, 99 quantiles. python-cmethods fits one table for all seasons, so we do too."""
    times = pd.date_range("2001-01-01", "2015-12-31 21:00", freq="3h")
    shape = 2, STATIONS, len(times)
    gauge_mm, product_mm = RANDOM.gamma(0.7, 2.5, shape) * (RANDOM.random(shape) < 0.2)
    gauge, product = (
        xr.DataArray(mm, {"station": range(STATIONS), "time": times}, name="pr", attrs={"units": "mm"})
        for mm in (gauge_mm, product_mm)
    )

    def ours(slot: np.ndarray) -> np.ndarray:
        groups = [np.flatnonzero(slot == value) if slot.any() else slice(None) for value in np.unique(slot)]
        sides = zip(product_mm, gauge_mm, strict=True)
        tables = np.array([[fit_table(p[group], g[group], WET_DAY) for group in groups] for p, g in sides])
        return map_totals(product_mm, tables, tail_slope(tables, "wet_day"), np.arange(STATIONS), slot)

    def with_xsdba(group: str) -> np.ndarray:
        model = xsdba.EmpiricalQuantileMapping.train(gauge, product, nquantiles=PERCENTILES, kind="*", group=group)
        return model.adjust(product).values

    one_slot, seasons = np.zeros(len(times), np.int64), season_of(times.to_numpy())
    rivals = {
        "xsdba, by season": (lambda: with_xsdba("time.season"), seasons),
        "xsdba, one table": (lambda: with_xsdba("time"), one_slot),
        "python-cmethods": (
            lambda: cmethods.adjust("quantile_mapping", gauge, product, product, n_quantiles=99, kind="*"),
            one_slot,
        ),
    }
    for name, (theirs, slot) in rivals.items():
        compare(f"Mapping 202 series, {name}", cpu_seconds(theirs), cpu_seconds(partial(ours, slot)))


def kriging() -> None:
    """Ours krige two fields for each of the 396 grids, and write them; PyKrige does one, and is timed on two."""
    grid = Grid(WGS84, 20, 75, 0.1, 0.1, 525, 390)
    lon, lat = RANDOM.uniform(25, 65, STATIONS), RANDOM.uniform(42, 68, STATIONS)
    tables = np.sort(RANDOM.gamma(0.7, 3, (STATIONS, 4, 2, 99))) * (1 + np.sin(lon / 8) / 3)[:, None, None, None]
    stations = [Station(str(n), "", lon[n], lat[n]) for n in range(STATIONS)]
    fits = [
        StationFit(station, {"typical": table}, [], [], 1, 1) for station, table in zip(stations, tables, strict=True)
    ]

    def ours(folder: str | None) -> None:
        model = Model(WET_DAY, TERM_WINDOWS, fits)
        for season in range(4):
            for product_mm, gauge_mm in percentile_grids(model, season, grid, None, 1):
                if folder:
                    layers = {"product_mm": product_mm, "gauge_mm": gauge_mm, "ratio": gauge_mm / product_mm}
                    write_map(f"{folder}/q.tif", grid, layers, ["mm", "mm", "1"], {})

    def theirs() -> None:
        system = OrdinaryKriging(lon, lat, tables[:, 2, 1, 90], "spherical", coordinates_type="geographic")
        system.execute("grid", grid.x, grid.y)

    theirs_s = 396 * cpu_seconds(theirs)
    compare("Kriging 396 grids, PyKrige", theirs_s, cpu_seconds(lambda: ours(None), 1))
    with tempfile.TemporaryDirectory() as folder:
        compare("The same, with our COGs written", theirs_s, cpu_seconds(lambda: ours(folder), 1))


def storms() -> None:
    """30 years of 10-minute steps."""
    axis = TimeAxis(np.datetime64("1991-01-01T00:00"), 10, 30 * 365 * 144)
    bursts = RANDOM.exponential(4, axis.size) * (RANDOM.random(axis.size) < 0.003)
    depth_mm = np.convolve(bursts, np.hanning(18) / 8.5, "same").round(1)
    wet = pd.DataFrame({"datetime": axis.starts.astype("datetime64[ns]"), "rain_mm": depth_mm, "station": "a"})[
        depth_mm > 0
    ]
    with parallel_config(backend="sequential"):
        theirs_s = cpu_seconds(
            lambda: rfactor.compute_erosivity(wet, rfactor.rfactor.rain_energy_brown_and_foster1987), 1
        )
    compare(
        "Storms of 30 years, rfactor",
        theirs_s,
        cpu_seconds(lambda: find_storms(Series(axis, depth_mm), Erosivity(storms="rusle"))),
    )


def compare(work: str, theirs_s: float, ours_s: float) -> None:
    print(f"{work}: {theirs_s:.2f} s against our {ours_s:.3f} s, {theirs_s / ours_s:.1f} ×", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mapping()
    kriging()
    storms()
