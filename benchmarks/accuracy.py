"""Score every method on the real data sets, out of sample and beside baselines, as tables for docs/accuracy.md.

    ./run python benchmarks/accuracy.py ../shared/data headline|schemes|schedules|methods|splits|in_sample

Each set is scored with a law of peaks that was fitted without its climate. Folds, fits and the chain are the
workflow's own, called in memory.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from measure import print_row
from peak_law import laws
from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.fit import fit_stations
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.pairing import pair_intervals
from rainfactor.calibration.training import Archive, Training, in_years
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.record import GaugeRecord
from rainfactor.core.scores import kge, pbias
from rainfactor.core.timeline import Series, year_of
from rainfactor.core.windows import Windows, network_windows
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.local_peaks import gauge_peaks, gauge_rain, local_shifts
from rainfactor.erosivity.peak_law import LAW, PeakLaw
from rainfactor.geostatistics.distance import distances_km
from rainfactor.validation.cross_validation import MOST_FOLDS, CrossValidation, Trained
from rainfactor.validation.holdout import BOTH_OUT, HELD_OUT, LEFT_OUT, TOGETHER_KM, folds
from rainfactor.validation.scores import common_storms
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

EROSIVE, GAUGED = (Method(**PRESETS[name]) for name in ("erosive", "gauged"))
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


@dataclass(frozen=True, eq=False)
class RealSet:
    """`periods` are years, or days in a set of under two years. Such a set is too short for a strict score."""

    label: str
    climate: str
    sites: Sequence[Site]
    periods: np.ndarray

    @property
    def is_short(self) -> bool:
        return self.periods.dtype != "datetime64[Y]"

    @property
    def strict_scheme(self) -> str:
        return BOTH_OUT if len(self.sites) > 1 else HELD_OUT

    @property
    def scheme(self) -> str:
        """The strictest that the set can bear."""
        return LEFT_OUT if self.is_short else self.strict_scheme

    @property
    def windows(self) -> Windows:
        """Of its KGE."""
        return HALF_DAYS if len(self.sites) > 1 else DAYS

    def cut(self, record: GaugeRecord, periods: np.ndarray) -> GaugeRecord:
        """To a run of the periods, by their indices."""
        first, last = self.periods[periods[[0, -1]]]
        return record.within(first.astype("datetime64[m]"), (last + 1).astype("datetime64[m]"))


class Corrected(NamedTuple):
    """A site's gauge in the scored time, its corrected product, and in a fold what that was learnt from."""

    site: Site
    gauge: GaugeRecord
    series: Series
    trained: Trained | None = None


@cache
def real_sets(data: Path) -> list[RealSet]:
    def dates(years: range) -> np.ndarray:
        return np.array(list(map(str, years)), "datetime64[Y]")

    sets = [
        RealSet(f"{name} {years[0]}–{years[-1]}", CLIMATES[name], [load_pair(data, name, years)], dates(years))
        for name, years in RECORDS
    ]
    sets.append(RealSet("netherlands", "Netherlands", load_netherlands(data), dates(DUTCH_YEARS)))
    for name in "south_brazil", "piura":
        sites = load_network(data, name)[0]
        times = np.concatenate([pair_intervals(site.gauge, site.product, HALF_DAYS).midpoint for site in sites])
        sets.append(RealSet(name, CLIMATES[name], sites, np.unique(times.astype("datetime64[D]"))))
    return sets


