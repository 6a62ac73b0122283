"""The check of a whole project: its config, and then input by input."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from pydantic import TypeAdapter, ValidationError
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config

from rainfactor.checking.estimate import check_room
from rainfactor.checking.findings import Findings
from rainfactor.checking.gauges import check_generator, check_merge, check_network
from rainfactor.checking.products import check_agreement, check_periods, check_rasters
from rainfactor.config.model import Config, load_config
from rainfactor.config.products import LiquidMasks, Product, Temperature
from rainfactor.config.results import Zones
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.wording import counted, some_of
from rainfactor.demo.planned import demo_files
from rainfactor.gauges.network import Network
from rainfactor.planning.calibration import CalibrationPlan
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.project import Project
from rainfactor.planning.rasters import ProductPlan, SnowPlan
from rainfactor.readers.maps import describe_map, elevation_on, maps_among, read_grid
from rainfactor.readers.zones import read_zones
from rainfactor.running.provenance import Provenance

NOTE_INDENT = "  "

NAMED_ENTRIES = ("products", "merge", "generator")


def check_project(given: Mapping[str, Any], show: Callable[[str], None], cores: int = 1) -> Findings:
    """Of the project in the current folder. `show` gets each line on what is understood."""
    findings = Findings(show)
    config = _check_config(given, findings)
    inventory = Inventory(demo_files(config))
    for name, merge in config.merge.items():  # first, since a product may name a merged cube
        check_merge(name, merge, inventory, findings)
    for name, generator in config.generator.items():
        check_generator(name, generator, inventory, findings)
    _check_calibration(config, inventory, findings)
    if config.zones:
        _check_zones(config.zones, inventory, findings)
    inventory.save()
    if not findings.errors:
        with findings.noting():  # whatever else the Snakefile would refuse
            project = Project(config, demo_files(config))
            findings.warn("erosivity", *project.erosivity.factor_notes.values())
            _check_maps(project, findings)
            _check_leftovers(project, findings)
            check_room(project, cores, findings)
    return findings


def _check_maps(project: Project, findings: Findings) -> None:
    for key, sources in project.best.users_maps.items():
        findings.heading(key)
        with findings.noting():
            if not findings.yet_to_be_made(sources):
                findings.say(*(describe_map(source, is_grid=key.endswith(".grid")) for source in maps_among(sources)))
                if key == "best.grid":
                    read_grid(sources[0])


def _check_leftovers(project: Project, findings: Findings) -> None:
    by_folder: dict[Path, list[str]] = defaultdict(list)
    for path in map(Path, leftovers := Provenance().leftovers(project.calls_for)):
        by_folder[path.parent].append(path.name)
    if leftovers:
        findings.heading("leftovers")
        findings.say(*(f"{folder}/: {', '.join(names)}" for folder, names in by_folder.items()))
        findings.warn(
            "results",
            f"Outdated, or no longer called for by the config and the inputs: {counted(len(leftovers), 'file')}. "
            "See `leftovers` above. A run makes again those that it needs. It deletes none of the others, but you may.",
        )


def _check_calibration(config: Config, inventory: Inventory, findings: Findings) -> None:
    plans = {}
    for name, product in config.products.items():
        _check_gridded(f"products.{name}", product, inventory, findings)
        with findings.noting():
            plans[name] = ProductPlan(name, product, inventory, config.periods)
    grids = list(dict.fromkeys(plan.grid for plan in plans.values() if plan.grid))
    network = None
    if config.gauges:
        findings.heading("gauges")
        network = check_network("gauges.files", config.gauges.files, config.gauges, grids, inventory, findings)
    for name, plan in plans.items():
        findings.heading(f"gauges and {name}")
        check_periods(config, plan, network, findings)
        _check_plan(config, plan, inventory, findings)
        if network and network.records:
            with findings.noting():
                check_agreement(config, plan, network, findings)
    _check_snow(config, plans, inventory, findings)
    if config.elevation:
        _check_elevation(config, grids, network, inventory, findings)


def _check_gridded(
    key: str, settings: Product | Temperature | LiquidMasks, inventory: Inventory, findings: Findings
) -> None:
    findings.heading(key)
    with findings.noting():
        lines, problems = check_rasters(key, settings, inventory)
        findings.say(*(line.removeprefix(f"{key}.") for line in lines if not line.startswith(NOTE_INDENT)))
        findings.warn(key, *(line.strip() for line in lines if line.startswith(NOTE_INDENT)))
        findings.fail(*problems)


def _check_plan(config: Config, plan: ProductPlan, inventory: Inventory, findings: Findings) -> None:
    """The Snakefile's own demands on the years, of this product alone."""
    methods = [method for method in plan.product.methods if method in config.method_names]
    findings.say(f"Methods: {', '.join(methods) or 'none'}")
    products = {plan.name: plan.product.model_copy(update={"methods": methods})}
    alone = Config.model_construct(products=products, methods=config.methods, periods=config.periods)
    with findings.noting():
        CalibrationPlan(alone, {plan.name: plan}, None, inventory)


