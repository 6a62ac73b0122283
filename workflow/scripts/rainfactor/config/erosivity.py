"""The settings of storm erosivity."""

from typing import Literal

from pydantic import Field

from rainfactor.config.base import Section


class Erosivity(Section):
    energy: Literal["brown_foster", "rusle2", "usle"] = "brown_foster"
    """The law of kinetic energy per mm of rain."""
    storms: Literal["hourly_gap", "rusle"] = "hourly_gap"
    """The rule that parts storms."""
    gap_hours: float = Field(default=6, gt=0, le=48)
    """The lull that ends a storm."""
    lull_mm: float = Field(default=1.27, gt=0)
    """A lull is below this: per hour for `hourly_gap`, over the whole gap for `rusle`."""
    min_depth_mm: float = Field(default=12.7, ge=0)
    """A storm counts from this depth."""
    min_i30_mm_h: float = Field(default=25, ge=0)
    """A smaller storm counts with an I30 above this."""
    snow_below_c: float = 1.0
    """With `temperature`: a storm is snow if its peak falls on a day with a mean under this."""
    time_step_factor: float = Field(default=1, gt=0)
    """Multiplies EI30. 1.5597 is in use for going from 60-minute to 30-minute steps."""
    min_year_share: float = Field(default=0.95, gt=0, le=1)
    """A cell's year enters means and trends from this share of steps with data."""
