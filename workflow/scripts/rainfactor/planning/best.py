"""What the jobs of the best map, of RUSLE's inputs and of the paper read."""

from collections.abc import Mapping
from typing import Any

from rainfactor import paths
from rainfactor.config.model import Config
from rainfactor.core.errors import InputError
from rainfactor.planning.calibration import CalibrationPlan, Files
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan
from rainfactor.readers.sources import Source, files_of

CELLS_AROUND_STATIONS, USUAL_YEARS = 200**2, 60


class BestPlan:
    """There is a best map wherever there are gauges."""

    def __init__(
        self, config: Config, products: Mapping[str, ProductPlan], calibration: CalibrationPlan, inventory: Inventory
    ) -> None:
        self._config, self._products = config, products
        if not config.gauges and (config.best.grid or config.best.covariates or config.rusle.grid):
            raise InputError("config", "best and rusle need gauges", "Add gauges.files, or drop those keys.")
        self._runs = [(name, method) for name, method in calibration.runs if products[name].grid]
        self._grid = _one_file(config.best.grid, "best.grid", inventory)
        self.rusle_grid = _one_file(config.rusle.grid, "rusle.grid", inventory)
        self._covariates = {
            name: inventory.find(files, f"best.covariates.{name}") for name, files in config.best.covariates.items()
        }

    @property
    def targets(self) -> list[str]:
        """The report asks for the figures."""
        return [paths.best.DEPOSIT] if self._config.gauges else []

    @property
    def users_maps(self) -> dict[str, list[Source]]:
        """By config key."""
        maps = {f"best.covariates.{name}": sources for name, sources in self._covariates.items()}
        return {
            key: own for key, own in (maps | {"best.grid": self._grid, "rusle.grid": self.rusle_grid}).items() if own
        }

    def evidence(self, _wildcards: Any = None) -> dict[str, Any]:
        """The files of `best.sources.Sources`, as plain values."""
        return {
            "station_years": paths.erosivity.STATION_YEARS,
            "station_means": paths.erosivity.STATION_MEANS,
            "quality": paths.gauges.QUALITY,
            "products": {f"{product}/{method}": self._run_files(product, method) for product, method in self._runs},
            "covariates": {name: [list(source) for source in sources] for name, sources in self._covariates.items()},
            "grid": [list(source) for source in self._grid],
            "periods": self._config.periods.params("mean"),
        }

    def evidence_inputs(self, _wildcards: Any = None) -> Files:
        runs = [self._run_files(*run) for run in self._runs]
        return {
            "gauges": [paths.erosivity.STATION_YEARS, paths.erosivity.STATION_MEANS, paths.gauges.QUALITY],
            "products": [path for run in runs for path in (run["mean"], run["left_out"], *run["years"])],
            "maps": files_of([*self._grid, *(source for own in self._covariates.values() for source in own)]),
        }

    def memory_mb(self, _wildcards: Any = None) -> float:
        """Every year of each product and of the map is held. A grid of the user's own is not opened here."""
        plans = [self._products[name] for name, _ in self._runs]
        cells = [plan.grid.width * plan.grid.height for plan in plans if plan.grid]
        years = max([USUAL_YEARS * (not plans), *(len(plan.years) for plan in plans)])
        own_cells = 1_000_000 if self._grid else max(cells, default=CELLS_AROUND_STATIONS)
        return 900 + years * (8 * sum(cells) + 40 * own_cells) / 1e6

    def _run_files(self, product: str, method: str) -> dict[str, Any]:
        run = {"product": product, "method": method}
        return {
            "mean": paths.erosivity.MEAN_30MIN.format(**run),
            "left_out": paths.validation.EROSIVITY.format(**run),
            "years": [paths.erosivity.STORM_STATISTICS.format(**run, year=y) for y in self._products[product].years],
        }


def _one_file(pattern: str | None, key: str, inventory: Inventory) -> list[Source]:
    found = inventory.find(pattern, key) if pattern else []
    if len(found) > 1:
        raise InputError(f"config, {key}", f"it names {len(found)} files", "Name one raster.")
    return found
