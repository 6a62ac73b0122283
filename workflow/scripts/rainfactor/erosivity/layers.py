"""The bands and columns of the files of R, and what each file says of its time step and its range."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

BASIS_MINUTES = 30  # the step of the European and global R maps
R_UNITS = "MJ mm ha-1 h-1 yr-1"
MONTH_LAYERS = tuple(f"r_{month:02d}" for month in range(1, 13))
# Every map has these. `rist` is left to those who choose it, since its storms run on through drizzle and cost more.
DEFINITION_LAYERS = {name: f"r_{name}" for name in ("specification", "handbook", "rusle2")}
LAYER_UNITS = {
    "r_factor": R_UNITS,
    "data_share": "1",
    "precipitation_mm": "mm",
    "negative_steps": "1",
    "storms": "1",
    "largest_i30_mm_h": "mm/h",
    "snow_data_share": "1",
    **dict.fromkeys(MONTH_LAYERS, "MJ mm ha-1 h-1"),
    "erosive_share": "1",
    **dict.fromkeys(DEFINITION_LAYERS.values(), R_UNITS),
}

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
STATION_BASIS = (
    "r_factor and r_01 … r_12 rest on steps of step_minutes, and r_factor_30min on 30-minute steps. "
    "time_step_factor is not applied."
)
SHARE_LAYERS = tuple(f"share_{month:02d}" for month in range(1, 13))
PRODUCT_UNITS = {
    "monthly_r": {band: LAYER_UNITS[band] for band in MONTH_LAYERS},
    "monthly_share": dict.fromkeys(SHARE_LAYERS, "%"),
    "storm_count": {"storms": "yr-1"},
    "largest_i30": {"largest_i30_mm_h": "mm/h", "mean_annual_largest_i30_mm_h": "mm/h"},
    "density": {"density": "MJ ha-1 h-1", "precipitation_mm": "mm"},
    "variation": {"cv_pct": "%"},
    "trend": {
        "slope_per_year": f"{R_UNITS} per year",
        "slope_pct_per_decade": "% of the mean",
        "p_value": "1",
        "q_value": "1",
        "significant": "1",
        "years": "1",
        "slope_low_per_year": f"{R_UNITS} per year",
        "slope_high_per_year": f"{R_UNITS} per year",
        "autocorrelation": "1",
    },
    "definitions": dict.fromkeys(DEFINITION_LAYERS, R_UNITS),
    "mean_interval": {"r_factor": R_UNITS, "low": R_UNITS, "high": R_UNITS},
}
AREA_TABLES = ("annual", "monthly", "summary")
RANGES = {
    "mean_interval": {"range": RANGE_OF_MEAN},
    "trend": {"range": RANGE_OF_SLOPE},
    "summary": {"range": f"{RANGE_OF_MEAN} {RANGE_OF_SLOPE}"},
    "monthly": {"range": RANGE_OF_MONTHS},
}
AREA_UNITS = {
    "r_factor, low, high": R_UNITS,
    "r, lowest_r, highest_r": "MJ mm ha-1 h-1",
    "slope_*per_year": f"{R_UNITS} per year",
    "density": "MJ ha-1 h-1",
    "storms": "yr-1",
    "*_share": "1",
}
ERROR_SOURCES = ("storms", "tables", "interpolation", "peaks")
UNCERTAINTY_UNITS = {
    **dict.fromkeys(("r_factor", "low", "high"), R_UNITS),
    **dict.fromkeys(ERROR_SOURCES, "standard deviation of ln R"),
}
ASSESSMENT_UNITS = {
    "r_factor*, low*, high*": R_UNITS,
    "gauge_r, map_r": f"{R_UNITS}, on the 30-minute basis",
    ", ".join(ERROR_SOURCES): "standard deviation of ln R",
    "correlation, error_factor*": "1",
}


def counted_share(layers: Mapping[str, np.ndarray]) -> np.ndarray:
    """What `min_year_share` is compared with. Version 0.1 stored only the share of the steps."""
    return layers.get("erosive_share", layers["data_share"])


def with_all_layers(layers: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Stored statistics of any version, with NaN for the definitions that version 0.1 did not map."""
    unknown = dict.fromkeys(DEFINITION_LAYERS.values(), np.full_like(layers["r_factor"], np.nan))
    return {**unknown, **layers, "erosive_share": counted_share(layers)}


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


def complete_mean(
    years: Iterable[tuple[np.ndarray, np.ndarray]], min_year_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """From each year's values and `counted_share`: the mean of each cell's complete years, and their number."""
    total, count = np.zeros(()), np.zeros(())
    for values, share in years:
        complete = share >= np.float32(min_year_share)
        total, count = total + np.where(complete, values, 0), count + complete
    return total / np.where(count > 0, count, np.nan), count


def mean_notes(years: Sequence[Mapping[str, Any]], min_year_share: float) -> list[str]:
    """From what each year's map says about itself."""
    partial = [about["year"] for about in years if not about["complete"]]
    if len(partial) == len(years):
        return [f"No year has data for {min_year_share:.0%} of its erosivity, so the mean R map is empty."]
    note = f"The mean leaves out {', '.join(partial)}, with data for under {min_year_share:.0%} of the erosivity."
    return [note] if partial else []
