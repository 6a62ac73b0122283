"""Score every method on the real data sets, out of sample, and print the tables of docs/accuracy.md.

    ./run python benchmarks/accuracy.py ../shared/data [schedules|methods|splits|in_sample]

Each set is scored with a law of peaks that was fitted without its climate. The benchmark calls the fit and the chain
that the workflow calls, in memory, which is far faster than whole runs.
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from measure import print_row
from peak_law import laws
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.fit import fit_station
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.training import Archive, Training, UnusableStation, in_years
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.record import GaugeRecord
from rainfactor.core.scores import kge, pbias
from rainfactor.core.timeline import Series
from rainfactor.core.windows import Windows, network_windows
from rainfactor.erosivity.peak_law import LAW, PeakLaw
from rainfactor.validation.comparison import common_storms
from rainfactor.validation.schemes import LEFT_OUT, Schemes
from real_sets import (
    HOURS,
    RECORDS,
    Site,
    ei30_of_day,
    load_champaign,
    load_netherlands,
    load_network,
    load_pair,
    read_at,
)

Corrected = tuple[Site, GaugeRecord, Series]

EROSIVE = Method(**PRESETS["erosive"])
METHODS = [name for name in PRESETS if name != "gauged"]  # which has a benchmark of its own
HALF_DAYS, DAYS = Windows(720, 180), Windows(1440, 180)
DUTCH_YEARS, CHAMPAIGN_YEARS = range(2017, 2025), range(2022, 2025)
CLIMATES = {
    "voorschoten": "Netherlands",
    "netherlands": "Netherlands",
    "porto_alegre": "Porto Alegre",
    "south_brazil": "South Brazil",
    "piura": "Piura",
}


def archive_of(sites: Sequence[Site], hours: Sequence[int] | None, years: Sequence[int]) -> Archive:
    """With the gauges reduced to readings at `hours`, and nothing of them outside `years`."""
    by_id = {site.station.id: site for site in sites}
    records = {key: in_years(read_at(site.gauge, hours), years) for key, site in by_id.items()}
    series = (lambda key: by_id[key].points), (lambda key: by_id[key].product)
    return Archive(
        [site.station for site in sites],
        records.__getitem__,
        *series,
        network_windows(records.values()),
        celsius=lambda key: by_id[key].celsius,
    )


@dataclass(frozen=True)
class Trial:
    """A method, the hours at which its gauges are read, and the law of peaks that it starts from."""

    method: Method
    hours: Sequence[int] | None
    law: PeakLaw

    def fitted(self, archive: Archive, years: Sequence[int], table_years: Sequence[int]) -> Model | None:
        if self.method.mapping == "none":
            return None
        training, fits = Training(archive, self.method, years, self.law), []
        for station in archive.stations:
            with suppress(UnusableStation):
                fits.append(fit_station(station, training, table_years))
        return Model(self.method, archive.windows_of(self.method), fits, self.law)

    def on_years(self, sites: Sequence[Site], train: Sequence[int], score: Sequence[int]) -> list[Corrected]:
        model = self.fitted(archive_of(sites, self.hours, train), train, score)
        return [(site, in_years(site.gauge, score), corrected(site, model)) for site in sites]

    def swapped_halves(self, site: Site, years: range) -> list[Corrected]:
        early, late = years[: len(years) // 2], years[len(years) // 2 :]
        return self.on_years([site], early, late) + self.on_years([site], late, early)

    def left_out(self, sites: Sequence[Site], years: Sequence[int]) -> list[Corrected]:
        archive = archive_of(sites, self.hours, years)
        schemes = Schemes(archive, self.method, self.fitted(archive, years, years), years, years, [])
        runs = ((site, schemes.runs(site.station, site.product, site.product)) for site in sites)
        return [(site, site.gauge, run.corrected) for site, each in runs for run in each if run.scheme == LEFT_OUT]


def corrected(site: Site, model: Model | None) -> Series:
    return correct_series(site.product, places_of([site.station]), model, {}, site.celsius) if model else site.product


def pooled(results: Iterable[Corrected], windows: Windows) -> tuple[float, float, float]:
    """The error in R and in totals, in per cent, and the KGE of the windows' totals."""
    erosivity, totals_mm = np.zeros(2), []
    for site, gauge, series in results:
        if storms := common_storms(gauge, site.product, series, Erosivity()):
            erosivity += [storms[1][side].ei30.sum() for side in ("corrected", "gauge")]
        pairs = pair_intervals(gauge, series, windows)
        totals_mm.append([pairs.product_mm, pairs.gauge_mm])
    corrected_mm, gauge_mm = np.concatenate(totals_mm, axis=1)
    return 100 * (erosivity[0] / erosivity[1] - 1), pbias(corrected_mm, gauge_mm), kge(corrected_mm, gauge_mm)


