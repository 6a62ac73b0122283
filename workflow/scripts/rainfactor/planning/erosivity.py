"""What each job from stacks to R maps reads. Methods take a rule's wildcards."""

from collections.abc import Callable, Mapping
from typing import Any

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.planning.calibration import CalibrationPlan, Files, of_run
from rainfactor.planning.rasters import ProductPlan, SnowPlan


class ErosivityPlan:
    def __init__(
        self, config: Config, products: Mapping[str, ProductPlan], snow: SnowPlan, calibration: CalibrationPlan
    ) -> None:
        self._config, self._products, self._snow, self._calibration = config, products, snow, calibration

    @property
    def targets(self) -> list[str]:
        targets = []
        for name, method in self._calibration.runs:
            run, product = {"product": name, "method": method}, self._products[name]
            if product.grid:
                targets += [paths.erosivity.MEAN.format(**run)]
                targets += [paths.erosivity.ANNUAL.format(**run, year=year) for year in product.years]
        return targets

    def settings(self, wildcards: Any) -> dict[str, Any]:
        return self._config.erosivity.params()

    def year_inputs(self, wildcards: Any) -> Files:
        """The year, and the quarters on both sides into which its storms may reach."""
        product, year = self._calibration.with_rasters(wildcards), int(wildcards.year)
        self._calibration.require(year, product.years, wildcards)
        quarters = [quarter for quarter in product.quarters if (year - 1, 4) <= quarter <= (year + 1, 1)]
        stacks = [of_run(paths.calibration.STACK, wildcards, quarter=quarter) for quarter in quarters]
        return {"stacks": stacks, "snow": self._snow.cubes(year)}

    def each_year(self, path: str, of_the_mean: bool = False) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            years = self._calibration.with_rasters(wildcards).years
            years = self._config.periods.mean_years(years) if of_the_mean else years
            return [of_run(path, wildcards, year=year) for year in years]

        return files
