"""`gauged` beside `erosive`: at real gauges left out, on the synthetic demo's true maps, and in time and memory.

python benchmarks/gauged.py left_out distance schedules screening --data FOLDER
python benchmarks/gauged.py demo --project BUILT_DEMO
python benchmarks/gauged.py speed
"""

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from accuracy import CLIMATES, DUTCH_YEARS, HALF_DAYS, Corrected, Trial, archive_of, pooled
from measure import from_scratch, print_row, profile
from peak_law import laws
from rainfactor import paths
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.following.fit import fit_statistics
from rainfactor.calibration.following.network import condition, read_years
from rainfactor.calibration.following.screening import VERDICTS, screen
from rainfactor.calibration.following.stage import Follower
from rainfactor.calibration.model import places_of
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.timeline import MINUTE, Quarter, TimeAxis
from rainfactor.demo.definition import read_demo
from rainfactor.demo.files import reports_of, write_earth_engine_stack, write_station
from rainfactor.erosivity.annual import map_year
from rainfactor.erosivity.snow import Snow
from rainfactor.interpolation.distance import distances_km, unit_vectors
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import Raster
from rainfactor.validation.schemes import Schemes
from real_sets import HOURS, Site, load_netherlands, load_network, read_at
from stacks import rain_mm

METHODS = {name: Method(**PRESETS[name]) for name in ("erosive", "gauged")}
GAUGED = METHODS["gauged"]
BEYOND_KM = (50, 100, 150, 250)
Network = tuple[list[Site], Sequence[int]]


def networks(data: Path) -> dict[str, Network]:
    return {"netherlands": (load_netherlands(data), DUTCH_YEARS), "south_brazil": load_network(data, "south_brazil")}


def trial_of(data: Path, name: str, method: Method, hours: Sequence[int] | None = HOURS["2"]) -> Trial:
    """With the law of peaks that was fitted without this climate."""
    return Trial(method, hours, laws(data)[1][CLIMATES[name]])


def cell(results: list[Corrected]) -> str:
    r_error, total_error, efficiency = pooled(results, HALF_DAYS)
    return f"{efficiency:.3f}, {total_error:+.1f}, {r_error:+.0f}"


def left_out(data: Path) -> None:
    """12-hour KGE, and the error in totals and in R in per cent, with each station left out in turn."""
    sets = networks(data)
    print_row("", *sets, head=True)
    for label, method in METHODS.items():
        print_row(f"`{label}`", *(cell(trial_of(data, name, method).left_out(*sets[name])) for name in sets))


def distance(data: Path) -> None:
    """The same where no gauge is near. Tables and statistics are the whole network's."""
    print_row("No gauge within", *(f"{km} km" for km in BEYOND_KM), head=True)
    for name, (sites, years) in networks(data).items():
        archive = archive_of(sites, HOURS["2"], years)
        model, readings = trial_of(data, name, GAUGED).fitted(archive, years, years), read_years(archive, years)
        assert model
        statistics = fit_statistics(readings, GAUGED.following)
        results: dict[int, list[Corrected]] = {km: [] for km in BEYOND_KM}
        for site, apart_km in zip(sites, distances_km(readings.vectors, readings.vectors), strict=True):
            axis, place = site.product.axis, places_of([site.station])
            for km in (km for km in BEYOND_KM if apart_km.max() > km):
                screened = screen(readings.of_stations(np.flatnonzero(apart_km > km)), GAUGED.following)
                follower = Follower(condition(screened, statistics, model, axis), axis, {})
                series = correct_series(site.product, place, model, {}, site.celsius, follower)
                results[km].append((site, site.gauge, series))
        print_row(name, *(cell(own) if len(own) == len(sites) else "" for own in results.values()))


def schedules(data: Path) -> None:
    """The Dutch gauges in their own cells and left out, where every third one keeps another schedule."""
    sites = load_netherlands(data)
    print_row("Every third gauge reads at", "In its own cell", "All, left out", head=True)
    for hours in (3, 15), (3, 6, 15, 18), (6, 18), (6,):
        read = [replace(s, gauge=read_at(s.gauge, HOURS["2"] if n % 3 else hours)) for n, s in enumerate(sites)]
        trial, archive = trial_of(data, "netherlands", GAUGED, None), archive_of(read, None, DUTCH_YEARS)
        model = trial.fitted(archive, DUTCH_YEARS, DUTCH_YEARS)
        schemes = Schemes(archive, GAUGED, model, DUTCH_YEARS, DUTCH_YEARS, [])
        own = [(site, site.gauge, schemes.as_rasters(site.station, site.product)) for site in sites[::3]]
        others = [
            (site, site.gauge, list(schemes.runs(site.station, site.product, site.product))[-1].corrected)
            for site in sites
        ]
        print_row(", ".join(f"{hour:02d}" for hour in hours), cell(own), cell(others))


