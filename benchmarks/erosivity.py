"""Score the conversion to 30 minutes, R at routine gauges and the 95 % range, on real gauges.

    ./run python benchmarks/erosivity.py ../shared/data conversion stations range
    ./run python benchmarks/erosivity.py results demo        # after the demo has been built

Each climate is scored with a law of peaks that was fitted without it.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accuracy import DUTCH_YEARS, EROSIVE, Trial, archive_of
from climates import Recorder, load_climates
from measure import print_row
from peak_law import laws
from rainfactor import paths
from rainfactor.calibration.chain import correct_steps
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.core.grid import WGS84, Grid
from rainfactor.core.record import as_series
from rainfactor.erosivity.annual import Layers, scan_cells
from rainfactor.erosivity.conversion import find_conversion, usual_conversion
from rainfactor.erosivity.layers import ERROR_SOURCES
from rainfactor.erosivity.peak_law import PeakLaw
from rainfactor.erosivity.product_range import assess_map
from rainfactor.erosivity.stations import StationErosivity, station_erosivity
from rainfactor.erosivity.storms import find_storms
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.geostatistics.interpolation import Places
from rainfactor.storage.geotiff import Raster
from real_sets import HOURS, load_netherlands, read_at

SETTINGS = Erosivity()
LONG_RECORDS = ("Netherlands", "Porto Alegre", "Florida", "Rio de Janeiro")
DUTCH_GRID = Grid(WGS84, 3.4, 53.6, 0.2, 0.2, 20, 15)
FOLDS = 3


def conversion(data: Path) -> None:
    """The error of R on 30 minutes, in %, from a coarser step. The gauges' finer steps are unseen."""
    climates = load_climates(data)
    sets = {f"Rio, {each.station.id}": [each] for each in climates["Rio de Janeiro"]}
    sets |= {name: climates[name] for name in ("Piura", "Fukushima", "Wisconsin")}
    print_row(
        "Gauges", "Ratio to hours", "From 60 minutes", "From 180", "From 60, by the set's other gauges", head=True
    )
    for name, recorders in sets.items():
        r_on = {
            minutes: sum(find_storms(as_series(each.record, minutes), SETTINGS).ei30.sum() for each in recorders)
            for minutes in (30, 60, 180)
        }
        errors = [usual_conversion(minutes, SETTINGS).factor * r_on[minutes] / r_on[30] for minutes in (60, 180)]
        cells = [f"{r_on[30] / r_on[60]:.2f}", *map(percent, errors), ""]
        if name.startswith("Rio"):
            others = (each.record for each in climates["Rio de Janeiro"] if each not in recorders)
            cells[-1] = percent(find_conversion(60, others, SETTINGS).factor * r_on[60] / r_on[30])
        print_row(name, *cells)


def at_stations(
    recorders: Sequence[Recorder], hours: Sequence[int] | None, law: PeakLaw, settings: Erosivity = SETTINGS
) -> StationErosivity:
    records = {each.station.id: read_at(each.record, hours) for each in recorders}
    celsius = {each.station.id: each.celsius for each in recorders}
    stations = [each.station for each in recorders]
    return station_erosivity(stations, records.__getitem__, celsius.get, settings, Periods(), law)


def stations(data: Path) -> None:
    """The error of estimated R over each set, and the median station's, in %, against hourly R in the same years."""
    trials = [(readings, SETTINGS) for readings in "124"] + [("2", Erosivity(definition="rusle2"))]
    print_row("", "1 reading a day", "2", "4", "2, under `rusle2`", head=True)
    for name in LONG_RECORDS:
        recorders, law, cells = load_climates(data)[name], laws(data)[1][name], []
        measured = {each: at_stations(recorders, range(24), law, each).years for each in dict(trials).values()}
        for readings, settings in trials:
            estimated = at_stations(recorders, HOURS[readings], law, settings).years
            both = estimated.merge(measured[settings], on=["station", "year"]).query("data_share_x > 0.9")
            sums = both.groupby("station")[["r_factor_x", "r_factor_y"]].sum()
            typical = (sums.r_factor_x / sums.r_factor_y - 1).abs().median()
            cells.append(f"{percent(sums.r_factor_x.sum() / sums.r_factor_y.sum())}, {100 * typical:.0f}")
        print_row(name, *cells)


