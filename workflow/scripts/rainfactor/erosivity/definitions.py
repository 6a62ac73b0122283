"""How much an area's mean R moves under each named definition."""

from collections.abc import Iterator

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.erosivity.layers import DEFINITION_LAYERS
from rainfactor.erosivity.products import Layers

COLUMNS = ("definition", "chosen", "r_factor", "change_pct", "description")
OWN = "own"
DESCRIPTIONS = {
    "specification": "Brown and Foster's energy, and storms by `hourly_gap`, which is not the handbook's rule.",
    "handbook": (
        "The RUSLE handbook: Brown and Foster's energy, and storms that part where 6 hours bring under 1.27 mm. "
        "Its 6.35 mm in 15 minutes counts only on steps that short."
    ),
    "rusle2": "RUSLE2's energy, and storms that part where 6 hours bring under 1.27 mm.",
    "rist": "For comparing with RIST: Brown and Foster's energy, and storms that part after 6 dry hours.",
    OWN: "This project's own settings under `erosivity`.",
}


def definition_rows(layers: Layers, area_km2: np.ndarray, settings: Erosivity) -> Iterator[tuple]:
    """`layers` holds the mean `r_factor`, and a mean under the name of each definition."""
    mapped, chosen = ~np.isnan(layers["r_factor"]), settings.named or OWN

    def area_mean(band: str) -> float:
        return float(np.average(layers[band][mapped], weights=area_km2[mapped])) if mapped.any() else np.nan

    own = area_mean("r_factor")
    for name, description in DESCRIPTIONS.items():
        if name == chosen:
            yield name, True, own, 0.0, description
        elif name in DEFINITION_LAYERS:
            yield name, False, area_mean(name), 100 * (area_mean(name) / own - 1) if own else np.nan, description
