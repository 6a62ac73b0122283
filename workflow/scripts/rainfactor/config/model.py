"""The whole config, and its loading with errors that say how to mend it."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from rainfactor.config.base import Files, Name, Section, nearest_of
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.gauges import Gauges
from rainfactor.config.generator import Generator
from rainfactor.config.merge import Merge
from rainfactor.config.methods import DOCUMENTED_GUARDS, PRESETS, Method
from rainfactor.config.periods import Periods
from rainfactor.config.products import LiquidMasks, Product, Temperature
from rainfactor.config.results import Best, Report, Rusle, Zones
from rainfactor.core.errors import InputError

UNION_BRANCHES = ("str", "float", "constrained-float")
RESERVED_FOLDERS = ("demo", "figures", "gauges", "generator", "merge", "snow", "tables")


class Config(Section):
    gauges: Gauges | None = None
    """The rain gauges that products are calibrated against."""
    products: dict[Name, Product] = Field(default_factory=dict)
    """Gridded precipitation, under names of your choice."""
    methods: dict[Name, Method] = Field(default_factory=dict)
    """Your own methods: `base`, the name of a preset, and the settings that differ from it."""
    periods: Periods = Periods()
    """Each is `[first year, last year]`."""
    temperature: Temperature | None = None
    """Air temperature, to leave snow out of R."""
    liquid_masks: LiquidMasks | None = None
    """Masks of the steps with rain, instead of `temperature`."""
    elevation: Files | None = None
    """A raster of elevation in metres, for `kriging_drift`."""
    erosivity: Erosivity = Erosivity()
    """Storms and their energy."""
    best: Best = Best()
    """The best map, in `results/best/`."""
    rusle: Rusle = Rusle()
    """RUSLE's inputs, in `results/rusle/`."""
    zones: Zones | None = None
    """Polygons to average annual R over."""
    report: Report = Report()
    """What the report shows in detail."""
    merge: dict[Name, Merge] = Field(default_factory=dict)
    """Radar–gauge merging, an entry for each event."""
    generator: dict[Name, Generator] = Field(default_factory=dict)
    """Stochastic daily fields, an entry for each network."""
    demo: bool = False
    """Make the synthetic archive under `results/demo/`."""

    def periods_of(self, product: str) -> Periods:
        return self.periods.changed_by(self.products[product].periods)

    def method(self, name: str) -> Method:
        return self.methods.get(name) or Method(**PRESETS[name])

    @property
    def snow(self) -> Temperature | LiquidMasks | None:
        """Masks are exported beside the rain, so they share its stamp where all products agree on one."""
        stamps = {p.stamp or ("start" if p.kind == "imerg" else "end") for p in self.products.values() if p.rasters}
        if self.liquid_masks and not self.liquid_masks.stamp and len(stamps) == 1:
            return self.liquid_masks.model_copy(update={"stamp": stamps.pop()})
        return self.temperature or self.liquid_masks

    @property
    def method_names(self) -> list[str]:
        return [*PRESETS, *self.methods]

    @model_validator(mode="before")
    @classmethod
    def _masks_under_temperature(cls, given: Any) -> Any:
        """`temperature: {liquid_masks: …}` and `liquid_masks: FILES` both mean `liquid_masks: {rasters: FILES}`."""
        if not isinstance(given, dict):
            return given
        given = dict(given)
        if isinstance(given.get("temperature"), dict) and list(given["temperature"]) == ["liquid_masks"]:
            given["liquid_masks"] = given.pop("temperature")["liquid_masks"]
        if isinstance(given.get("liquid_masks"), str | list):
            given["liquid_masks"] = {"rasters": given["liquid_masks"]}
        return given

    @field_validator("methods", mode="before")
    @classmethod
    def _from_presets(cls, methods: Any) -> Any:
        if not isinstance(methods, dict):
            return methods
        return {name: changed_preset(str(name), changes) for name, changes in methods.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.gauges or self.products or self.merge or self.generator):
            raise ValueError("there is nothing to build. Add gauges and products, merge or generator")
        if not self.gauges and any(
            product.methods != ["raw"] or not product.rasters for product in self.products.values()
        ):
            raise ValueError(
                "calibrating needs gauges. Add gauges.files, or give each product rasters and methods: [raw]"
            )
        if self.temperature and self.liquid_masks:
            raise ValueError("temperature and liquid_masks both remove snow. Keep one")
        for name, product in self.products.items():
            if name in RESERVED_FOLDERS:
                raise ValueError(f"results/{name} is taken, so a product cannot be called '{name}'. Rename it")
            for method in product.methods:
                if method not in self.method_names:
                    hint = nearest_of(method, self.method_names)
                    raise ValueError(f"products.{name}.methods has the unknown method '{method}'. {hint}")
                if self.method(method).interpolation == "kriging_drift" and not self.elevation:
                    raise ValueError(f"the method '{method}' uses kriging_drift. Add elevation, a raster in metres")
        return self


def changed_preset(name: str, changes: Any) -> Any:
    if not isinstance(changes, dict):
        return changes
    if name in PRESETS:
        raise ValueError(f"'{name}' is a preset. Call yours something else, with base: {name}")
    changes = dict(changes)
    base = changes.pop("base", "erosive")
    if base not in PRESETS:
        raise ValueError(f"{name} has the unknown base '{base}'. {nearest_of(str(base), list(PRESETS))}")
    guards = dict(PRESETS[base].get("guards", {}))
    if isinstance(changes.get("guards"), dict):
        for guard, change in changes["guards"].items():
            constants = guards.get(guard, DOCUMENTED_GUARDS.get(guard, {}))
            guards[guard] = constants | change if isinstance(change, dict) else constants if change else None
        changes["guards"] = guards
    return PRESETS[base] | changes


def load_config(given: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(dict(given))
    except ValidationError as error:
        problems = dict.fromkeys(describe_problem(problem) for problem in error.errors())
        raise InputError("config", "\n  ".join(problems), "config/README.md lists every key.") from None


def describe_problem(problem: Any) -> str:
    key = ".".join(str(part) for part in problem["loc"] if "[" not in str(part) and part not in UNION_BRANCHES)
    if problem["type"] == "missing":
        return f"{key} is required. Add it"
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}".removeprefix(": ")
    return f"{key}: {problem['msg']}, not {problem['input']!r}"