def champaign(data: Path, trial: Trial) -> tuple[float, float]:
    """The error against the high and the low bound. Its half hours have no clock times, so a day is the storm."""
    site, bounds = load_champaign(data)
    [(_, _, series)] = replace(trial, hours=None).on_years([site], CHAMPAIGN_YEARS, CHAMPAIGN_YEARS)
    total = sum(ei30_of_day(day) for day in np.nan_to_num(series.depth_mm).reshape(-1, 48))
    return 100 * (total / bounds[1] - 1), 100 * (total / bounds[0] - 1)


def all_sets(data: Path, rows: Iterable[tuple[str, Method, Sequence[int] | None]]) -> None:
    pairs = [(name, load_pair(data, name, years), years) for name, years in RECORDS]
    networks = {"netherlands": (load_netherlands(data), list(DUTCH_YEARS))}
    networks |= {name: load_network(data, name) for name in ("south_brazil", "piura")}
    print_row("", *(f"{name} {years[0]}–{years[-1]}" for name, _, years in pairs), *networks, "champaign", head=True)
    for label, method, hours in rows:
        trials = {name: Trial(method, hours, laws(data)[1][climate]) for name, climate in CLIMATES.items()}
        scores = [pooled(trials[name].swapped_halves(site, years), DAYS) for name, site, years in pairs]
        scores += [pooled(trials[name].left_out(*network), HALF_DAYS) for name, network in networks.items()]
        cells = [f"**{r:+.0f}**, {total:+.0f}, {efficiency:.2f}" for r, total, efficiency in scores]
        has_daily = label == "1" or label in ("`raw`", "`erosive`")
        errors = champaign(data, Trial(method, None, LAW)) if has_daily else ()
        print_row(label, *cells, " to ".join(f"**{error:+.0f}**" for error in errors))


def one_way_splits(data: Path) -> None:
    """Train on a few consecutive years and score on the record's others, for every such choice."""
    print_row("Years of training", *(f"{name} {years[0]}–{years[-1]}" for name, years in RECORDS), head=True)
    sites = [(name, load_pair(data, name, years), years) for name, years in RECORDS]
    for length in 1, 2, 4:
        cells = []
        for name, site, years in sites:
            trial = Trial(EROSIVE, HOURS["4"], laws(data)[1][CLIMATES[name]])
            choices = [years[first : first + length] for first in range(len(years) - length + 1)]
            runs = (trial.on_years([site], train, [y for y in years if y not in train]) for train in choices)
            errors = np.array([pooled(run, DAYS)[0] for run in runs])
            cells.append(f"{np.median(errors):+.0f} ({errors.min():+.0f} to {errors.max():+.0f})")
        print_row(str(length), *cells)


def in_sample(data: Path) -> None:
    """With hourly gauges and on the training years, what is left is the fault of the design."""
    sets = {f"{name} {years[0]}–{years[-1]}": ([load_pair(data, name, years)], years) for name, years in RECORDS}
    sets["netherlands"] = load_netherlands(data), DUTCH_YEARS
    trial = Trial(EROSIVE, None, LAW)
    print_row(*sets, head=True)
    print_row(*(f"{pooled(trial.on_years(sites, years, years), DAYS)[0]:+.1f}" for sites, years in sets.values()))


def main() -> None:
    tables: dict[str, Callable[[Path], None]] = {
        "schedules": lambda data: all_sets(data, [(label, EROSIVE, hours) for label, hours in HOURS.items()]),
        "methods": lambda data: all_sets(
            data, [(f"`{name}`", Method(**PRESETS[name]), HOURS["4"]) for name in METHODS]
        ),
        "splits": one_way_splits,
        "in_sample": in_sample,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of the real data sets")
    parser.add_argument("tables", nargs="+", choices=tables)
    arguments = parser.parse_args()
    for table in arguments.tables:
        tables[table](arguments.data)
        print()


if __name__ == "__main__":
    main()
