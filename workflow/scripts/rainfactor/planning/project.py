"""A project as the Snakefile sees it: its validated config, and a plan for each of its inputs."""

from collections.abc import Mapping
from typing import Any

from rainfactor.config.model import load_config
from rainfactor.planning.calibration import CalibrationPlan
from rainfactor.planning.gauges import GaugePlan
from rainfactor.planning.generator import GeneratorPlan
from rainfactor.planning.inventory import Description, Inventory
from rainfactor.planning.merge import MergePlan
from rainfactor.planning.rasters import ProductPlan, SnowPlan
from rainfactor.planning.report import ReportPlan


class Project:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.config = config = load_config(given)
        inventory = Inventory(demo_files() if config.demo else {})
        # Merges come first: each adds its cube to the planned files, so that a product can name it.
        self.merges = {name: MergePlan(name, merge, inventory) for name, merge in config.merge.items()}
        self.products = {name: ProductPlan(name, product, inventory) for name, product in config.products.items()}
        self.snow = SnowPlan(config, inventory)
        self.gauges = GaugePlan(config, self.products, inventory) if config.gauges else None
        self.calibration = CalibrationPlan(config, self.products, self.gauges, self.snow, inventory)
        self.generators = {name: GeneratorPlan(name, entry, inventory) for name, entry in config.generator.items()}
        branches = self.merges, self.generators
        self.report = ReportPlan(config, self.products, self.snow, self.gauges, self.calibration, branches, inventory)
        inventory.save()

    @property
    def targets(self) -> list[str]:
        """What the default build makes, besides the report."""
        branches: list[MergePlan | GeneratorPlan] = [*self.merges.values(), *self.generators.values()]
        quality = ["results/gauges/quality.csv"] if self.gauges else []
        truth = ["results/demo/r_factor_scores.csv"] if self.config.demo and self.products else []
        return [*quality, *truth, *self.calibration.targets, *(target for plan in branches for target in plan.targets)]


def demo_files() -> dict[str, Description]:
    from rainfactor.demo import archive, radar  # users' projects never need these

    return archive.planned_files() | radar.planned_files()
