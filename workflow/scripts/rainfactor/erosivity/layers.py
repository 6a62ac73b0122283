"""The bands of a year's storm statistics."""

from collections.abc import Mapping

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


def counted_share(layers: Mapping[str, np.ndarray]) -> np.ndarray:
    """What `min_year_share` is compared with. Version 0.1 stored only the share of the steps."""
    return layers.get("erosive_share", layers["data_share"])


def with_all_layers(layers: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Stored statistics of any version, with NaN for the definitions that version 0.1 did not map."""
    unknown = dict.fromkeys(DEFINITION_LAYERS.values(), np.full_like(layers["r_factor"], np.nan))
    return {**unknown, **layers, "erosive_share": counted_share(layers)}