def screening(data: Path) -> None:
    """What screening makes of real reports, which are taken to be true."""
    print_row("", "Totals from 20 mm", *VERDICTS[1:], head=True)
    for name, (sites, years) in networks(data).items():
        readings = read_years(archive_of(sites, HOURS["2"], years), years)
        counts = np.bincount(screen(readings, GAUGED.following).verdict.ravel(), minlength=len(VERDICTS))
        print_row(name, str((readings.gauge_mm >= 20).sum()), *map(str, counts[1:]))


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
    print_row("", "RMSE of annual R", "Correlation", *(f"From {km} km" for km in edges_km[:-1]), head=True)
    for method in METHODS:
        files = (paths.erosivity.ANNUAL.format(product="imerg", method=method, year=year) for year in definition.years)
        ours = np.array([Raster(project / file).layers()["r_factor"].ravel() for file in files])
        known = np.isfinite(ours + true).all(axis=0)
        ring = np.digitize(nearest_km[known], edges_km) - 1
        ours, theirs = ours[:, known], true[:, known]
        errors = 100 * (np.bincount(ring, ours.sum(axis=0)) / np.bincount(ring, theirs.sum(axis=0)) - 1)
        rmse, correlation = np.sqrt(np.mean((ours - theirs) ** 2)), np.corrcoef(ours.ravel(), theirs.ravel())[0, 1]
        print_row(f"`{method}`", f"{rmse:.0f}", f"{correlation:.2f}", *(f"{error:+.0f} %" for error in errors))


def write_network(project: Path, grid: Grid, stations: int, quarter: Quarter) -> None:
    """Synthetic. Gauges see the product's rain an hour late and some of their own; 2 % of their reports are missing."""
    random, axis = np.random.default_rng(1), TimeAxis(quarter.start, 60, 1).between(quarter.start, quarter.end)
    depth_mm = rain_mm(grid, axis, random)
    write_earth_engine_stack(f"{project}/rasters/IMERG_V07_P1h_mm_{quarter}_permanent.tif", depth_mm, grid, axis, 256)
    ends = pd.DatetimeIndex((axis.starts + 60 * MINUTE).astype("datetime64[s]"))
    for number, (row, column) in enumerate(random.integers(grid.shape, size=(stations, 2))):
        hourly_mm = np.roll(depth_mm[:, row, column] + 0.3 * depth_mm[:, row - 8, column], 1) ** 1.2
        hourly_mm[random.random(axis.size) < 0.02 / 12] = np.nan
        station = {"id": str(number), "name": str(number), "lon": grid.x[column], "lat": grid.y[row]}
        station["readings"] = {"1900-01-01": ([3, 15], [3, 15], [3, 15], [3, 6, 15, 18], [6, 18])[number % 5]}
        write_station(f"{project}/stations/{number}.csv", reports_of(pd.Series(hourly_mm, ends), station), station, 100)


def speed(project: Path) -> None:
    """One quarter's stack of 256 × 256 cells, and the validation, from 202 stations' files."""
    write_network(project, Grid(WGS84, 25, 70, 0.1, 0.1, 256, 256), 202, Quarter(2001, 3))
    for method in METHODS:
        product = {"kind": "imerg", "rasters": "rasters/*.tif", "methods": [method]}
        config = {"gauges": {"files": "stations/*.csv", "x_is": "latitude"}, "products": {"imerg": product}}
        targets = paths.calibration.STACK, paths.validation.METRICS
        cost = from_scratch(
            project, config, *(t.format(product="imerg", method=method, quarter="2001_Q3") for t in targets)
        )
        print(f"{method}: {cost.cpu_s:.0f} CPU s", profile(project), sep="\n")


def main() -> None:
    real = {table.__name__: table for table in (left_out, distance, schedules, screening)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="+", choices=[*real, "demo", "speed"])
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of the real data sets")
    parser.add_argument("--project", type=Path, default=Path(), help="a folder in which the demo is built")
    arguments = parser.parse_args()
    for table in arguments.tables:
        if table == "speed":
            with tempfile.TemporaryDirectory() as folder:
                speed(Path(folder))
        elif table == "demo":
            demo(arguments.project)
        else:
            real[table](arguments.data)
        print()


if __name__ == "__main__":
    main()
