"""Products at the stations, as far as that is cheap: all point CSVs, and a few quarters of small rasters."""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

from rainfactor.checking.findings import Findings
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Quarter
from rainfactor.gauges.network import Network
from rainfactor.paths.rasters import VERDICT_ENDING
from rainfactor.planning.rasters import ProductPlan, padded_ids
from rainfactor.readers.points import read_points
from rainfactor.readers.rasters.decoding import decode_quarter
from rainfactor.readers.rasters.study_area import find_inside, sample_stations
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.day_classes import read_days, write_days
from rainfactor.storage.series_store import SeriesStore, write_station_series
from rainfactor.storage.verdict import Verdict, write_verdict
from rainfactor.verdicts.judge import Gauges, Hearing, judge_cubes, judge_series

MOST_QUARTERS, MOST_VALUES = 4, 200_000_000


def judged_points(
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
    verdict = judge_series(stored, _gauges_of(network), Hearing(**plan.judging.hearing_of(quarters)))
    return SeriesStore([*paths, _announced(verdict, folder, findings)]), set(stored.station_ids)


def decode_some(plan: ProductPlan, network: Network, folder: Path, findings: Findings) -> dict[Quarter, str]:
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


def sampled(plan: ProductPlan, paths: Iterable[str], network: Network, folder: Path, findings: Findings) -> SeriesStore:
    paths = list(paths)
    inside, notes = find_inside(CubeSeries(paths), plan.product.outside_after_dry_days)
    days = [read_days(Path(path).with_suffix(".npz")) for path in paths]
    hearing = Hearing(**plan.judging.hearing_of([stored.quarter for stored in days]))
    cubes = CubeSeries([*paths, _announced(judge_cubes(days, _gauges_of(network), hearing), folder, findings)])
    ids, depth_mm, more_notes = sample_stations(cubes, inside, network.stations)
    findings.say(*notes)
    findings.warn(f"products.{plan.name}.rasters", *more_notes)
    write_station_series(folder / "sampled.npz", cubes.axis, ids, depth_mm, {})
    return SeriesStore([folder / "sampled.npz"])


def _gauges_of(network: Network) -> Gauges:
    return Gauges(network.stations, network.records.__getitem__)


def _announced(verdict: Verdict, folder: Path, findings: Findings) -> Path:
    findings.warnings += verdict.notes
    write_verdict(path := folder / f"sample{VERDICT_ENDING}", verdict)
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
