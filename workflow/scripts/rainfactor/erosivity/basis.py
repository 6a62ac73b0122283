"""What a file says of its R: the time step that it rests on, and what its range means."""

from collections.abc import Mapping
from typing import Any

# The tables' columns that are proportional to R.
PROPORTIONAL = ("r_factor", "low", "high", "r", "lowest_r", "highest_r", "density", "difference", "r_first", "r_second")
PROPORTIONAL_SLOPES = ("slope_per_year", "slope_low_per_year", "slope_high_per_year")
RANGE_OF_MEAN = (
    "low and high bound the long-term mean of this series with 95 % chance, from the choice of years alone. They "
    "leave out the errors of the method, which uncertainty.tif includes."
)
RANGE_OF_RECORDER = "A recorder's mean R in the cell, over the same years, lies from low to high with 95 % chance."
RANGE_OF_DIFFERENCE = "low and high bound the difference with 95 % chance, from the choice of years alone."
RANGE_OF_SLOPE = "slope_low_per_year and slope_high_per_year bound the trend's slope with 95 % chance."
RANGE_OF_MONTHS = "lowest_r and highest_r are the month's least and greatest R among the counted years."
OF_GAUGES = (
    "r_factor and r_01 … r_12 rest on steps of step_minutes, and r_factor_30min on 30-minute steps. "
    "time_step_factor is not applied."
)


def basis_label(step_minutes: int, time_step_factor: float = 1) -> str:
    """As in "R at …"."""
    return f"{step_minutes}-minute steps" + f" × {time_step_factor:g} (time_step_factor)" * (time_step_factor != 1)


def own_basis(about: Mapping[str, Any]) -> dict[str, Any]:
    """The entry `basis` for a file of a run, from its `step_minutes` and `erosivity`."""
    return {"basis": basis_label(about["step_minutes"], about["erosivity"]["time_step_factor"])}


def both_bases(converted: Mapping[str, Any]) -> dict[str, Any]:
    """With the way to the 30-minute basis, from what the run's 30-minute map says of itself."""
    to_30min = f"Multiply R by from_mean, {converted['from_mean']:.4g}. Columns that end in _30min are multiplied."
    return own_basis(converted) | {"from_mean": converted["from_mean"], "to_30_minutes": to_30min}


def with_30min_columns(table: Any, from_mean: float) -> Any:
    """A DataFrame with the added columns last, since scripts may read the others by place."""
    names = [name for name in table if name in (*PROPORTIONAL, *PROPORTIONAL_SLOPES)]
    return table.assign(**{f"{name}_30min": from_mean * table[name] for name in names})
