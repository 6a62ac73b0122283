"""The gauges as the Snakefile sees them: which stations there are, and what reading them needs."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.core.grid import Grid
from rainfactor.gauges.coordinates import on_rasters
from rainfactor.planning.inventory import Inventory
from rainfactor.readers.gauges.station_ids import (
    describe_gauge_file,
    describe_station_list,
    is_safe_id,
    listed_as,
    no_usable_station,
    spelling_of,
)
from rainfactor.readers.sources import files_of

CUBES_TO_SETTLE_AXES = 6


class GaugePlan:
    """`station_ids` are those with rows. One that turns out unusable is absent from the store, and in `set_aside`."""

    def __init__(self, config: Config, products: Mapping[str, Any], inventory: Inventory) -> None:
        assert config.gauges
        self.settings = settings = config.gauges
        self._products, self._periods_of = products, config.periods_of
        self.station_lists = inventory.find(settings.stations, "gauges.stations") if settings.stations else []
        found = inventory.find(settings.files, "gauges.files")
        self.sources = [source for source in found if source not in self.station_lists]
        layout = json.dumps(settings.params("columns", "encoding", "header_line", "only_rows"))
        described = [inventory.describe(source, describe_gauge_file, layout) for source in self.sources]
        lists = [inventory.describe(source, describe_station_list, settings.encoding) for source in self.station_lists]
        beside = [path for description in described for path in description.get("beside", [])]
        self.files = list(dict.fromkeys([*files_of([*self.sources, *self.station_lists]), *beside]))
        self._xy = self._usable(_stations_of(described), _stations_of(lists))
        self.station_ids = list(self._xy)
        if not self.station_ids:
            raise no_usable_station([description["problem"] for description in described if "problem" in description])

    @property
    def grids(self) -> list[Grid]:
        return list(dict.fromkeys(product.grid for product in self._products.values() if product.grid))

    def cubes_to_settle_axes(self, _wildcards: Any = None) -> list[str]:
        """None, unless X and Y lie on the rasters both ways round: then a few from the training years."""
        xy = np.array([pair for pair in self._xy.values() if pair])
        if self.settings.x_is or not len(xy) or not _fits_both_ways(xy, self.grids):
            return []
        products = [product for product in self._products.values() if product.grid]
        product = max(products, key=lambda product: _fits_both_ways(xy, [product.grid]))
        cubes = product.unscreened_cubes(self._periods_of(product.name).train)
        picks = np.linspace(0, len(cubes) - 1, min(len(cubes), CUBES_TO_SETTLE_AXES)).round().astype(int)
        return [cubes[index] for index in picks]

    def series_to_compare(self, _wildcards: Any = None) -> dict[str, list[str]]:
        """Each product at the stations, by the product's name."""
        return {name: product.at_stations() for name, product in self._products.items()}

    def files_to_compare(self, _wildcards: Any = None) -> list[str]:
        return [path for paths in self.series_to_compare().values() for path in paths]

    def memory_mb(self, _wildcards: Any = None) -> int:
        """Sixty years of four readings a day take 3 MB; a table takes several times its size while it is parsed."""
        sizes_mb = [Path(path).stat().st_size / 1e6 for path in self.files if Path(path).exists()]
        return int(500 + 3 * len(self.station_ids) + 3 * sum(sizes_mb) + 15 * max(sizes_mb, default=0))

    def minutes(self, _wildcards: Any = None) -> int:
        return 5 + len(self.station_ids) // 100

    def _usable(self, stations: dict[str, Any], listed: dict[str, Any]) -> dict[str, Any]:
        """Each station's X and Y, if their order is open."""
        matches = listed_as(stations, listed)
        spelt = {
            spelling_of(key, matches): listed[matches[key]] if key in matches else xy for key, xy in stations.items()
        }
        return {key: xy for key, xy in spelt.items() if is_safe_id(key) and not self.settings.excludes(key)}


def gauge_files(years: Iterable[int]) -> list[str]:
    """The stations, and their reports in these years: for `GaugeStore`."""
    return [paths.gauges.PLACES, *(paths.gauges.YEAR.format(year=year) for year in sorted(set(years)))]


def _stations_of(descriptions: list[dict[str, Any]]) -> dict[str, Any]:
    return {key: xy for description in descriptions for key, xy in description["stations"].items()}


def _fits_both_ways(xy: np.ndarray, grids: list[Grid]) -> bool:
    return bool(on_rasters(xy[:, 0], xy[:, 1], grids).any() and on_rasters(xy[:, 1], xy[:, 0], grids).any())
