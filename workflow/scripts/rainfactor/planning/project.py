"""A project as the Snakefile sees it: its validated config, and a plan for each of its inputs."""

from collections.abc import Iterable, Mapping

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.planning.best import BestPlan
from rainfactor.planning.calibration import CalibrationPlan, ValidationPlan
from rainfactor.planning.erosivity import ErosivityPlan
from rainfactor.planning.gauges import GaugePlan
from rainfactor.planning.generator import GeneratorPlan
from rainfactor.planning.inventory import Description, Inventory
from rainfactor.planning.merge import MergePlan
from rainfactor.planning.rasters import ProductPlan, SnowPlan
from rainfactor.planning.report import ReportPlan

# Jobs that take less time than a cluster needs to schedule them. As group jobs they would add up their run times.
ALWAYS_QUICK = (
    "average_erosivity",
    "choose_windows",
    "compare_envelopes",
    "compare_methods",
    "fit_station",  # of one station: the batches of a large network have other rules
    "screen_points",
    "screen_quarter",
    "pool_stations",
    "read_points",
    "split_gauges",
    "tabulate_envelope",
    "tabulate_storms",
)
# What `Decoding.runtime` asks for, up to 50 million values in a quarter.
LEAST_DECODING_MINUTES = 5


class Project:
    """`planned` describes the input files that a rule will make, such as the demo's."""

    def __init__(self, config: Config, planned: Mapping[str, Description]) -> None:
        self.config = config
        inventory = Inventory(planned)
        # Merges come first: each adds its cube to the planned files, so that a product can name it.
        self.merges = {name: MergePlan(name, merge, inventory) for name, merge in config.merge.items()}
        self.products = {
            name: ProductPlan(name, product, inventory, config.periods) for name, product in config.products.items()
        }
        self.snow = SnowPlan(config, inventory)
        self.gauges = GaugePlan(config, self.products, inventory) if config.gauges else None
        self.calibration = CalibrationPlan(config, self.products, self.gauges, inventory, self.snow)
        self.erosivity = ErosivityPlan(config, self.products, self.snow, self.calibration)
        self.validation = ValidationPlan(config, self.products, self.calibration)
        self.best = BestPlan(config, self.products, self.calibration, inventory)
        self.generators = {name: GeneratorPlan(name, entry, inventory) for name, entry in config.generator.items()}
        branches = self.merges, self.generators
        self.report = ReportPlan(
            config, self.products, self.snow, self.gauges, self.calibration, self.best, branches, inventory
        )
        inventory.save()

    @property
    def targets(self) -> list[str]:
        """What the default build makes, besides the report."""
        branches: list[MergePlan | GeneratorPlan] = [*self.merges.values(), *self.generators.values()]
        quality = [paths.gauges.QUALITY] if self.gauges else []
        truth = [paths.demo.SCORES] if self.config.demo and self.products else []
        stages = [*self.calibration.targets, *self.erosivity.targets, *self.validation.targets, *self.best.targets]
        return [*quality, *truth, *stages, *(target for plan in branches for target in plan.targets)]

    @property
    def quick_rules(self) -> list[str]:
        """They run beside Snakemake itself. Daily temperature is quick to decode; hourly of a large region is not."""
        snow = self.snow.decoding
        is_quick = all(snow.runtime(str(quarter)) <= LEAST_DECODING_MINUTES for quarter in snow.parts)
        return [*ALWAYS_QUICK, *(["decode_snow"] if is_quick else [])]

    def calls_for(self, wildcards: Mapping[str, str]) -> bool:
        """Whether the config and the inputs still have all that a result's wildcards name."""
        known: dict[str, Iterable[object]] = {
            "product": self.products,
            "event": self.merges,
            "network": self.generators,
        }
        known["station"] = self.gauges.station_ids if self.gauges else ()
        if product := self.products.get(wildcards.get("product", "")):
            quarters = {*product.quarters, *product.decoding.parts}
            known |= {"method": ("raw", *product.product.methods), "quarter": quarters, "table": product.point_tables}
            known["year"] = {quarter.year for quarter in quarters}
        return all(name not in known or value in map(str, known[name]) for name, value in wildcards.items())
