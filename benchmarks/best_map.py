"""The best map against simpler estimates, at real gauges that are left out and on SYNTHETIC climates.

    ./run python benchmarks/best_map.py ../shared/data

Each real gauge is read twice a day, and the truth is R from its own half hours or hours.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from climates import Recorder, load_climates, load_rio
from rainfactor.best.estimate import BestEstimate
from rainfactor.best.evidence import Evidence, Sites, known_mean
from rainfactor.best.scores import BEST, baselines, leaderboard, left_out_estimates
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import year_of
from rainfactor.demo.climate import make_climate
from rainfactor.erosivity.conversion import usual_conversion
from rainfactor.erosivity.stations import reports_of_year, station_erosivity
from rainfactor.erosivity.storms import find_storms
from rainfactor.geostatistics.distance import distances_km
from rainfactor.rusle.maps import Seasons, TenYearStorm
from rainfactor.rusle.storm_climate import HALF_MONTHS, storm_climate
from real_sets import read_at

TWICE_A_DAY = (3, 15)


def networks(data: Path) -> dict[str, tuple[list[Recorder], np.ndarray]]:
    return {
        "Rio de Janeiro": (load_rio(data), np.arange(1997, 2003)),
        "Netherlands": (load_climates(data)["Netherlands"], np.arange(2017, 2025)),
    }


def evidence_of(
    recorders: Sequence[Recorder], records: Sequence[GaugeRecord], years: np.ndarray
) -> tuple[Evidence, pd.DataFrame]:
    """And each station's storm climate, with its place."""
    stations = [each.station for each in recorders]
    ids = [station.id for station in stations]
    celsius = {each.station.id: each.celsius for each in recorders}
    found = station_erosivity(
        stations, dict(zip(ids, records, strict=True)).__getitem__, celsius.get, Erosivity(), Periods()
    )
    table = found.years[found.years.complete].pivot(index="station", columns="year")
    r_factor = table.r_factor_30min.reindex(index=ids, columns=years).to_numpy(float)
    is_measured = (table.source == "measured").reindex(index=ids, columns=years, fill_value=False).to_numpy(bool)
    rain_mm = np.array([[np.nansum(reports_of_year(record, year).depth_mm) for year in years] for record in records])
    sites = Sites(found.means.lon.to_numpy(), found.means.lat.to_numpy())
    conversion_error = np.full(len(ids), max((each.error for each in found.conversions), default=0.0))
    rain_mm, width_km = np.where(np.isnan(r_factor), np.nan, rain_mm), distances_km(sites.vectors, sites.vectors).max()
    errors = found.means.peaks_error.to_numpy(), conversion_error
    climates = [
        storm_climate(
            record,
            each.climate,
            found.years[found.years.complete & (found.years.station == each.station.id)],
            Erosivity(),
        )
        for each, record in zip(recorders, records, strict=True)
    ]
    storms = pd.DataFrame(climates).assign(lon=sites.lon, lat=sites.lat, is_estimated=~is_measured.any(axis=1))
    values = r_factor, is_measured, rain_mm, *errors, width_km
    return Evidence(years, np.ones(len(years), bool), np.array(ids), sites, *values), storms


def report(title: str, evidence: Evidence, truth: np.ndarray) -> None:
    known = ~np.isnan(truth)
    left_out = left_out_estimates(evidence, known)
    scores, more = leaderboard(left_out, truth, known), {}
    for name, (r_factor, low, high) in left_out.items():
        annual = np.where(known, r_factor[:, :-1], np.nan)
        pairs = [(values / known_mean(values)[:, None])[~np.isnan(annual)] for values in (annual, truth)]
        errors = np.log(r_factor[:, -1] / known_mean(truth))
        width = np.nanmedian(high[:, -1] / low[:, -1]) if name == BEST else np.nan
        more[name] = {"sd_log": np.nanstd(errors), "anomaly_r": np.corrcoef(*pairs)[0, 1], "high/low": width}
    means, years = (scores[scores.scale == scale].set_index("estimate").iloc[:, 3:] for scale in ("mean", "annual"))
    table = means.join(pd.DataFrame(more).T).join(years[["rms_log", "coverage_pct"]].add_prefix("annual_"))
    print(f"\n{title}\n{table.round(3).to_string(na_rep='')}", flush=True)


def largest_storms(recorders: Sequence[Recorder], measured: Evidence) -> np.ndarray:
    """Each complete station-year's largest EI30, on the 30-minute basis."""
    largest = []
    for each, r_factor in zip(recorders, measured.r_factor, strict=True):
        storms = find_storms(each.rain, Erosivity())
        to_basis = usual_conversion(each.rain.axis.step_minutes, Erosivity()).factor
        years = measured.years[~np.isnan(r_factor)]
        largest += [to_basis * storms.ei30[year_of(storms.start) == year].max(initial=0) for year in years]
    return np.array(largest)


