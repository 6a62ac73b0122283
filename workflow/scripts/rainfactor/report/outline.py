"""What a report is made of. Light in imports, since the Snakefile reads it."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from rainfactor import paths

RUN_FIGURES: tuple[str, ...] = ("mean_r", "annual_maps", "area_series", "monthly_cycle", "storm_maps")
RUN_FIGURES += ("uncertainty_maps", "map_against_stations", "trend_maps", "difference_maps")
COMPARISON_FIGURES = ("r_side_by_side", "r_series", "grid_envelope", "gauge_weights")
SCORE_FIGURES = ("score_boxes", "gauge_erosivity", "monthly_scatter", "daily_quantiles", "extreme_years")
STATION_TOTAL_FIGURES = ("station_years", "station_errors", "station_ratios")
NETWORK_TOTAL_FIGURES = ("error_spread", "network_ratios")
GAUGE_FIGURES = (*SCORE_FIGURES, *STATION_TOTAL_FIGURES, *NETWORK_TOTAL_FIGURES)
NETWORK_FIGURES = ("station_map", "schedules", "completeness", "station_r", "station_r_years")


class Run(NamedTuple):
    """A product under a method."""

    product: str
    method: str

    def path(self, template: str, **others: Any) -> str:
        """One of `rainfactor.paths`, under this product and method."""
        return template.format(product=self.product, method=self.method, **others)

    def r_table(self, name: str) -> str:
        return self.path(paths.erosivity.PRODUCT_TABLE, name=name)

    def r_map(self, name: str) -> str:
        return self.path(paths.erosivity.PRODUCT_MAP, name=name)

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
