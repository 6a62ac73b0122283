"""A product against the gauges and the periods: years, ids, places, clocks and units."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from rainfactor.calibration.training import in_years
from rainfactor.checking.findings import Findings
from rainfactor.checking.samples import decode_some, judged_points, sampled
from rainfactor.config.model import Config
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import MINUTE, Quarter, year_of
from rainfactor.core.wording import counted, some_of, spans
from rainfactor.gauges.coordinates import on_rasters, sample_cubes
from rainfactor.gauges.network import Network, locate
from rainfactor.gauges.quality_table import SeriesOf, assess
from rainfactor.planning.rasters import ProductPlan


def check_periods(config: Config, plan: ProductPlan, network: Network | None, findings: Findings) -> None:
    periods, years = config.periods_of(plan.name), {*plan.years, *plan.station_years}
    used = periods.training_years(plan.station_years), periods.held_out_years(years), periods.mean_years(plan.years)
    findings.say("Years: train {}; validate {}; mean {}".format(*(spans(each) or "none" for each in used)))
    gauge_years = _years_of(network) if network else set()
    for key, period, held in (
        ("train", periods.train, {plan.name: plan.station_years, "the gauges": gauge_years}),
        ("validate", periods.held_out, {plan.name: years, "the gauges": gauge_years}),
        ("mean", periods.mean, {f"the rasters of {plan.name}": plan.years}),
    ):
        for holder, found in held.items():
            if period and found and (lacking := set(range(period[0], period[1] + 1)) - set(found)):
                findings.warn(f"periods.{key}", f"Nothing of {spans(lacking)} is in {holder}.")
    if not periods.held_out:
        findings.say("No years are held out, so scores in time are in-sample")
    elif both := periods.held_out_years(periods.training_years(years)):
        findings.warn("periods", f"train and validate share {spans(both)}, whose scores are not out of sample.")


def check_agreement(config: Config, plan: ProductPlan, network: Network, findings: Findings) -> None:
    assert config.gauges
    with tempfile.TemporaryDirectory(prefix="rainfactor-") as name:
        folder, series = Path(name), {}
        cubes = decode_some(plan, network, folder, findings)
        _settle_axes(config, plan, cubes, network, findings)
        if not plan.point_tables:
            _check_overlap(config, plan, _on_grid(plan, network), network, findings)
        elif points := judged_points(plan, network, folder, findings):
            series[f"the point CSVs of {plan.name}"] = points[0].series
            _check_overlap(config, plan, _matched_ids(plan, points[1], network, findings), network, findings)
        if cubes and network.stations:
            label = f"the rasters of {plan.name} ({', '.join(map(str, cubes))})"
            series[label] = sampled(plan, cubes.values(), network, folder, findings).series
        elif plan.grid:
            findings.say("The rasters' values are not read here. The run compares them with the gauges in quality.csv")
        _compare(series, network, config.gauges.utc_offset_hours or 0, findings)


def _years_of(network: Network) -> set[int]:
    return {int(year) for record in network.records.values() for year in np.unique(year_of(record.end - MINUTE))}


def _settle_axes(
    config: Config, plan: ProductPlan, cubes: Mapping[Quarter, str], network: Network, findings: Findings
) -> None:
    """Where X and Y fit both ways. Quarters that are not read here may settle it in the run."""
    assert config.gauges
    if network.stations or not (cubes and plan.grid):
        return
    try:
        locate(network, config.gauges, [plan.grid], True, partial(sample_cubes, list(cubes.values())))
    except InputError as error:
        if len(cubes) == len(plan.quarters):
            findings.fail(error)
        elif str(error) not in findings.errors:
            findings.warn("gauges", f"The run may stop at this. {error}")
    if network.x_is:
        findings.say(f"X is the {network.x_is.x_is}: {network.x_is.reason}")


def _on_grid(plan: ProductPlan, network: Network) -> list[str]:
    """All, while their places are open."""
    lon, lat = np.array([(station.lon, station.lat) for station in network.stations]).reshape(-1, 2).T
    if not (plan.grid and np.isfinite(lon).any()):
        return list(network.records)
    return [station.id for station, on in zip(network.stations, on_rasters(lon, lat, [plan.grid]), strict=True) if on]


def _matched_ids(plan: ProductPlan, point_ids: set[str], network: Network, findings: Findings) -> list[str]:
    matched = [station_id for station_id in network.records if station_id in point_ids]
    findings.say(f"{len(matched)} of {counted(len(network.records), 'gauge')} found in the point CSVs")
    key = f"products.{plan.name}.at_stations"
    if lacking := sorted(network.records.keys() - point_ids):
        findings.warn(key, f"These gauges are in no table, and will not be fitted: {some_of(lacking)}.")
    if unknown := sorted(point_ids - network.records.keys() - network.set_aside.keys()):
        findings.warn(key, f"These ids are of no gauge: {some_of(unknown)}.")
    return matched


def _check_overlap(config: Config, plan: ProductPlan, ids: list[str], network: Network, findings: Findings) -> None:
    for name in plan.product.methods:
        if name not in config.method_names or (method := config.method(name)).mapping == "none":
            continue
        years = config.periods_of(plan.name).training_years(plan.station_years, bool(method.moving_window_years))
        if not ids:
            problem = "no gauge's id is in its point CSVs" if plan.point_tables else "no gauge lies on its rasters"
            findings.fail(InputError(f"config, products.{plan.name}", problem, "Check the stations' ids and places."))
        elif years and not any(len(in_years(network.records[station_id], years)) for station_id in ids):
            problem = f"none of its gauges has a report in the training years, {spans(years)}"
            findings.fail(InputError(f"config, products.{plan.name}", problem, "Check periods.train and the dates."))


def _compare(series: Mapping[str, SeriesOf], network: Network, utc_offset_hours: float, findings: Findings) -> None:
    if not (series and network.stations):
        return
    quality = assess(network.stations, network.records.__getitem__, network.about(), series, utc_offset_hours)
    findings.say(f"Clocks, units and outages are checked against {' and '.join(series)}")
    if len(ratios := [row.product_ratio for row in quality.rows if np.isfinite(row.product_ratio)]):
        findings.say(f"The product's total is {np.median(ratios):.2f} times the gauge's in the median station-year")
    findings.warn("gauges", *quality.notes)
