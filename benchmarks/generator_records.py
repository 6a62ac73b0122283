"""The generator against real networks: the checks of both models, and what varying correlations bring."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rainfactor.config.generator import Generator
from rainfactor.gauges.network import read_network
from rainfactor.generator.correlation import pair_correlations, pair_sums, split_series
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.daily import DailyRecord, daily_sums
from rainfactor.generator.fit import FitSettings, fit_model, fit_period, fitted_days, years_between
from rainfactor.generator.heterogeneity import is_heterogeneous, with_station_shares
from rainfactor.generator.layout import centred_grid, lon_lat_of
from rainfactor.generator.season import between_stations, period_name
from rainfactor.generator.verification import Check, Verification, VerificationSettings
from rainfactor.planning.inventory import Inventory

# The gauges' file, the fitted and the held-out years.
NETWORKS = {
    "daily_colorado": ("precip_daily.csv.gz", (1991, 2005), (2006, 2019)),
    "netherlands": ("gauges_hourly.csv.gz", (2017, 2021), (2022, 2024)),
}
MONTHS = {"daily_colorado": range(4, 11), "netherlands": range(1, 13)}
IN_FULL = {"daily_colorado": ([6], [8], [6, 7, 8]), "netherlands": ([2], [8])}
# These must lie within the simulated 95 % range.
AREAL = {
    ("mean_field_correlation", None): "Whole field's correlation",
    ("field_lag_correlation", 1): "The same, from day to day",
    ("network_mean_quantile_mm", 0.99): "Network mean, 99th percentile, mm",
    ("network_mean_{span}_maximum_mm", None): "Network mean, year's largest, mm",
    ("network_{span}_total_sd_mm", None): "SD of the network's totals, mm",
    ("station_{span}_total_sd_mm", None): "SD of a station's totals, mm",
}
OTHERS = {
    ("wet_probability", None): "Wet probability",
    ("mean_wet_mm", None): "Mean wet amount, mm",
    ("mean_indicator_correlation", None): "Indicator correlation",
    ("network_mean_largest_total_mm", 5): "Network mean, largest 5 days, mm",
    ("network_mean_lag_correlation", 1): "Network mean, from day to day",
    ("mean_wet_spell_days", None): "Mean wet spell, days",
    ("mean_dry_spell_days", None): "Mean dry spell, days",
    ("homogeneous_share", None): "Homogeneous share",
}
FOLDS = 3


def load(data: Path, name: str) -> DailyRecord:
    """As the workflow reads and sums it."""
    entry = {"gauges": str(data / name / NETWORKS[name][0]), "stations": str(data / name / "stations.csv")}
    settings = Generator.model_validate(entry)
    files, lists = (Inventory().find(given or [], name) for given in (settings.gauges, settings.stations))
    network = read_network(files, lists, settings)
    return daily_sums(network.stations, network.records, settings.day_end_utc_hours)


def checked(
    record: DailyRecord, name: str, months: Sequence[int], model: str, samples: int
) -> dict[tuple[str, str], Check]:
    """By period and label."""
    _, years, held_out = NETWORKS[name]
    fitted = fit_period(record, months, FitSettings(years, model=model))
    checks = Verification(fitted, record, VerificationSettings(samples=samples, validate=held_out)).checks()
    span = "seasonal" if months[1:] else "monthly"
    labels = {(statistic.format(span=span), at): label for (statistic, at), label in (AREAL | OTHERS).items()}
    keyed = (((check.statistic, None if np.isnan(check.at) else check.at), check) for check in checks)
    return {(check.period, labels[key]): check for key, check in keyed if key in labels}


def is_inside(check: Check) -> bool:
    return check.low <= check.observed <= check.high


def print_checks(data: Path, samples: int) -> None:
    print("A star marks a record outside the coupled model's 95 % range for its own period.")
    for name, periods in IN_FULL.items():
        record = load(data, name)
        for months in periods:
            coupled = checked(record, name, months, "coupled", samples)
            paper = {} if months[1:] else checked(record, name, months, "independent", samples)
            print(f"\n{name}, {period_name(months)}: paper's model | coupled | fitted years | held-out years")
            for label in (AREAL | OTHERS).values():
                models = (_range(checks.get(("fitted", label))) for checks in (paper, coupled))
                records = (coupled[period, label] for period in ("fitted", "held_out"))
                marked = (f"{check.observed:.3g}{'' if is_inside(check) else '*'}" for check in records)
                print(f"  {label:36}", *(f"{cell:24}" for cell in (*models, *marked)))


def _range(check: Check | None) -> str:
    return f"{check.simulated:.3g} ({check.low:.3g}–{check.high:.3g})" if check else ""


def print_all_months(data: Path, samples: int) -> None:
    for name, months in MONTHS.items():
        record = load(data, name)
        for model in "independent", "coupled":
            found = [checked(record, name, [month], model, samples) for month in months]
            print(f"\n{name}, {model}, {len(found)} months: within the range, and mean of model / record − 1")
            for label in AREAL.values():
                rows = ([checks[period, label] for checks in found] for period in ("fitted", "held_out"))
                print(f"  {label:36}", *map(_tally, rows, ("fitted", "held out")))
            p, amount, indicator = ([checks["fitted", label] for checks in found] for label in [*OTHERS.values()][:3])
            print(
                "  Largest errors in fitted years:",
                f"wet probability {max(abs(c.simulated - c.observed) for c in p):.3f},",
                f"mean wet amount {max(abs(c.simulated / c.observed - 1) for c in amount):.1%},",
                f"indicator correlation {max(abs(c.simulated - c.observed) for c in indicator):.3f}",
            )


def _tally(checks: Sequence[Check], period: str) -> str:
    error = sum(check.simulated for check in checks) / sum(check.observed for check in checks) - 1
    return f"{period} {sum(map(is_inside, checks)):2} {error:+5.0%}   "


def print_varying(data: Path) -> None:
    print("RMS error of pairs' correlations in held-out years, the same everywhere → varying")
    for name, months in MONTHS.items():
        record, (_, years, held_out) = load(data, name), NETWORKS[name]
        settings = FitSettings(years, model="coupled", homogeneous=True)
        errors: dict[bool, list[np.ndarray]] = {True: [], False: []}
        for month in months:
            even, varying, rejected = _both_ways(record, month, settings)
            kept = record.of_stations(even.stations)
            own = _squared_errors(even, varying, kept, held_out)
            unseen = np.mean([_at_left_out(kept, month, settings, held_out, fold) for fold in range(FOLDS)], axis=0)
            errors[rejected].append(np.concatenate([own, unseen]))
        for rejected, found in errors.items():
            if found:
                print(f"{name}, {len(found)} months in which the test {'rejects' if rejected else 'does not reject'}")
                kinds = [
                    f"{series}, {at} stations" for at in ("fitted", "left-out") for series in ("indicator", "field")
                ]
                for kind, squares in zip(kinds, np.stack(found, axis=1), strict=True):
                    before, after = np.sqrt(squares.mean(axis=0))
                    print(f"  {kind:30} {before:.3f} → {after:.3f}, lower in {(squares[:, 1] < squares[:, 0]).sum()}")


def _both_ways(record: DailyRecord, month: int, settings: FitSettings) -> tuple[CoupledModel, CoupledModel, bool]:
    even = fit_model(record, month, settings)
    assert isinstance(even, CoupledModel)
    series = split_series(fitted_days(even, record)[1], even.threshold_mm)
    varying = with_station_shares(even, series["indicator"], series["field"])
    return even, varying, is_heterogeneous(even, series["indicator"])


def _at_left_out(
    record: DailyRecord, month: int, settings: FitSettings, held_out: Sequence[int], fold: int
) -> np.ndarray:
    """Each left-out station takes the share that the model gives to a cell at its place."""
    left_out = record.stations[fold::FOLDS]
    left_out_ids = {station.id for station in left_out}
    others = record.of_stations([station for station in record.stations if station.id not in left_out_ids])
    even, varying, _ = _both_ways(others, month, settings)
    grid = centred_grid(even.crs, 200, 200, 3)
    rows, columns, _ = grid.cells_of(*lon_lat_of(left_out))
    shares = varying.regional_shares(grid)[0][rows * grid.width + columns]
    there = replace(even, stations=left_out)
    varying = replace(there, station_regional_share=tuple(shares))
    return _squared_errors(there, varying, record.of_stations(left_out), held_out)


def _squared_errors(even: CoupledModel, varying: CoupledModel, record: DailyRecord, years: Sequence[int]) -> np.ndarray:
    """(indicator and field, the two models)."""
    series = split_series(record.month(even.month, years_between(years))[1], even.threshold_mm)
    models = between_stations(even), between_stations(varying)
    observed = {name: pair_correlations(pair_sums(series[name])) for name in models[0]}
    return np.array([[np.nanmean((model[name] - found) ** 2) for model in models] for name, found in observed.items()])
