"""Score every method on the real data sets, out of sample, and print the tables of docs/accuracy.md.

    ./run python benchmarks/accuracy.py ../shared/data [methods|schedules|splits|concentration]

It calls the fit and the chain that the workflow calls, in memory, which is far faster than whole runs.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.fit import fit_station
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.pairing import Pairs, pair_intervals
from rainfactor.calibration.peaks import EXPONENTS, expected_concentration, gauge_evidence
from rainfactor.calibration.training import Archive, Training, UnusableStation, in_years
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.gauges import GaugeFormat
from rainfactor.config.methods import PRESETS, Method
from rainfactor.core.record import GaugeRecord
from rainfactor.core.scores import kge, pbias
from rainfactor.core.timeline import SEASONS, Series
from rainfactor.core.windows import Windows, network_windows
from rainfactor.gauges.network import read_network
from rainfactor.readers.sources import find_sources
from rainfactor.validation.comparison import common_storms
from rainfactor.validation.schemes import LEFT_OUT, Schemes
from real_sets import HOURS, RECORDS, Site, load_network, load_pair, read_at

Corrected = tuple[Site, GaugeRecord, Series]


def archive_of(sites: Sequence[Site], hours: Sequence[int] | None, years: Sequence[int]) -> Archive:
    """With the gauges reduced to readings at `hours`, and nothing of them outside `years`."""
    by_id = {site.station.id: site for site in sites}
    records = {key: in_years(read_at(site.gauge, hours), years) for key, site in by_id.items()}
    series = (lambda key: by_id[key].points), (lambda key: by_id[key].product)
    return Archive([site.station for site in sites], records.__getitem__, *series, network_windows(records.values()))


def fitted(archive: Archive, method: Method, years: Sequence[int], table_years: Sequence[int]) -> Model | None:
    if method.mapping == "none":
        return None
    training, fits = Training(archive, method, years), []
    for station in archive.stations:
        try:
            fits.append(fit_station(station, training, table_years))
        except UnusableStation:
            continue
    return Model(method, archive.windows_of(method), fits)


def other_years(
    site: Site, method: Method, hours: Sequence[int] | None, train: Sequence[int], score: Sequence[int]
) -> Corrected:
    model = fitted(archive_of([site], hours, train), method, train, score)
    corrected = correct_series(site.product, places_of([site.station]), model, {}) if model else site.product
    return site, in_years(site.gauge, score), corrected


def swapped_halves(site: Site, method: Method, hours: Sequence[int] | None, years: range) -> list[Corrected]:
    early, late = years[: len(years) // 2], years[len(years) // 2 :]
    return [other_years(site, method, hours, early, late), other_years(site, method, hours, late, early)]


def left_out(sites: Sequence[Site], method: Method, hours: Sequence[int] | None, year: int) -> list[Corrected]:
    archive = archive_of(sites, hours, [year])
    schemes = Schemes(archive, method, fitted(archive, method, [year], [year]), [year], [year], [])
    runs = ((site, schemes.runs(site.station, site.product, site.product)) for site in sites)
    return [(site, site.gauge, run.corrected) for site, each in runs for run in each if run.scheme == LEFT_OUT]


def pooled(results: Iterable[Corrected], windows: Windows) -> tuple[float, float, float]:
    """The error in R and in totals, in per cent, and the KGE of the windows' totals."""
    erosivity, totals_mm = np.zeros(2), []
    for site, gauge, corrected in results:
        if storms := common_storms(gauge, site.product, corrected, Erosivity()):
            erosivity += [storms[1][side].ei30.sum() for side in ("corrected", "gauge")]
        pairs = pair_intervals(gauge, corrected, windows)
        totals_mm.append([pairs.product_mm, pairs.gauge_mm])
    corrected_mm, gauge_mm = np.concatenate(totals_mm, axis=1)
    return 100 * (erosivity[0] / erosivity[1] - 1), pbias(corrected_mm, gauge_mm), kge(corrected_mm, gauge_mm)


