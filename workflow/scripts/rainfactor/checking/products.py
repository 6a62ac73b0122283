"""What `rainfactor check` says of a gridded input: its headers, a few quarters' values, and its fit with the gauges."""

import contextlib
import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from rainfactor import paths
from rainfactor.calibration.training import in_years
from rainfactor.checking.findings import Findings
from rainfactor.config.model import Config
from rainfactor.config.products import LiquidMasks, Product, Temperature, point_format_json
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import MINUTE, Quarter, minutes_of, year_of
from rainfactor.core.wording import clock_text, counted, some_of, spans
from rainfactor.gauges.coordinates import on_rasters, sample_cubes
from rainfactor.gauges.network import Network, locate
from rainfactor.gauges.quality_table import SeriesOf, assess
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan, padded_ids
from rainfactor.readers.point_years import describe_points, point_tables
from rainfactor.readers.points import read_points
from rainfactor.readers.rasters.catalog import Catalog, duration
from rainfactor.readers.rasters.decoding import decode_quarter
from rainfactor.readers.rasters.meaning import reading_of
from rainfactor.readers.rasters.study_area import find_inside, sample_stations
from rainfactor.readers.rasters.survey import survey
from rainfactor.screening.products import Gauges, Scope, screen_cubes, screen_series
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.screening import BadStretches, read_days, write_days, write_stretches
from rainfactor.storage.stations import SeriesStore, write_station_series

Report = tuple[list[str], list[str]]

MOST_QUARTERS, MOST_VALUES = 4, 200_000_000


def check_rasters(key: str, settings: Product | Temperature | LiquidMasks, inventory: Inventory) -> Report:
    """Lines on what was understood, and all problems. `key` is `products.NAME`, `temperature` or `liquid_masks`."""
    lines: list[str] = []
    problems: list[str] = []

    @contextmanager
    def noting() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            problems.append(str(error))

    if settings.rasters:
        with noting():
            reading = reading_of(f"{key}.rasters", settings, settings.kind if isinstance(settings, Product) else key)
            found = survey(inventory.find(settings.rasters, reading.key), reading, inventory.describe)
            problems += map(str, [*found.problems, *found.damage])
            if found.catalog:
                lines += [f"{_summary(reading.key, found.catalog)}; {found.origins}"]
                lines += [f"  {note}" for note in found.catalog.notes if note not in problems]
    if isinstance(settings, Product) and settings.at_stations:
        with noting():
            lines += _point_lines(f"{key}.at_stations", settings, inventory, noting)
    return lines, list(dict.fromkeys(problems))


def _summary(key: str, catalog: Catalog) -> str:
    axis, meaning = catalog.axis, catalog.meaning
    crs = catalog.grid.crs if len(catalog.grid.crs) < 100 else "a projected CRS"
    return (
        f"{key}: {len(catalog.entries):,} file(s), {len(catalog.stamps):,} steps of {duration(axis.step_minutes)} from "
        f"{clock_text(minutes_of(axis.start))} to {clock_text(minutes_of(axis.end))} UTC; "
        f"{meaning}; {catalog.grid}, {crs}"
    )


def _point_lines(key: str, product: Product, inventory: Inventory, noting: Callable) -> Sequence[str]:
    lines = []
    for source in point_tables(inventory.find(product.at_stations or [], key), key):
        if source.path in inventory.planned:
            lines.append(f"{key}: {source.name} is made by the workflow")
            continue
        with noting():
            years = inventory.describe(source, describe_points, point_format_json(product))["years"]
            points = read_points(source, (), years, product.outside_after_dry_days, point_format_json(product))
            lines.append(f"{key}: {source.name}, {points}")
            lines.append(f"{key}: {source.name}: {points.origins}")
            lines += [f"  {note}" for note in points.notes]
    return lines


