"""What `rainfactor check` says of the gauges of `gauges`, `merge` and `generator`, with every problem at once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rainfactor.checking.findings import Findings
from rainfactor.config.base import Files
from rainfactor.config.gauges import GaugeFormat
from rainfactor.config.generator import Generator
from rainfactor.config.merge import Merge, TypeRasters
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import MINUTE
from rainfactor.core.wording import counted, some_of, spans
from rainfactor.gauges import coordinates
from rainfactor.gauges.network import Network, locate, read_records
from rainfactor.gauges.quality_control import mm_a_year
from rainfactor.generator.daily import daily_sums
from rainfactor.generator.fit import FitSettings, fit_model, fit_period
from rainfactor.merging.alignment import align
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.merge import LONE_STEP_MINUTES, MergePlan
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.meaning import Reading, reading_of
from rainfactor.readers.rasters.survey import survey
from rainfactor.readers.sources import Source

SCHEDULES_SHOWN = 6
FEWEST_DAYS_FOR_A_RATE = 60


@dataclass
class Inspection:
    """`errors` would stop a run; `network.notes` would not."""

    network: Network
    understood: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def inspect_gauges(
    sources: Sequence[Source],
    station_lists: Sequence[Source],
    settings: GaugeFormat,
    grids: Sequence[Grid] = (),
    *,
    default_minutes: int | None = None,
    sample: coordinates.Sampler | None = None,
) -> Inspection:
    """`read_network` that never raises for bad input, and keeps what it could read."""
    errors = []
    try:
        network = read_records(sources, station_lists, settings, default_minutes)
    except InputError as error:  # from a station list; the data files can still be checked
        errors.append(str(error))
        data_files = [source for source in sources if source not in station_lists]
        network, grids = read_records(data_files, [], settings, default_minutes), ()
    found = Inspection(network, errors=errors + [str(error) for error in network.undecided])
    try:
        locate(network, settings, grids, bool(grids), sample)
    except coordinates.BothWaysError:
        found.understood.append(
            "X and Y lie on the rasters both ways round. The run picks the one that agrees with them."
        )
    except InputError as error:
        found.errors.append(str(error))
    if not network.records and not found.errors:
        found.errors.append("gauge files: there is no usable station. Mend the files or the config.")
    found.understood[:0] = _summary(network, grids)
    return found


def _summary(network: Network, grids: Sequence[Grid]) -> list[str]:
    lines = [
        f"{count} file{'s' * (count > 1)}: {layout}" for layout, count in Counter(network.layouts.values()).items()
    ]
    records = list(network.records.values())
    if not records:
        return lines
    first, last = min(record.start[0] for record in records), max(record.end[-1] for record in records)
    files: dict[str, dict[str, None]] = {}
    for history in network.histories.values():
        for file, origins in history.origins.items():
            files.setdefault(origins, {})[Path(file).name] = None
    lines += [f"{some_of(names)}: {origins}" for origins, names in files.items()]
    lines.append(f"{len(records)} usable and {len(network.set_aside)} set aside, from {first} to {last} UTC")
    schedules = [network.histories[station_id].schedule for station_id in network.records]
    latest = Counter(schedule[-1][1] for schedule in schedules).most_common(SCHEDULES_SHOWN)
    lines.append("Latest schedules: " + "; ".join(f"{label} at {count}" for label, count in latest))
    if changing := sum(len(schedule) > 1 for schedule in schedules):
        lines.append(f"The schedule changes at {changing} of them")
    if last - first >= np.timedelta64(FEWEST_DAYS_FOR_A_RATE, "D"):
        rate = np.median([mm_a_year(record) for record in records])
        lines.append(f"Median rain over the known time: {rate:.0f} mm a year")
    if network.x_is:
        lines.append(f"X is the {network.x_is.x_is}: {network.x_is.reason}")
    if grids and network.stations:
        lon, lat = np.array([(station.lon, station.lat) for station in network.stations]).T
        lines.append(f"{coordinates.on_rasters(lon, lat, grids).sum()} of {len(lon)} stations lie on the rasters")
    return lines + _station_lines(network)


def _station_lines(network: Network) -> list[str]:
    """A table. Completeness is the known share of the time from a station's first report to its last."""
    rows = [("Station", "Column", "Schedule", "From", "To", "Total mm", "mm a year", "Complete")]
    for station_id, record in network.records.items():
        history, span = network.histories[station_id], (record.end[-1] - record.start[0]) / MINUTE
        labels = list(dict.fromkeys(label for _, label in history.schedule))
        schedule = "; ".join(labels[-2:]) + (f"; {len(labels) - 2} more" if len(labels) > 2 else "")
        days = str(record.start[0])[:10], str(record.end[-1] - MINUTE)[:10]
        complete = record.minutes[~np.isnan(record.depth_mm)].sum() / span
        figures = f"{np.nansum(record.depth_mm):.1f}", f"{mm_a_year(record):.0f}", f"{complete:.1%}"
        rows.append((station_id, "; ".join(history.columns), schedule, *days, *figures))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(format, row, map("{}{}".format, "<<<<<>>>", widths))) for row in rows]