def report_rusle(routine: Evidence, storms: pd.DataFrame, true_storms: pd.DataFrame, largest: np.ndarray) -> None:
    """The gauges' places stand for the area. The true 10-year storm is the 0.9 quantile of all station-years."""
    vectors, best = routine.sites.vectors, BestEstimate(routine).at(routine.sites).mean(routine.in_mean)
    shares, true_r = (
        best.r_factor @ Seasons(storms, routine.width_km).at(vectors),
        true_storms[HALF_MONTHS].sum().to_numpy(),
    )
    points = 100 * np.abs(np.cumsum(shares / shares.sum() - true_r / true_r.sum())).max()
    even = 100 * np.abs(np.cumsum(1 / 24 - true_r / true_r.sum())).max()
    storm, low, high = TenYearStorm(storms, routine.width_km).at(vectors, best).mean(axis=0)
    true = np.quantile(largest, 0.9)
    print(f"\nCumulative half-monthly shares err by up to {points:.1f} points; an even year would by {even:.1f}.")
    print(
        f"The 10-year EI30 is {storm:.0f} ({low:.0f}–{high:.0f}), and the true one {true:.0f}: {storm / true - 1:+.0%}."
    )


def real_networks(data: Path) -> None:
    for name, (recorders, years) in networks(data).items():
        measured, true_storms = evidence_of(recorders, [each.record for each in recorders], years)
        routine, storms = evidence_of(recorders, [read_at(each.record, TWICE_A_DAY) for each in recorders], years)
        report(f"{name}, from two readings a day", routine, measured.r_factor)
        report(f"{name}, the ceiling: from the other gauges' measured R", measured, measured.r_factor)
        report_rusle(routine, storms, true_storms, largest_storms(recorders, measured))
        totals = {"precipitation": np.array([np.nanmean(each.rain.depth_mm) for each in recorders])}
        title = f"{name}, a bound: two readings a day, and each gauge's own mean total as the climatology"
        report(title, replace(routine, sites=replace(routine.sites, covariates=totals)), measured.r_factor)


def synthetic_climates(count: int = 200, years: int = 25) -> None:
    """Each has 20 recorders. The zones cut the area into quarters, and into sixteenths."""
    errors: dict[str, list[float]] = defaultdict(list)
    held: dict[str, list[np.floating]] = defaultdict(list)
    for seed in range(count):
        climate = make_climate(seed, years)
        cells, true = np.arange(len(climate.climatology)), climate.true.r_factor
        evidence, sites = (
            climate.evidence(np.random.default_rng(seed).choice(cells, 20, replace=False)),
            climate.sites(cells),
        )
        best = BestEstimate(evidence)
        predicted = best.at(sites)
        means = {name: mean for name, (_, mean) in baselines(evidence, sites, best.precipitation_mm(sites)).items()}
        product = climate.product.r_factor.mean(axis=1)
        means |= {
            BEST: predicted.mean(evidence.in_mean).r_factor,
            "product, without bias": product * true.mean() / product.mean(),
        }
        for name, mean in means.items():
            errors[name].append(float(np.mean(np.log(mean / true.mean(axis=1)) ** 2)))
        row, column = np.divmod(cells, climate.grid.width)
        scopes = [("cells", predicted, true)]
        for name, side in ("area", 24), ("large zones", 12), ("small zones", 6):
            for zone in pd.Series(cells).groupby([row // side, column // side]).indices.values():
                annual = predicted.annual[zone]
                over = best.over(sites[zone], annual.sum(axis=1) / annual.sum(), annual.mean(axis=0))
                scopes.append((name, over, true[zone].mean(axis=0)[None]))
        for name, own, truth in scopes:
            for scale, found, values in (
                ("mean", own.mean(evidence.in_mean), truth.mean(axis=1)),
                ("years", own.each_year(), truth),
            ):
                held[f"{name}, {scale}"].append(np.mean((found.low <= values) & (values <= found.high)))
    print(f"\n{count} SYNTHETIC climates of {years} years. RMS of ln error over all cells, and the times it is lowest:")
    winners = pd.DataFrame(errors).idxmin(axis=1)
    print(
        *(f"  {name}: {np.sqrt(np.mean(own)):.3f}, {(winners == name).sum()}" for name, own in errors.items()), sep="\n"
    )
    print("Truths within the range:", *(f"  {name}: {np.mean(own):.1%}" for name, own in held.items()), sep="\n")


if __name__ == "__main__":
    real_networks(Path(sys.argv[1]))
    synthetic_climates()
