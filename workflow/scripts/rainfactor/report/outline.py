"""What a report is made of. Light in imports, since the Snakefile reads it."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from rainfactor import paths

EROSIVITY_FIGURES = ("mean_r", "annual_maps", "area_series", "trend_maps", "monthly_cycle", "storm_maps")
COMPARISON_FIGURES = ("r_side_by_side", "r_series", "grid_envelope")
SCORE_FIGURES = (
    "score_boxes",
    "gauge_erosivity",
    "monthly_scatter",
    "daily_quantiles",
    "station_years",
    "extreme_years",
)
NETWORK_FIGURES = ("station_map", "schedules", "completeness")


class Run(NamedTuple):
    """A product under a method."""

    product: str
    method: str

    def path(self, template: str, **others: Any) -> str:
        """One of `rainfactor.paths`, under this product and method."""
        return template.format(product=self.product, method=self.method, **others)

    def r_product(self, file: str) -> str:
        return f"{self.path(paths.erosivity.PRODUCTS)}/{file}"

    @property
    def label(self) -> str:
        return f"{self.product} · {self.method}"


@dataclass(frozen=True)
class Outline:
    """`merges` and `generators` give each folder's figures. `noted` (files) and `notes` (sentences) go by subject."""

    config: dict[str, Any]
    methods: dict[str, dict[str, Any]]
    runs: list[Run]
    mapped: list[Run]
    detailed: list[Run]
    events: list[str]
    merges: dict[str, list[str]]
    generators: dict[str, list[str]]
    noted: dict[str, list[str]]
    notes: dict[str, list[str]]
    inputs: dict[str, list[str]]

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        return cls(**stored | {key: [Run(*run) for run in stored[key]] for key in ("runs", "mapped", "detailed")})