def dutch_range(data: Path) -> None:
    """Each third of the gauges is left out in turn, and the others are read twice a day."""
    recorders, law = load_climates(data)["Netherlands"], laws(data)[1]["Netherlands"]
    truth, sites = at_stations(recorders, None, law).years.query("complete"), load_netherlands(data)
    about: dict[str, Any] = {
        "product": "product",
        "method": "erosive",
        "settings": EROSIVE.params(),
        "erosivity": SETTINGS.params(),
    }
    about |= {"step_minutes": 60, "from_mean": usual_conversion(60, SETTINGS).factor}
    periods = {"8": [DUTCH_YEARS], "4": [DUTCH_YEARS[:4], DUTCH_YEARS[4:]]}
    periods["2"] = [DUTCH_YEARS[first : first + 2] for first in range(0, 8, 2)]
    found: dict[str, list[pd.Series]] = {length: [] for length in periods}
    for fold in range(FOLDS):
        given = [index for index in range(len(sites)) if index % FOLDS != fold]
        annual = dutch_maps(Trial(EROSIVE, HOURS["2"], law), [sites[index] for index in given], recorders[0])
        known = at_stations([recorders[index] for index in given], HOURS["2"], law)
        for length, choices in periods.items():
            for years in choices:
                cells = assess_map(DUTCH_GRID, about, annual, years, known.means, known.years).cells
                for station in (each.station for each in recorders[fold::FOLDS]):
                    own = truth[(truth.station == station.id) & truth.year.isin(years)].r_factor
                    row, column, _ = DUTCH_GRID.cells_of(station.lon, station.lat)
                    if len(own) >= 0.75 * len(years):
                        at_gauge = {band: float(values[row, column]) for band, values in cells.items()}
                        found[length].append(pd.Series(at_gauge | {"true": own.mean()}))
    print_ranges({f"Netherlands, {length} years": pd.DataFrame(rows) for length, rows in found.items()})


def dutch_maps(trial: Trial, sites: Sequence, recorder: Recorder) -> dict[int, Callable[[], Layers]]:
    """Each year's statistics, from a product and a temperature that are the same in all cells."""
    model = trial.fitted(archive_of(sites, trial.hours, DUTCH_YEARS), DUTCH_YEARS, DUTCH_YEARS)
    assert model
    lon, lat = map(np.ravel, DUTCH_GRID.lon_lat())
    axis, depth_mm = sites[0].product.axis, np.tile(sites[0].product.depth_mm, (len(lon), 1))

    def celsius(times: np.ndarray) -> np.ndarray:
        return np.tile(recorder.climate.measured(times), (len(lon), 1))

    correct_steps(depth_mm, axis, Places(unit_vectors(lon, lat), np.zeros(len(lon))), model, celsius)
    days, day_of_step = np.unique(axis.starts.astype("datetime64[D]"), return_inverse=True)
    phase = celsius(days), day_of_step
    years = {year: scan_cells(depth_mm, axis, year, SETTINGS, "temperature", phase, lat) for year in DUTCH_YEARS}
    return {
        year: partial(dict, {band: values.reshape(DUTCH_GRID.shape) for band, values in layers.items()})
        for year, layers in years.items()
    }


def demo(results: Path) -> None:
    """Synthetic: every cell of the demo against its true mean."""
    true_r, found = Raster(results.parent / paths.demo.TRUE_MEAN).layers()["r_factor"], {}
    for path in sorted(results.parent.glob(paths.erosivity.UNCERTAINTY.format(product="*", method="*"))):
        raster = Raster(path)
        cells = {band: values.ravel() for band, values in (raster.layers() | {"true": true_r}).items()}
        found[f"Demo (synthetic), `{raster.about['method']}`"] = pd.DataFrame(cells).dropna()
    print_ranges(found)


def print_ranges(found: Mapping[str, pd.DataFrame]) -> None:
    print_row("", "Means", "Held, %", "Below", "Above", "Median high / low", *ERROR_SOURCES, head=True)
    for name, table in found.items():
        below, above = int((table.true < table.low).sum()), int((table.true > table.high).sum())
        held = f"{100 * (1 - (below + above) / len(table)):.0f}"
        errors = (f"{table[source].median():.2f}" for source in ERROR_SOURCES)
        print_row(
            name, *map(str, (len(table), held, below, above)), f"{(table.high / table.low).median():.1f}", *errors
        )


def percent(ratio: float) -> str:
    return f"{100 * (ratio - 1):+.0f}"


def main() -> None:
    tables = {"conversion": conversion, "stations": stations, "range": dutch_range, "demo": demo}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="the real data sets, or the demo's results")
    parser.add_argument("tables", nargs="+", choices=tables)
    arguments = parser.parse_args()
    for table in arguments.tables:
        tables[table](arguments.folder)
        print()


if __name__ == "__main__":
    main()
