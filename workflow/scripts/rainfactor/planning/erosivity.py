"""What each job from stacks to R maps and their trends reads. Methods take a rule's wildcards."""

from collections.abc import Callable, Mapping
from typing import Any

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Quarter
from rainfactor.erosivity.layers import BASIS_MINUTES
from rainfactor.planning.calibration import CalibrationPlan, Files, of_run
from rainfactor.planning.rasters import ProductPlan, SnowPlan
from rainfactor.report.outline import Run

MEANS = paths.erosivity.MEAN, paths.erosivity.MEAN_30MIN, paths.erosivity.UNCERTAINTY


class ErosivityPlan:
    def __init__(
        self, config: Config, products: Mapping[str, ProductPlan], snow: SnowPlan, calibration: CalibrationPlan
    ) -> None:
        self._config, self._products, self._snow, self._calibration = config, products, snow, calibration

    @property
    def targets(self) -> list[str]:
        targets = [paths.erosivity.STATION_YEARS] if self._config.gauges else []
        for name, method in self._calibration.runs:
            run, product = {"product": name, "method": method}, self._products[name]
            if product.grid:
                targets += [path.format(**run) for path in MEANS]
                targets += [paths.erosivity.ANNUAL.format(**run, year=year) for year in product.years]
        return targets

    def settings(self, wildcards: Any) -> dict[str, Any]:
        """With the product's own `time_step_factor`, if it has one."""
        own = self._config.products[wildcards.product].time_step_factor
        return self._config.erosivity.params() | ({"time_step_factor": own} if own else {})

    @property
    def factor_notes(self) -> dict[str, str]:
        """A warning for each product that shares `erosivity.time_step_factor` with one of another step."""
        factor = self._config.erosivity.time_step_factor
        steps = {
            name: plan.step_minutes
            for name, plan in self._products.items()
            if plan.step_minutes and not self._config.products[name].time_step_factor
        }
        if factor == 1 or len(set(steps.values())) < 2:
            return {}
        listed = ", ".join(f"{name} ({minutes} minutes)" for name, minutes in steps.items())
        note = (
            f"erosivity.time_step_factor multiplies R by {factor:g} for products with different steps: {listed}. It "
            "can suit only one step. Set time_step_factor under that product instead, or use r_factor_30min.tif."
        )
        return dict.fromkeys(steps, note)

    def notes(self, wildcards: Any) -> list[str]:
        return [note for name, note in self.factor_notes.items() if name == wildcards.product]

    def conversion_inputs(self, wildcards: Any) -> Files:
        """Recorders can measure the conversion, so the gauges are read if one is needed."""
        needed = self._config.gauges and self._calibration.with_rasters(wildcards).step_minutes != BASIS_MINUTES
        return {"mean": of_run(paths.erosivity.MEAN, wildcards), "gauges": paths.gauges.RECORDS if needed else []}

    def assessment_inputs(self, wildcards: Any) -> Files:
        return {
            "mean_30min": of_run(paths.erosivity.MEAN_30MIN, wildcards),
            "statistics": self.each_year(paths.erosivity.STORM_STATISTICS)(wildcards),
            "station_years": paths.erosivity.STATION_YEARS if self._config.gauges else [],
            "station_means": paths.erosivity.STATION_MEANS if self._config.gauges else [],
        }

    @property
    def station_temperatures(self) -> list[str]:
        """Of every year, since the gauges' years are not known before they are read."""
        return self._calibration.temperatures(sorted({quarter.year for quarter in self._snow.decoding.parts}))

    def quarters(self, wildcards: Any) -> list[str]:
        """The year's, and those on both sides into which its storms may reach."""
        product, year = self._calibration.with_rasters(wildcards), int(wildcards.year)
        self._calibration.require(year, product.years, wildcards)
        return [str(quarter) for quarter in product.quarters if (year - 1, 4) <= quarter <= (year + 1, 1)]

    def year_inputs(self, wildcards: Any) -> Files:
        """The stacks; or, where they are not kept, what it takes to correct the cubes as they are read."""
        quarters, snow = self.quarters(wildcards), {"snow": self._snow.cubes(int(wildcards.year))}
        if self._config.products[wildcards.product].stacks:
            return snow | {"stacks": [of_run(paths.calibration.STACK, wildcards, quarter=q) for q in quarters]}
        return snow | {"stacks": []} | self._calibration.corrected_inputs(wildcards, [*map(Quarter.parse, quarters)])

    def each_year(self, path: str, of_the_mean: bool = False) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            years = self._calibration.with_rasters(wildcards).years
            years = self._config.periods_of(wildcards.product).mean_years(years) if of_the_mean else years
            return [of_run(path, wildcards, year=year) for year in years]

        return files


class TrendPlan:
    def __init__(self, config: Config, products: Mapping[str, ProductPlan], calibration: CalibrationPlan) -> None:
        self._config, self._products, self._calibration = config, products, calibration
        for name, product in products.items():
            periods = config.periods_of(name)
            if product.years and periods.compare and not all(periods.compared_years(product.years)):
                held = f"{product.years[0]}–{product.years[-1]}"
                problem = f"one of the two periods holds none of the years of {name}'s rasters, {held}"
                raise InputError("config, periods.compare", problem, f"Change it, or set products.{name}.periods.")

    def mean_years(self, wildcards: Any) -> list[int]:
        return self._config.periods_of(wildcards.product).mean_years(self._calibration.years(wildcards))

    def asked_periods(self, wildcards: Any) -> list[list[int]]:
        return [list(period) for period in self._config.periods_of(wildcards.product).compare or ()]

    def compared_years(self, wildcards: Any) -> list[list[int]]:
        years = self._calibration.with_rasters(wildcards).years
        return self._config.periods_of(wildcards.product).compared_years(years)

    def break_inputs(self, wildcards: Any) -> Files:
        run = Run(wildcards.product, wildcards.method)
        return {
            "totals": [run.path(paths.validation.ANNUAL)] if self._config.gauges else [],
            "area": [run.r_table("area_annual")] if self._products[run.product].grid else [],
        }

    def difference_inputs(self, wildcards: Any) -> Files:
        run, years = Run(wildcards.product, wildcards.method), self.compared_years(wildcards)
        statistics = [run.path(paths.erosivity.STORM_STATISTICS, year=year) for period in years for year in period]
        return {"statistics": statistics, "area": run.r_table("area_annual")}
