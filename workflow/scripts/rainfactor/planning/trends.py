"""What the jobs that look for changes over the years read. Methods take a rule's wildcards."""

from collections.abc import Mapping
from typing import Any

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.core.errors import InputError
from rainfactor.planning.calibration import CalibrationPlan, Files
from rainfactor.planning.rasters import ProductPlan
from rainfactor.report.outline import Run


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