def archive_of(sites: Sequence[Site], hours: Sequence[int] | None, years: Sequence[int]) -> Archive:
    """With the gauges reduced to readings at `hours`, and nothing of them outside `years`."""
    by_id = {site.station.id: site for site in sites}
    records = {key: in_years(read_at(site.gauge, hours), years) for key, site in by_id.items() if len(site.gauge)}
    series = (lambda key: by_id[key].points), (lambda key: by_id[key].product)
    return Archive(
        [site.station for site in sites],
        lambda key: records.get(key, by_id[key].gauge),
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
        fits = fit_stations(Training(archive, self.method, years, self.law), table_years)[0]
        return Model(self.method, archive.windows_of(self.method), fits, self.law)

    def on_years(self, sites: Sequence[Site], train: Sequence[int], score: Sequence[int]) -> list[Corrected]:
        model = self.fitted(archive_of(sites, self.hours, train), train, score)
        return [Corrected(site, in_years(site.gauge, score), corrected(site, model)) for site in sites]

    def cross_validated(
        self, real: RealSet, scheme: str, within_km: float = TOGETHER_KM, most: int | None = MOST_FOLDS
    ) -> list[list[Corrected]]:
        """For each split of the periods, every site from the fold that scores it."""
        lon, lat = np.array([(site.station.lon, site.station.lat) for site in real.sites]).T
        cells = [str(site.cell or site.station.id) for site in real.sites]
        years = np.unique(year_of(real.periods.astype("datetime64[m]"))).tolist()
        learnt: dict[int, tuple[CrossValidation, list[Corrected]]] = {}
        for fold in folds(scheme, lon, lat, range(len(real.periods)), cells=cells, within_km=within_km, most=most):
            if (first := int(fold.periods.scored[0])) not in learnt:
                sites = [replace(site, gauge=real.cut(site.gauge, fold.periods.training)) for site in real.sites]
                archive = archive_of(sites, self.hours, years)
                model = self.fitted(archive, years, years)
                learnt[first] = CrossValidation(archive, self.method, model, years, years, []), []
            validation, results = learnt[first]
            if trained := validation.without(fold.stations):
                for site in (real.sites[row] for row in fold.stations.scored):
                    series = trained.corrected(site.station, site.product)
                    results.append(Corrected(site, real.cut(site.gauge, fold.periods.scored), series, trained))
        return [results for _, results in learnt.values()]


def trial_of(data: Path, real: RealSet, method: Method, readings: str = "2") -> Trial:
    return Trial(method, HOURS[readings], laws(data)[1][real.climate])


def corrected(site: Site, model: Model | None) -> Series:
    return correct_series(site.product, places_of([site.station]), model, {}, site.celsius) if model else site.product


def erosivity_of(result: Corrected) -> np.ndarray:
    """The sums of EI30 of the series and of the gauge, in the steps that both know."""
    storms = common_storms(result.gauge, {"series": result.series}, Erosivity())
    return np.array([storms[1][side].ei30.sum() if storms else 0 for side in ("series", "gauge")])


def totals_of(result: Corrected, windows: Windows) -> np.ndarray:
    """The series' and the gauge's, as (2, windows)."""
    pairs = pair_intervals(result.gauge, result.series, windows)
    return np.array([pairs.product_mm, pairs.gauge_mm])[
        :, np.isfinite(result.site.product.totals(pairs.start, pairs.end))
    ]


def pooled(results: Sequence[Corrected], windows: Windows) -> tuple[float, float, float]:
    """The error in R and in totals, in per cent, and the KGE of the windows' totals."""
    estimated, measured = np.sum([erosivity_of(result) for result in results], axis=0)
    totals_mm = np.concatenate([totals_of(result, windows) for result in results], axis=1)
    return 100 * (estimated / measured - 1), pbias(*totals_mm), kge(*totals_mm)


def beside_baselines(results: Sequence[Corrected], real: RealSet, scheme: str, law: PeakLaw) -> Iterator[tuple]:
    """`pooled` for the uncorrected product, the product times one factor, the gauges alone, and the method."""
    scaled, alone, alone_r = [], [], 0.0
    for result in results:
        site, trained = result.site, result.trained
        assert trained
        scaled.append(result._replace(series=Series(site.product.axis, site.product.depth_mm * trained.factor)))
        totals = trained.gauges_alone(site.station, site.product.axis, concurrent=scheme == LEFT_OUT)
        alone.append(totals_of(result._replace(series=totals), real.windows))
        alone_r += _r_from_gauges(result, trained.training.archive, law)
    yield pooled([result._replace(series=result.site.product) for result in results], real.windows)
    yield pooled(scaled, real.windows)
    totals_mm, measured = np.concatenate(alone, axis=1), sum(erosivity_of(result)[1] for result in results)
    yield 100 * (alone_r / measured - 1), pbias(*totals_mm), kge(*totals_mm)
    yield pooled(results, real.windows)


def _r_from_gauges(result: Corrected, archive: Archive, law: PeakLaw) -> float:
    """The law's EI30 a window at the training gauges, weighted by 1 / distance², times the windows that are scored."""
    site, windows, evidence, rains, counts = result.site, archive.windows, [], [], []
    step_hours = max(np.median(result.gauge.minutes) if len(result.gauge) else 0, site.product.axis.step_minutes) / 60
    for station in archive.stations:
        record, climate = archive.record(station.id), Climate.at(station, archive.celsius(station.id))
        pairs = pair_intervals(record, archive.on_raster(station.id) or site.product, windows)
        rain = gauge_rain(record, windows, climate)
        evidence.append(gauge_peaks(record, windows, climate, law=law))
        rains.append(rain[np.isin(rain.end, pairs.end)])
        counts.append(len(pairs))
    places = places_of(archive.stations).vectors
    shifts = local_shifts(evidence, distances_km(places, places), law=law)
    sums = [
        law.expected_ei30(rain, step_hours, own[rain.season]).sum() for rain, own in zip(rains, shifts, strict=True)
    ]
    weights = np.maximum(distances_km(places_of([site.station]).vectors, places)[0], 0.01) ** -2
    return float(weights @ sums / (weights @ counts) * len(pair_intervals(result.gauge, site.product, windows)))


def champaign(data: Path, trial: Trial) -> tuple[float, float]:
    """The error against the high and the low bound. Its half hours have no clock times, so a day is the storm."""
    site, bounds = load_champaign(data)
    series = replace(trial, hours=None).on_years([site], CHAMPAIGN_YEARS, CHAMPAIGN_YEARS)[0].series
    total = sum(ei30_of_day(day) for day in np.nan_to_num(series.depth_mm).reshape(-1, 48))
    return 100 * (total / bounds[1] - 1), 100 * (total / bounds[0] - 1)


def cell(halves: Sequence[tuple]) -> str:
    """The error in R of each split of the periods; then the mean error in totals, and the mean KGE."""
    r_errors, total_errors, efficiencies = np.array(halves).T
    r_text = " and ".join(f"{error:+.0f}" for error in r_errors)
    return f"**{r_text}**, {total_errors.mean():+.0f}, {efficiencies.mean():.2f}"


def print_sets(sets: Sequence[RealSet], scheme_of: Callable[[RealSet], str], *more: str) -> None:
    print_row("", *(f"{real.label}, `{scheme_of(real)}`" for real in sets), *more, head=True)


def headline(data: Path) -> None:
    """From two readings a day: `erosive` under each set's strictest scheme, and `gauged` with stations left out."""
    networks = [real for real in real_sets(data) if len(real.sites) > 1]
    for name, sets, scheme_of in (
        ("erosive", real_sets(data), lambda real: real.scheme),
        ("gauged", networks, lambda _: LEFT_OUT),
    ):
        print_sets(sets, scheme_of)
        columns = []
        for real in sets:
            trial, scheme = trial_of(data, real, Method(**PRESETS[name])), scheme_of(real)
            halves = [beside_baselines(half, real, scheme, trial.law) for half in trial.cross_validated(real, scheme)]
            columns.append([cell(scores) for scores in zip(*halves, strict=True)])
        for row in zip(("Uncorrected", "Times one factor", "Gauges alone", f"`{name}`"), *columns, strict=True):
            print_row(*row)
        print()


def schemes(data: Path) -> None:
    """How much kinder the scores of `erosive` are where less is held out."""
    networks = [real for real in real_sets(data) if len(real.sites) > 1]
    print_row("", *(real.label for real in networks), head=True)
    for scheme in LEFT_OUT, HELD_OUT, BOTH_OUT:
        runs = ((real, trial_of(data, real, EROSIVE).cross_validated(real, scheme)) for real in networks)
        print_row(f"`{scheme}`", *(cell([pooled(half, real.windows) for half in halves]) for real, halves in runs))


def all_sets(data: Path, rows: Iterable[tuple[str, Method, str]]) -> None:
    print_sets(real_sets(data), lambda real: real.scheme, "champaign, `in_sample`")
    for label, method, readings in rows:
        cells = []
        for real in real_sets(data):
            halves = trial_of(data, real, method, readings).cross_validated(real, real.scheme)
            cells.append(cell([pooled(half, real.windows) for half in halves]))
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
        "headline": headline,
        "schemes": schemes,
        "schedules": lambda data: all_sets(data, [(readings, EROSIVE, readings) for readings in HOURS]),
        "methods": lambda data: all_sets(data, [(f"`{name}`", Method(**PRESETS[name]), "4") for name in METHODS]),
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
