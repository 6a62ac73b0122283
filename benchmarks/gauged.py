"""`gauged` beside `erosive`: at real gauges left out, on the synthetic demo's true maps, and in time and memory.

python benchmarks/gauged.py distance schedules screening --data FOLDER
python benchmarks/gauged.py demo --project BUILT_DEMO
python benchmarks/gauged.py speed
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from accuracy import (
    DUTCH_YEARS,
    HALF_DAYS,
    Corrected,
    RealSet,
    Trial,
    archive_of,
    beside_baselines,
    pooled,
    real_sets,
    trial_of,
)
from measure import print_row
from rainfactor import paths
from rainfactor.calibration.gauge_adjustment import GaugeCoverage, GaugeReports, read_years
from rainfactor.calibration.gauge_reports import screen
from rainfactor.calibration.model import Model
from rainfactor.calibration.residual_kriging import fit_residual_models
from rainfactor.calibration.stacks import Corrector
from rainfactor.calibration.training import Archive
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Quarter, Series, TimeAxis, year_of, year_start
from rainfactor.demo.definition import read_demo
from rainfactor.erosivity.annual import map_year
from rainfactor.erosivity.climate import Snow
from rainfactor.erosivity.peak_law import LAW
from rainfactor.gauges.neighbours import FLAGS
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.job import peak_mb
from rainfactor.storage.cube import CubeSeries, encode_cube_tile, write_cube, write_stack
from rainfactor.storage.geotiff import Raster
from rainfactor.validation.cross_validation import CrossValidation
from rainfactor.validation.holdout import LEFT_OUT
from rainfactor.validation.scores import validate
from real_sets import HOURS, read_at
from synthetic_archive import SHOWERS, depths_mm

METHODS = {name: Method(**PRESETS[name]) for name in ("erosive", "gauged")}
GAUGED = METHODS["gauged"]
BEYOND_KM = (50, 100, 150)


def networks(data: Path) -> list[RealSet]:
    return [real for real in real_sets(data) if real.label in ("netherlands", "south_brazil")]


def cell(results: list[Corrected]) -> str:
    r_error, total_error, efficiency = pooled(results, HALF_DAYS)
    return f"{efficiency:.2f}, {total_error:+.0f}, {r_error:+.0f}"


def distance(data: Path) -> None:
    """12-hour KGE, and the error in totals and in R in per cent, where all gauges near a station leave with it."""
    print_row(
        "No gauge within",
        *(f"{real.label}{side}" for real in networks(data) for side in ("", ", gauges alone: KGE")),
        head=True,
    )
    for km in BEYOND_KM:
        cells = []
        for real in networks(data):
            trial = trial_of(data, real, GAUGED)
            [results] = trial.cross_validated(real, LEFT_OUT, km, most=None)
            alone = list(beside_baselines(results, real, LEFT_OUT, trial.law))[2]
            cells += [cell(results), f"{alone[2]:.2f}"] if len(results) == len(real.sites) else ["", ""]
        print_row(f"{km} km", *cells)


def schedules(data: Path) -> None:
    """The Dutch gauges in their own cells and left out, where every third one keeps another schedule."""
    real = networks(data)[0]
    print_row("Every third gauge reads at", "In its own cell", "All, left out", head=True)
    for hours in (3, 15), (3, 6, 15, 18), (6, 18), (6,):
        read = [replace(s, gauge=read_at(s.gauge, HOURS["2"] if n % 3 else hours)) for n, s in enumerate(real.sites)]
        trial, archive = trial_of(data, real, GAUGED, "As recorded"), archive_of(read, None, DUTCH_YEARS)
        model = trial.fitted(archive, DUTCH_YEARS, DUTCH_YEARS)
        validation = CrossValidation(archive, GAUGED, model, DUTCH_YEARS, DUTCH_YEARS, [])
        own = [Corrected(s, s.gauge, validation.as_rasters(s.station, s.product)) for s in real.sites[::3]]
        others = [
            Corrected(s, s.gauge, list(validation.predictions(s.station, s.product, s.product))[-1].corrected)
            for s in real.sites
        ]
        print_row(", ".join(f"{hour:02d}" for hour in hours), cell(own), cell(others))


def screening(data: Path) -> None:
    """What screening makes of real reports, which are taken to be true."""
    print_row("", "Totals from 20 mm", *FLAGS[1:], head=True)
    for real in networks(data):
        years = np.unique(year_of(real.periods.astype("datetime64[m]"))).tolist()
        readings = read_years(archive_of(real.sites, HOURS["2"], years), years)
        counts = np.bincount(screen(readings, GAUGED.following).flag.ravel(), minlength=len(FLAGS))
        print_row(real.label, str((readings.gauge_mm >= 20).sum()), *map(str, counts[1:]))


def demo(project: Path) -> None:
    """Against the synthetic truth: the annual maps, and mean R by the distance to the nearest station."""
    definition, edges_km = read_demo(), [0, 6, 12, 18, 24, np.inf]
    stations = unit_vectors(*np.array([(station["lon"], station["lat"]) for station in definition.stations]).T)
    nearest_km = distances_km(unit_vectors(*definition.grid.lon_lat()), stations).min(axis=1)

    rain = CubeSeries([project / paths.demo.TRUE_RAIN])
    snow = Snow("temperature", CubeSeries(sorted(project.glob(paths.rasters.SNOW.format(quarter="*")))))
    true = np.array(
        [map_year(rain, year, Erosivity(), snow, 1).layers["r_factor"].ravel() for year in definition.years]
    )
    rings = (f"From {km} km" for km in edges_km[:-1])
    print_row("", "RMSE of annual R", "Correlation", *rings, "Error against distance", head=True)
    for method in METHODS:
        files = (paths.erosivity.ANNUAL.format(product="imerg", method=method, year=year) for year in definition.years)
        ours = np.array([Raster(project / file).layers()["r_factor"].ravel() for file in files])
        known = np.isfinite(ours + true).all(axis=0)
        ours, theirs, apart_km = ours[:, known], true[:, known], nearest_km[known]
        ring = np.digitize(apart_km, edges_km) - 1
        errors = 100 * (np.bincount(ring, ours.sum(axis=0)) / np.bincount(ring, theirs.sum(axis=0)) - 1)
        rmse, correlation = np.sqrt(np.mean((ours - theirs) ** 2)), np.corrcoef(ours.ravel(), theirs.ravel())[0, 1]
        with_distance = np.corrcoef(np.log(ours.sum(axis=0) / theirs.sum(axis=0)), apart_km)[0, 1]
        by_ring = (f"{error:+.0f} %" for error in errors)
        print_row(f"`{method}`", f"{rmse:.0f}", f"{correlation:.2f}", *by_ring, f"r = {with_distance:+.2f}")


def synthetic_network(cube: Path, years: range) -> Archive:
    """Write a quarter of 256 × 256 cells, which the stations' series repeat over the years.

    202 gauges on three schedules see the product's rain an hour late and some of their own. 2 % of reports are missing.
    """
    random, grid, quarter = np.random.default_rng(1), Grid(WGS84, 25, 70, 0.1, 0.1, 256, 256), Quarter(years[0], 3)
    hours = TimeAxis(quarter.start, 60, 1)
    axis, whole = hours.between(quarter.start, quarter.end), hours.between(*map(year_start, (years[0], years.stop)))
    depth_mm = np.moveaxis(depths_mm(grid, quarter, SHOWERS), 0, -1)
    write_cube(cube, grid, axis, ((t, encode_cube_tile(grid, depth_mm[t])) for t in grid.tiles()), {"units": "mm"})
    stations, records, products = [], {}, {}
    for number, (row, column) in enumerate(random.integers(grid.shape, size=(202, 2))):
        own_mm, other_mm = (
            np.roll(np.resize(depth_mm[each, column], whole.size), whole.index_from(axis.start))
            for each in (row, row - 8)
        )
        readings = ((3, 15), (3, 15), (3, 15), (3, 6, 15, 18), (6, 18))[number % 5]
        gauge_mm = np.roll(own_mm + 0.3 * other_mm, 1) ** 1.2
        record = read_at(GaugeRecord(whole.starts, whole.starts + 60 * MINUTE, gauge_mm, 0 * gauge_mm), readings)
        record.depth_mm[random.random(len(record)) < 0.02] = np.nan
        stations.append(Station(str(number), "", grid.x[column], grid.y[row]))
        records[str(number)], products[str(number)] = record, Series(whole, own_mm)
    return Archive(stations, records.__getitem__, products.get, products.get, HALF_DAYS)


def speed(folder: Path, years: range = range(2001, 2002)) -> None:
    """CPU seconds for a year, whose stacks count as four times a quarter's. Decoding and R cost both the same."""
    archive, seconds = synthetic_network(folder / "cube.tif", years), {}
    cubes, clock = CubeSeries([folder / "cube.tif"]), time.process_time
    grid, inside = cubes.grid, np.ones(cubes.grid.shape)

    @contextmanager
    def timed(part: str, times: int = 1) -> Iterator[None]:
        started = clock()
        yield
        seconds[part] = times * (clock() - started)

    with timed("Tables"):
        fitted = Trial(GAUGED, None, LAW).fitted(archive, years, years)
    assert fitted
    print_row("", "Tables", "Statistics and reports", "Stacks", "Validation", "All", head=True)
    for name, method in METHODS.items():
        model, network = Model(method, fitted.windows, fitted.fits), None
        with timed("Statistics and reports"):
            if method.follow_gauges:
                statistics = fit_residual_models(read_years(archive, years), method.following)
                network = GaugeReports.gather(
                    archive, year_start(years[0]), year_start(years[0] + 1), statistics, method.following
                )
                GaugeCoverage(
                    network, cubes.axis.between(year_start(years[0]), year_start(years[0] + 1))
                ).weight_layers(grid, inside)
        corrector = Corrector(cubes, model, None, 1, network=network)
        corrector.tile_reader(cubes.axis, [cubes.axis], inside, None)(
            grid.tiles()[0]
        )  # compiles, once for an installation
        with timed("Stacks", 4):
            tiles = corrector.stack_tiles(cubes.axis, inside, None, False)
            write_stack(folder / "stack.tif", grid, cubes.axis, tiles, {"units": "mm"})
        with timed("Validation"):
            validate(CrossValidation(archive, method, model, years, years, []), Erosivity())
        print_row(f"`{name}`", *(f"{value:.1f}" for value in (*seconds.values(), sum(seconds.values()))))
    print(f"Peak memory, with the synthetic rain: {peak_mb():.0f} MB")


def main() -> None:
    real = {table.__name__: table for table in (distance, schedules, screening)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="+", choices=[*real, "demo", "speed"])
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of the real data sets")
    parser.add_argument("--project", type=Path, default=Path(), help="a folder in which the demo is built")
    arguments = parser.parse_args()
    for table in arguments.tables:
        if table == "speed":
            with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):  # BLAS has one thread in jobs too
                speed(Path(folder))
        elif table == "demo":
            demo(arguments.project)
        else:
            real[table](arguments.data)
        print()


if __name__ == "__main__":
    main()
