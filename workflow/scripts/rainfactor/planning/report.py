"""Which figures and tables the report holds, and what each of its jobs reads."""

import json
import re
import zlib
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from rainfactor import paths
from rainfactor.config.base import nearest_of
from rainfactor.config.model import Config
from rainfactor.config.results import Event
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Quarter
from rainfactor.erosivity.layers import AREA_TABLES, PRODUCT_UNITS
from rainfactor.planning.best import BestPlan
from rainfactor.planning.calibration import CalibrationPlan, Files
from rainfactor.planning.erosivity import TrendPlan
from rainfactor.planning.gauges import GaugePlan
from rainfactor.planning.generator import GeneratorPlan
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.merge import MergePlan
from rainfactor.planning.rasters import ProductPlan, SnowPlan
from rainfactor.readers.sources import files_of
from rainfactor.report.outline import (
    COMPARISON_FIGURES,
    GAUGE_FIGURES,
    NETWORK_FIGURES,
    RUN_FIGURES,
    Outline,
    Run,
)

RUN_TABLES = ("area_uncertainty", "area_difference")
DETAILED_TABLES = ("definitions", "at_stations", "year_skill")


class ReportPlan:
    """`detailed` holds one run for each product with rasters: those whose maps the page shows in full."""

    def __init__(
        self,
        config: Config,
        products: Mapping[str, ProductPlan],
        snow: SnowPlan,
        gauges: GaugePlan | None,
        calibration: CalibrationPlan,
        best: BestPlan,
        branches: tuple[Mapping[str, MergePlan], Mapping[str, GeneratorPlan]],
        inventory: Inventory,
    ) -> None:
        self._config, self._products, self._snow = config, products, snow
        self._gauges, self._calibration, self._best = gauges, calibration, best
        self._merges, self._generators = branches
        self.runs = [Run(*run) for run in calibration.runs]
        self.scored = self.runs if gauges else []
        self.mapped = [run for run in self.runs if products[run.product].grid]
        self.detailed = [self._detailed(name) for name in dict.fromkeys(run.product for run in self.mapped)]
        self.polygons = _polygon_file(config, inventory) if config.zones else None
        self.trends = TrendPlan(config, products, calibration)
        self.events = {_event_name(event): event for event in config.report.events}
        self._check()

    @property
    def targets(self) -> list[str]:
        maps = [run.r_map(name) for run in self.mapped for name in PRODUCT_UNITS]
        return [*maps, *(run.r_table(name) for run in self.mapped for name in self._area_tables), paths.report.PAGE]

    def mean_years(self, wildcards: Any) -> list[int]:
        return self._config.periods_of(wildcards.product).mean_years(self._products[wildcards.product].years)

    def run_inputs(self, wildcards: Any) -> list[str]:
        """What one run's figures show."""
        run = Run(wildcards.product, wildcards.method)
        self._calibration.with_rasters(wildcards)
        maps = [run.r_map(name) for name in (*PRODUCT_UNITS, "uncertainty", "difference")]
        tables = [run.r_table(name) for name in ("area_monthly", "area_difference", "at_stations")]
        return [*self._mapped_inputs(run), *maps, *tables, run.path(paths.trends.BREAKS)]

    def comparison_inputs(self, _wildcards: Any) -> list[str]:
        envelopes = [run.path(paths.validation.GRID_ENVELOPE) for run in self.mapped]
        maps = [path for run in self.mapped for path in (*self._mapped_inputs(run), *self._gauge_weights(run))]
        return [*maps, *envelopes, *self._truth]

    def score_inputs(self, _wildcards: Any) -> list[str]:
        tables = *paths.validation.BY_NAME.values(), paths.trends.RATIOS, paths.trends.BREAKS
        return [run.path(table) for run in self.runs for table in tables]

    def network_inputs(self, _wildcards: Any) -> Files:
        """The map shows the first detailed product's study area, and the stations that its fit used."""
        return {
            "gauges": paths.gauges.RECORDS,
            "quality": paths.gauges.QUALITY,
            "r_years": paths.erosivity.STATION_YEARS,
            "r_means": paths.erosivity.STATION_MEANS,
            "study_area": [run.path(paths.rasters.STUDY_AREA) for run in self.detailed[:1]],
            "model": self._models([*self.detailed, *self.runs][:1]),
        }

    @property
    def interpolations(self) -> list[str]:
        return sorted({self._config.method(run.method).interpolation for run in self.mapped if self._corrects(run)})

    def event_job(self, wildcards: Any) -> dict[str, Any]:
        """For each run, its stacks around the event; or its model, where there are none."""
        event, products = self.events[wildcards.period], {}
        days = event.start - timedelta(1), event.last_day + timedelta(1)
        first, last = (Quarter.containing(np.datetime64(day)) for day in days)
        years = range(first.year, last.year + 1)
        for name, product in self._products.items():
            quarters = [quarter for quarter in product.quarters if first <= quarter <= last]
            runs = [run for run in self.runs if run.product == name and self._corrects(run)]
            uses_temperature = any(self._calibration.uses_temperature(run.method) for run in runs)
            products[name] = {
                "at_stations": product.at_stations((first.year, last.year)),
                "held_out_years": self._config.periods_of(name).held_out_years(years),
                "temperatures": self._calibration.temperatures(years) if uses_temperature else [],
                "sampled": product.sampled((first.year, last.year)),
                "models": {run.method: run.path(paths.calibration.MODEL) for run in runs},
                "stacks": {run.method: self._event_stacks(run, quarters) for run in runs},
            }
        return products

    def _event_stacks(self, run: Run, quarters: list[Quarter]) -> list[str]:
        """Where stacks are not stored, the model gives the station's series, unless it follows the gauges."""
        wanted = self._config.products[run.product].stacks or self._config.method(run.method).follow_gauges
        return [run.path(paths.calibration.STACK, quarter=quarter) for quarter in quarters if wanted]

    def event_inputs(self, wildcards: Any) -> Files:
        files = []
        for product in self.event_job(wildcards).values():
            stacks = [path for own in product["stacks"].values() for path in own]
            files += [*product["at_stations"], *product["sampled"], *product["temperatures"]]
            files += [*product["models"].values(), *stacks]
        return {
            "gauges": paths.gauges.RECORDS,
            "windows": paths.calibration.WINDOWS,
            "series": list(dict.fromkeys(files)),
        }

    def page_inputs(self, wildcards: Any) -> list[str]:
        figures = [run.path(paths.report.RUN_FIGURE, figure=name) for run in self.detailed for name in RUN_FIGURES]
        shown = (COMPARISON_FIGURES, self.mapped), (GAUGE_FIGURES, self.scored), (NETWORK_FIGURES, self._gauges)
        figures += [paths.report.FIGURE.format(figure=name) for names, wanted in shown if wanted for name in names]
        figures += [paths.report.EVENT_FIGURE.format(period=name) for name in self.events]
        tables = [run.r_table(name) for run in self.mapped for name in (*self._area_tables, *RUN_TABLES)]
        tables += [run.r_table(name) for run in self.detailed for name in DETAILED_TABLES]
        tables += [paths.report.EVENT_TOTALS.format(period=name) for name in self.events]
        if self.mapped:
            tables += [paths.validation.ENVELOPE_SHIFTS, *self.comparison_inputs(wildcards)]
        if self.scored:
            tables += [paths.validation.ALL_ANNUAL_ERRORS, paths.validation.ALL_STATION_ERRORS]
            tables += self.score_inputs(wildcards)
        if self._gauges:
            tables += [paths.gauges.RECORDS, *paths.best.TABLES]
            figures += [paths.best.FIGURE.format(figure=name, kind="png") for name in paths.best.FIGURES]
        noted = [path for own in self._noted().values() for path in own]
        branches = [path for plan in self._merges.values() for path in plan.targets]
        branches += [path for plan in self._generators.values() for path in plan.targets]
        return list(dict.fromkeys([*figures, *tables, *noted, *self._truth, *branches]))

    def outline(self, _wildcards: Any) -> str:
        """As one string, which Snakemake does not search through."""
        outline = Outline(
            config=self._config.model_dump(mode="json", by_alias=True, exclude_none=True),
            methods={run.method: self._config.method(run.method).params() for run in self.runs},
            runs=self.scored,
            mapped=self.mapped,
            detailed=self.detailed,
            events=list(self.events),
            merges={plan.folder: plan.figures for plan in self._merges.values()},
            generators={
                folder: [path for path in plan.figures if path.startswith(f"{folder}/")]
                for plan in self._generators.values()
                for folder in plan.folders
            },
            noted=self._noted(),
            notes={name: plan.notes for name, plan in self._products.items()} | {"snow": self._snow.notes},
            inputs=self._inputs(),
        )
        return json.dumps(vars(outline), ensure_ascii=False)

    def memory_mb(self, _wildcards: Any) -> float:
        """A few copies of every year's map."""
        plans = self._products.values()
        values = [plan.grid.width * plan.grid.height * len(plan.years) for plan in plans if plan.grid]
        return 1000 + 40e-6 * max(values, default=0)

    @property
    def _area_tables(self) -> list[str]:
        return [f"{kind}_{name}" for kind in ("area", "zones")[: 1 + bool(self.polygons)] for name in AREA_TABLES]

    @property
    def _truth(self) -> list[str]:
        return [paths.demo.TRUE_MEAN] if self._config.demo and self.mapped else []

    def _noted(self) -> dict[str, list[str]]:
        """The results that may carry warnings, by what they are about."""
        noted = {"best map": [paths.best.SCORES, paths.best.MAP, paths.best.RUSLE_ABOUT] if self._gauges else []}
        noted |= {run.label: self._noted_of(run) for run in self.runs}
        at_gauges = [paths.gauges.QUALITY, paths.erosivity.STATION_YEARS, paths.erosivity.STATION_MEANS]
        noted["gauges"] = at_gauges if self._gauges else []
        for name in dict.fromkeys(run.product for run in self.runs):
            product = self._products[name]
            area = [paths.rasters.STUDY_AREA.format(product=name)] if product.grid else []
            series = [*product.sampled(), *product.at_stations()] if self._gauges else []
            noted[name] = [*area, *product.cubes(), *series]
        years = {year for run in self.mapped for year in self._products[run.product].years}
        noted["snow"] = sorted({cube for year in years for cube in self._snow.cubes(year)})
        return noted

    def _noted_of(self, run: Run) -> list[str]:
        files = [run.path(paths.trends.BREAKS)]
        if run in self.mapped:
            tables = [*(name for name in self._area_tables if "summary" in name), *RUN_TABLES]
            files += [run.path(paths.erosivity.MEAN_30MIN), *self._yearly(run, paths.erosivity.ANNUAL)]
            files += map(run.r_table, [*tables, *(DETAILED_TABLES if run in self.detailed else ())])
            files += self._gauge_weights(run)
            if self._config.method(run.method).has_annual_guards:
                files += self._yearly(run, paths.calibration.ANNUAL_FACTOR)
        return [*files, *self._models([run]), run.path(paths.validation.METRICS)] if self._gauges else files

    def _gauge_weights(self, run: Run) -> list[str]:
        follows = self._config.method(run.method).follow_gauges
        return self._yearly(run, paths.calibration.GAUGE_WEIGHT) if follows else []

    def _inputs(self) -> dict[str, list[str]]:
        """The users' files, by config key."""
        inputs = {"gauges": self._gauges.files if self._gauges else []}
        for name, product in self._products.items():
            inputs[f"products.{name}.rasters"] = files_of(product.sources)
            inputs[f"products.{name}.at_stations"] = files_of(list(product.point_tables.values()))
        if self._snow.catalog:
            inputs[str(self._snow.kind)] = files_of(self._snow.catalog.sources)
        inputs |= {key: files_of(sources) for key, sources in self._best.users_maps.items()}
        inputs |= {
            "elevation": files_of(self._calibration.elevation),
            "zones": [self.polygons] if self.polygons else [],
        }
        inputs |= {f"merge.{name}": files_of(plan.sources) for name, plan in self._merges.items()}
        inputs |= {f"generator.{name}": files_of(plan.sources) for name, plan in self._generators.items()}
        return {key: files for key, files in inputs.items() if files}

    def _mapped_inputs(self, run: Run) -> list[str]:
        tables = run.r_table("area_annual"), run.r_table("area_summary")
        return [run.path(paths.erosivity.MEAN_30MIN), *tables, *self._yearly(run, paths.erosivity.STORM_STATISTICS)]

    def _yearly(self, run: Run, path: str) -> list[str]:
        return [run.path(path, year=year) for year in self._products[run.product].years]

    def _models(self, runs: list[Run]) -> list[str]:
        return [run.path(paths.calibration.MODEL) for run in runs if self._corrects(run)]

    def _corrects(self, run: Run) -> bool:
        return self._config.method(run.method).mapping != "none"

    def _detailed(self, product: str) -> Run:
        runs = [run for run in self.mapped if run.product == product]
        return min(runs, key=lambda run: (run.method != self._config.report.method, not self._corrects(run)))

    def _check(self) -> None:
        report, built = self._config.report, [run.method for run in self.runs]
        if report.method and report.method not in built:
            problem = f"no product lists the method '{report.method}'"
            raise InputError(
                "config, report.method", problem, nearest_of(report.method, built) if built else "Drop it."
            )
        if self.events and not self.scored:
            raise InputError(
                "config, report.events", "events need gauges and a product", "Add them, or drop the events."
            )
        if self.polygons and not (self.mapped or self._gauges):
            raise InputError(
                "config, zones", "zones need gauges or a product with rasters", "Add one, or drop the zones."
            )


def _polygon_file(config: Config, inventory: Inventory) -> str:
    assert config.zones
    first, *others = inventory.find(config.zones.polygons, "zones")
    if others or first.member:
        raise InputError(
            "config, zones", "the polygons must be one file, outside a ZIP", "Name a GeoJSON or GeoPackage."
        )
    return first.path


def _event_name(event: Event) -> str:
    """Safe as a file's name, and the same whatever other events there are."""
    station = re.sub(r"[^\w-]+", "_", event.station)[:40]
    mark = "" if station == event.station else f"-{zlib.crc32(event.station.encode()):08x}"
    return f"{station}{mark}_{event.start}_{event.last_day}"