def all_sets(data: Path, rows: Iterable[tuple[str, Method, Sequence[int] | None]]) -> None:
    pairs = {f"{name} {years[0]}–{years[-1]}": (load_pair(data, name, years), years) for name, years in RECORDS}
    networks = {name: load_network(data, name) for name in ("south_brazil", "piura")}
    print_row("", *pairs, *networks, head=True)
    for label, method, hours in rows:
        scores = [
            pooled(swapped_halves(site, method, hours, years), Windows(1440, 180)) for site, years in pairs.values()
        ]
        scores += [pooled(left_out(sites, method, hours, year), Windows(720, 180)) for sites, year in networks.values()]
        print_row(label, *(f"**{r:+.0f}**, {total:+.0f}, {efficiency:.2f}" for r, total, efficiency in scores))


def one_way_splits(data: Path) -> None:
    """Train on a few consecutive years and score on the record's others, for every such choice."""
    print_row("Years of training", *(f"{name} {years[0]}–{years[-1]}" for name, years in RECORDS), head=True)
    method, sites = Method(**PRESETS["erosive"]), [(load_pair(data, name, years), years) for name, years in RECORDS]
    for length in 1, 2, 4:
        cells = []
        for site, years in sites:
            choices = [years[first : first + length] for first in range(len(years) - length + 1)]
            runs = (
                other_years(site, method, HOURS["4"], train, [y for y in years if y not in train]) for train in choices
            )
            errors = np.array([pooled([run], Windows(1440, 180))[0] for run in runs])
            cells.append(f"{np.median(errors):+.0f} ({errors.min():+.0f} to {errors.max():+.0f})")
        print_row(str(length), *cells)


def concentrations(data: Path) -> None:
    """The hourly concentration that gauges show, through the cascade, from whatever split they report."""
    gauges = {f"{name} {years[0]}–{years[-1]}": [load_pair(data, name, years).gauge] for name, years in RECORDS}
    gauges |= {name: [site.gauge for site in load_network(data, name)[0]] for name in ("south_brazil", "piura")}
    syktyvkar = find_sources(str(data / "formats/aisori_syktyvkar.zip"), "data")
    gauges["Syktyvkar, 9 + 3 h"] = list(
        read_network(syktyvkar, [], GaugeFormat(), need_coordinates=False).records.values()
    )
    print_row("Gauges", "Year", *SEASONS, head=True)
    for name, records in gauges.items():
        known = (record[~np.isnan(record.depth_mm)] for record in records)
        misfit = np.sum([gauge_evidence(Pairs(r.start, r.end, r.depth_mm, r.depth_mm), 0.32)[0] for r in known], axis=0)
        exponents = [
            np.interp(0, -curve, EXPONENTS) if curve.any() else np.nan for curve in (misfit.sum(axis=0), *misfit)
        ]
        print_row(
            name,
            *(f"{value:.2f}".replace("nan", "") for value in expected_concentration(np.ones(12), np.array(exponents))),
        )


def print_row(*cells: str, head: bool = False) -> None:
    print(f"| {' | '.join(cells)} |" + ("\n" + "|---" * len(cells) + "|" if head else ""), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds hourly_pairs, south_brazil and piura")
    parser.add_argument(
        "table", nargs="?", choices=["methods", "schedules", "splits", "concentration"], default="methods"
    )
    arguments = parser.parse_args()
    if arguments.table == "methods":
        all_sets(arguments.data, [(f"`{name}`", Method(**preset), HOURS["4"]) for name, preset in PRESETS.items()])
    elif arguments.table == "schedules":
        all_sets(arguments.data, [(label, Method(**PRESETS["erosive"]), hours) for label, hours in HOURS.items()])
    elif arguments.table == "splits":
        one_way_splits(arguments.data)
    else:
        concentrations(arguments.data)


if __name__ == "__main__":
    main()