def _screened_points(
    plan: ProductPlan, network: Network, folder: Path, findings: Findings
) -> tuple[SeriesStore, set[str]] | None:
    """The series as a run sees them, and their ids. None if a table can't be read, as the product's check has said."""
    padded, dry_days, paths = padded_ids(network.records), plan.product.outside_after_dry_days, []
    for table, source in plan.point_tables.items():
        job = plan.point_job(table)
        try:
            points = read_points(source, padded, job["years"], dry_days, job["format"], network.stations)
        except (InputError, OSError):
            return None
        matches = (note for note in points.notes if note.startswith(("The series", "No gauge")))
        findings.warn(f"products.{plan.name}.at_stations", *matches)
        paths.append(folder / f"{table}.npz")
        write_station_series(paths[-1], points.axis, points.station_ids, points.depth_mm, {})
    stored = SeriesStore(paths)
    quarters = [Quarter(year, number) for year in plan.station_years for number in (1, 2, 3, 4)]
    bad = screen_series(stored, _gauges_of(network), Scope(**plan.screening.scope_of(quarters)))
    return SeriesStore([*paths, _announced(bad, folder, findings)]), set(stored.station_ids)


def _decode_some(plan: ProductPlan, network: Network, folder: Path, findings: Findings) -> dict[Quarter, str]:
    """Cubes of the first quarters that the gauges cover."""
    cubes: dict[Quarter, str] = {}
    values = 0
    for quarter in plan.quarters:
        if not (part := plan.decoding.parts.get(quarter)) or not all(Path(s.path).exists() for s in part.sources):
            continue
        if not any(len(record.within(quarter.start, quarter.end)) for record in network.records.values()):
            continue
        values += len(part.stamps) * part.grid.width * part.grid.height
        if values > MOST_VALUES or len(cubes) == MOST_QUARTERS:
            break
        with findings.noting(), _log_as_warnings(f"products.{plan.name}.rasters", findings):
            days = decode_quarter(part, quarter, path := folder / f"{quarter}.tif")
            write_days(path.with_suffix(".npz"), days)
            cubes[quarter] = str(path)
    return cubes


def _sampled(
    plan: ProductPlan, paths: Iterable[str], network: Network, folder: Path, findings: Findings
) -> SeriesStore:
    paths = list(paths)
    inside, notes = find_inside(CubeSeries(paths), plan.product.outside_after_dry_days)
    days = [read_days(Path(path).with_suffix(".npz")) for path in paths]
    scope = Scope(**plan.screening.scope_of([stored.quarter for stored in days]))
    cubes = CubeSeries([*paths, _announced(screen_cubes(days, _gauges_of(network), scope), folder, findings)])
    ids, depth_mm, more_notes = sample_stations(cubes, inside, network.stations)
    findings.say(*notes)
    findings.warn(f"products.{plan.name}.rasters", *more_notes)
    write_station_series(folder / "sampled.npz", cubes.axis, ids, depth_mm, {})
    return SeriesStore([folder / "sampled.npz"])


def _gauges_of(network: Network) -> Gauges:
    return Gauges(network.stations, network.records.__getitem__)


def _announced(bad: BadStretches, folder: Path, findings: Findings) -> Path:
    findings.warnings += bad.notes
    write_stretches(path := folder / f"sample{paths.rasters.STRETCHES_ENDING}", bad)
    return path


@contextlib.contextmanager
def _log_as_warnings(key: str, findings: Findings) -> Iterator[None]:
    """Decoding logs what it finds wrong with the values."""
    logger = logging.getLogger(decode_quarter.__module__)

    def divert(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            findings.warn(key, record.getMessage())
        return False

    logger.addFilter(divert)
    try:
        yield
    finally:
        logger.removeFilter(divert)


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
        cubes = _decode_some(plan, network, folder, findings)
        _settle_axes(config, plan, cubes, network, findings)
        if not plan.point_tables:
            _check_overlap(config, plan, _on_grid(plan, network), network, findings)
        elif points := _screened_points(plan, network, folder, findings):
            series[f"the point CSVs of {plan.name}"] = points[0].series
            _check_overlap(config, plan, _matched_ids(plan, points[1], network, findings), network, findings)
        if cubes and network.stations:
            label = f"the rasters of {plan.name} ({', '.join(map(str, cubes))})"
            series[label] = _sampled(plan, cubes.values(), network, folder, findings).series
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
