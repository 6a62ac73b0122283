"""The settings of storm erosivity."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, model_validator

from rainfactor.config.base import Section

# What each named definition changes in the defaults below.
DEFINITIONS: dict[str, dict[str, Any]] = {
    "specification": {},
    "handbook": {"storms": "rusle", "min_i30_mm_h": 25.4, "min_15_minutes_mm": 6.35},
    "rusle2": {"energy": "rusle2", "storms": "rusle", "min_i30_mm_h": 25.4},
    "rist": {"lull_mm": 0.01, "min_i30_mm_h": 25.4, "min_15_minutes_mm": 6.35},
}
DEFINING_KEYS = ("energy", "storms", "gap_hours", "lull_mm", "min_depth_mm", "min_i30_mm_h", "min_15_minutes_mm")


class Erosivity(Section):
    definition: Literal["specification", "handbook", "rusle2", "rist"] = "specification"
    """Sets the defaults of the next seven keys. Those shown are `specification`'s; docs/methods.md has the others."""
    energy: Literal["brown_foster", "rusle2", "usle"] = "brown_foster"
    """MJ ha⁻¹ per mm at i mm/h. `brown_foster` is 0.29 (1 − 0.72 exp(−0.05 i)), and `rusle2` has 0.082 for 0.05.
    `usle` is 0.119 + 0.0873 log₁₀ i, and 0.283 above 76 mm/h."""
    storms: Literal["hourly_gap", "rusle"] = "hourly_gap"
    """The rule that parts storms. `rusle` is the handbook's rule, and `hourly_gap` is not."""
    gap_hours: float = Field(default=6, gt=0, le=48)
    """The lull that ends a storm."""
    lull_mm: float = Field(default=1.27, gt=0)
    """A lull is below this: per hour for `hourly_gap`, over the whole gap for `rusle`."""
    min_depth_mm: float = Field(default=12.7, ge=0)
    """A storm counts from this depth."""
    min_i30_mm_h: float = Field(default=25, ge=0)
    """A smaller storm counts with an I30 above this."""
    min_15_minutes_mm: PositiveFloat | None = None
    """A smaller storm also counts with this much in 15 minutes, where steps are that short."""
    snow_below_c: float = 1.0
    """With `temperature`: a storm is snow if its peak falls on a day with a mean under this."""
    time_step_factor: float = Field(default=1, gt=0)
    """Multiplies EI30 of every product that has no factor of its own. `r_factor_30min.tif` does not need it."""
    min_year_share: float = Field(default=0.95, gt=0, le=1)
    """A year enters means and trends when its data cover this share of the erosivity to be expected in it."""

    @model_validator(mode="before")
    @classmethod
    def _from_definition(cls, given: Any) -> Any:
        return DEFINITIONS.get(str(given.get("definition")), {}) | given if isinstance(given, dict) else given

    def under(self, definition: str) -> "Erosivity":
        """A named definition unchanged, with these settings' snow, factor and completeness."""
        kept = {key: value for key, value in self.params().items() if key not in DEFINING_KEYS}
        return Erosivity.model_validate(kept | {"definition": definition})

    @property
    def named(self) -> str | None:
        """The named definition that these settings equal, whichever keys they were given by."""
        own = self.params(*DEFINING_KEYS)
        return next((name for name in DEFINITIONS if self.under(name).params(*DEFINING_KEYS) == own), None)