def _check_snow(config: Config, plans: Mapping[str, ProductPlan], inventory: Inventory, findings: Findings) -> None:
    key, settings = "temperature" if config.temperature else "liquid_masks", config.snow
    mapped = [(plan, plan.grid) for plan in plans.values() if plan.grid]
    if not settings:
        if mapped:
            findings.heading("temperature")
            findings.say("None, so snowfall counts as rain in R")
        return
    _check_gridded(key, settings, inventory, findings)
    with findings.noting():
        snow = SnowPlan(config, inventory)
        assert snow.catalog
        for plan, grid in mapped:
            if lacking := [str(quarter) for quarter in plan.quarters if quarter not in snow.decoding.parts]:
                findings.warn(key, f"It lacks {some_of(lacking)} of {plan.name}. Snowfall counts as rain then.")
            lon, lat = grid.lon_lat(grid.whole)
            if off := int(np.count_nonzero(~snow.catalog.grid.cells_of(lon.ravel(), lat.ravel())[2])):
                findings.warn(key, f"It misses {counted(off, 'cell')} of {plan.name}. Snowfall counts as rain there.")


def _check_elevation(
    config: Config, grids: list[Grid], network: Network | None, inventory: Inventory, findings: Findings
) -> None:
    """A run reads it only for kriging with drift."""
    findings.heading("elevation")
    names = {name for product in config.products.values() for name in product.methods} & set(config.method_names)
    is_used = any(config.method(name).interpolation == "kriging_drift" for name in names)
    if is_used and network and network.stations and all(np.isnan(s.elevation_m) for s in network.stations):
        findings.fail("gauges: no station has an elevation, which kriging_drift needs. Add it to the list.")
    with findings.noting():
        sources = inventory.find(config.elevation or [], "elevation")
        if not is_used:
            findings.say(f"{counted(len(sources), 'file')}, which no method uses")
        elif not findings.yet_to_be_made(sources):
            for grid in grids:
                elevation_m = elevation_on(sources, grid)
                known = f"{np.isfinite(elevation_m).mean():.0%} of {grid}"
                findings.say(f"{np.nanmin(elevation_m):.0f} to {np.nanmax(elevation_m):.0f} m, on {known}")


def _check_zones(settings: Zones, inventory: Inventory, findings: Findings) -> None:
    findings.heading("zones")
    with findings.noting():
        sources = inventory.find(settings.polygons, "zones")
        if not findings.yet_to_be_made(sources):
            zones = read_zones(sources[0].path, settings)
            findings.say(f"{counted(len(zones), 'zone')}: {some_of(zones)}")


def read_config_files(paths: Sequence[Path]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for path in paths:
        try:
            update_config(given, load_configfile(path))
        except UnicodeDecodeError:
            raise InputError(path, "it is not UTF-8 text", "Save it as UTF-8.") from None
        except WorkflowError as error:
            raise _with_its_line(path, error) from None
    return given


def _with_its_line(path: Path, error: WorkflowError) -> InputError:
    """Snakemake does not say where YAML is broken."""
    where, problem = str(path), str(error)
    try:
        yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as found:
        if isinstance(found, yaml.MarkedYAMLError) and found.problem_mark:
            where, problem = f"{path}, line {found.problem_mark.line + 1}", str(found.problem)
    return InputError(where, problem, "Write `key: value` lines, indented with spaces.")


def _check_config(given: Mapping[str, Any], findings: Findings) -> Config:
    """The config, less its faulty sections and entries."""
    findings.heading("config")
    with findings.noting():
        config = load_config(given)
        findings.say(f"Valid, with {', '.join(given)}")
        findings.say(*["The demo's data are synthetic"] * config.demo)
        return config
    known = {key: value for key, value in given.items() if key in Config.model_fields}
    with findings.noting():  # an unknown key hides the problems of the others
        return load_config(known)
    findings.say("Not valid. The inputs of its faulty parts are not checked")
    sound: dict[str, Any] = {}
    for key, value in known.items():
        field = TypeAdapter[Any](Config.model_fields[key].annotation)
        by_entry = key in NAMED_ENTRIES and isinstance(value, Mapping)
        for part in [{name: entry} for name, entry in value.items()] if by_entry else [value]:
            with contextlib.suppress(ValidationError):
                valid = field.validate_python(part)
                sound[key] = sound.get(key, {}) | valid if by_entry else valid
    return Config.model_construct(**sound)