def check_network(
    key: str,
    files: Files,
    settings: GaugeFormat,
    grids: Sequence[Grid],
    inventory: Inventory,
    findings: Findings,
    default_minutes: int | None = None,
) -> Network | None:
    """`key` is that of `files`. None if there is nothing to read."""
    section = key.rpartition(".")[0]
    sources: list[Source] = []
    lists: list[Source] = []
    with findings.noting():
        sources = inventory.find(files, key)
    with findings.noting():
        lists = inventory.find(settings.stations or [], f"{section}.stations")
    if not sources or findings.yet_to_be_made([*sources, *lists]):
        return None
    if settings.stations and not lists:  # without their list, all stations would be blamed for having no place
        grids = ()
    with findings.noting():
        found = inspect_gauges(sources, lists, settings, grids, default_minutes=default_minutes)
        findings.say(*found.understood)
        findings.fail(*found.errors)
        findings.warn(section, *found.network.notes)
        return found.network
    return None


def check_merge(name: str, settings: Merge, inventory: Inventory, findings: Findings) -> None:
    key, errors_before = f"merge.{name}", len(findings.errors)
    findings.heading(key)
    lone_minutes = settings.merged_step_minutes or LONE_STEP_MINUTES
    radar = _catalog(settings.radar, reading_of(f"{key}.radar", settings, "generic", lone_minutes), inventory, findings)
    if isinstance(types := settings.types, TypeRasters):
        _catalog(types.rasters, reading_of(f"{key}.types.rasters", types, "classes", lone_minutes), inventory, findings)
    grids = [radar.grid] if radar else []
    network = check_network(f"{key}.gauges", settings.gauges, settings, grids, inventory, findings, lone_minutes)
    if len(findings.errors) > errors_before:
        return
    with findings.noting():
        plan = MergePlan(name, settings, inventory)
        steps = counted(len(plan.starts), "step")
        findings.say(f"Merged: {steps} of {plan.step_minutes} minutes from {plan.starts[0]} UTC")
        if network and network.stations:
            gauging = align(network, plan.grid, plan.starts, plan.step_minutes, settings, f"config, {key}")
            findings.say(f"Scored on {gauging.scheme}")
            findings.warn(key, *gauging.notes)


def _catalog(files: Files, reading: Reading, inventory: Inventory, findings: Findings) -> Catalog | None:
    with findings.noting():
        found = survey(inventory.find(files, reading.key), reading, inventory.describe)
        findings.fail(*found.problems, *found.damage)
        if catalog := found.catalog:
            steps = f"{counted(len(catalog.stamps), 'step')} of {catalog.step_minutes} minutes"
            meaning = f"{catalog.source_units or 'classes'}, stamped at the {catalog.stamp}"
            findings.say(f"{reading.key}: {steps} from {catalog.axis.start} UTC; {meaning}; {catalog.grid}")
            findings.say(f"{reading.key}: {found.origins}")
            findings.warn(reading.key, *(note for note in catalog.notes if note not in findings.errors))
        return catalog
    return None


def check_generator(name: str, settings: Generator, inventory: Inventory, findings: Findings) -> None:
    """Only a fit tells whether a month has data enough."""
    key = f"generator.{name}"
    findings.heading(key)
    network = check_network(f"{key}.gauges", settings.gauges, settings, (), inventory, findings)
    if not (network and network.stations):
        return
    if any(not network.sites[station.id].located for station in network.stations):
        findings.fail(f"config, {key}: the stations have no coordinates. Add their id, lon and lat to `stations`.")
        return
    record = daily_sums(network.stations, network.records, settings.day_end_utc_hours)
    findings.warn(key, *record.notes)
    fit = replace(FitSettings(**settings.fit_params()), homogeneous=True)  # testing that needs no more data
    for month in sorted(set(settings.months)):
        with findings.noting():
            model = fit_model(record, month, fit, key)
            stations = counted(len(model.stations), "station")
            findings.say(f"Month {month}: {stations} in {spans(model.years)}, {model.wet_probability:.0%} of days wet")
    if settings.season:
        with findings.noting():
            season = fit_period(record, settings.season, fit, key)
            findings.say(f"Season: {counted(len(season.stations), 'station')} in {spans(season.years)}")
