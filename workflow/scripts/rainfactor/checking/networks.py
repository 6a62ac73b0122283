"""The gauges of `gauges`, `merge` and `generator`, and what the last two make of them."""

from collections.abc import Sequence
from dataclasses import replace

from rainfactor.checking.findings import Findings
from rainfactor.checking.gauges import inspect_gauges
from rainfactor.config.base import Files
from rainfactor.config.gauges import GaugeFormat
from rainfactor.config.generator import Generator
from rainfactor.config.merge import Merge, TypeRasters
from rainfactor.core.grid import Grid
from rainfactor.core.wording import counted, spans
from rainfactor.gauges.network import Network
from rainfactor.generator.daily import daily_sums
from rainfactor.generator.fit import FitSettings, fit_model, fit_period
from rainfactor.merging.alignment import align
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.merge import LONE_STEP_MINUTES, MergePlan
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.meaning import Reading, reading_of
from rainfactor.readers.rasters.survey import survey
from rainfactor.readers.sources import Source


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
