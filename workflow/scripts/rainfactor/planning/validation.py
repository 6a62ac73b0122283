"""What each job that scores a method reads. Methods take a rule's wildcards."""

from collections.abc import Mapping
from typing import Any

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.planning.calibration import CalibrationPlan, Files, archive_inputs
from rainfactor.planning.rasters import ProductPlan


class ValidationPlan:
    def __init__(self, config: Config, products: Mapping[str, ProductPlan], calibration: CalibrationPlan) -> None:
        self._config, self._products, self._calibration = config, products, calibration

    @property
    def targets(self) -> list[str]:
        runs = self._calibration.runs
        envelopes = [
            paths.validation.GRID_ENVELOPE.format(product=name, method=method)
            for name, method in runs
            if self._products[name].grid
        ]
        return [*([paths.validation.ALL_SCORES] if runs and self._config.gauges else []), *envelopes]

    def held_out_years(self, wildcards: Any) -> list[int]:
        return self._config.periods_of(wildcards.product).held_out_years(self._calibration.years(wildcards))

    def grid(self, wildcards: Any) -> dict[str, Any] | None:
        grid = self._products[wildcards.product].grid
        return grid.to_json() if grid else None

    def inputs(self, wildcards: Any) -> Files:
        product, plan = self._products[wildcards.product], self._calibration
        temperatures = plan.temperatures(plan.years(wildcards))
        others = {"model": plan.model_file(wildcards), "temperatures": temperatures}
        return archive_inputs([paths.gauges.RECORDS], product.at_stations(), product.sampled()) | others
