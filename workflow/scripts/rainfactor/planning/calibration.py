"""What each job from pairs to stacks and scores reads. Methods take a rule's wildcards.

A job names only the years that it uses, so adding a year reruns little.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

from rainfactor import paths
from rainfactor.config.methods import Method
from rainfactor.config.model import Config
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import SEASONS, Quarter
from rainfactor.planning.gauges import GaugePlan, gauge_files
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan, SnowPlan

SMALL_GRID_CELLS = 128 * 128

Files = dict[str, Any]

MOST_JOBS = 16


class CalibrationPlan:
    def __init__(
        self,
        config: Config,
        products: Mapping[str, ProductPlan],
        gauges: GaugePlan | None,
        inventory: Inventory,
        snow: SnowPlan | None = None,
    ) -> None:
        self._config, self._products = config, products
        self._warm_quarters = set(snow.decoding.parts) if snow and snow.kind == "temperature" else set()
        self._station_ids = gauges.station_ids if gauges else []
        self.elevation = inventory.find(config.elevation, "elevation") if config.elevation else []
        self.runs = [(name, method) for name, product in config.products.items() for method in product.methods]
        self._method = cache(config.method)
        self._fit_inputs = cache(self._list_fit_inputs)
        for name, method in self.runs:
            self._check_years(name, self._method(method))

    @property
    def targets(self) -> list[str]:
        targets = []
        for name, method in self.runs:
            run = {"product": name, "method": method}
            mapping, product = self._method(method).mapping, self._products[name]
            if mapping != "none":
                targets += [
                    paths.calibration.TABLE.format(**run, station=station, season=season)
                    for station in self._station_ids
                    for season in SEASONS
                ]
            if product.grid:
                kept = product.quarters if product.product.stacks else []
                targets += [paths.calibration.STACK.format(**run, quarter=quarter) for quarter in kept]
                if mapping != "none":
                    grid = paths.calibration.PERCENTILE_GRID if mapping == "wet_day" else paths.calibration.LEVELS_GRID
                    targets += [grid.format(**run, season=season, level=50) for season in SEASONS]
        return targets

    @property
    def window_years(self) -> list[int]:
        """Schedules change, so only the years that some product trains on choose the windows."""
        plans, periods = self._products.items(), self._config.periods_of
        trained = {year for name, plan in plans for year in periods(name).training_years(plan.station_years)}
        return sorted(trained or {year for _, plan in plans for year in plan.station_years})

    @cached_property
    def product_years(self) -> list[int]:
        """All in which any product has a step."""
        plans = self._products.values()
        stamped = (quarter.year for plan in plans for quarter in plan.decoding.parts)
        return sorted({*stamped, *(year for plan in plans for year in (*plan.years, *plan.station_years))})

    def gauges_in(self, years: Iterable[int]) -> list[str]:
        return gauge_files(set(years).intersection(self.product_years))

    def of_all_runs(self, path: str) -> list[str]:
        return [path.format(product=name, method=method) for name, method in self.runs]

    def settings(self, wildcards: Any) -> dict[str, Any]:
        return self._method(wildcards.method).params()

    def years(self, wildcards: Any) -> list[int]:
        product = self._products[wildcards.product]
        return sorted({*product.years, *product.station_years})

    def training_years(self, wildcards: Any) -> list[int]:
        return self._training_years(wildcards.product, self._method(wildcards.method))

    def table_years(self, wildcards: Any) -> list[int]:
        return self.years(wildcards) if self._method(wildcards.method).moving_window_years else []

    def grid(self, wildcards: Any) -> dict[str, Any]:
        grid = self.with_rasters(wildcards).grid
        assert grid
        return grid.to_json()

    def temperatures(self, years: Iterable[int]) -> list[str]:
        """The files of temperature at the stations, for those of the years that have any."""
        held = {quarter.year for quarter in self._warm_quarters}
        return [paths.calibration.TEMPERATURE.format(year=year) for year in years if year in held]

    def temperature_cubes(self, year: int) -> list[str]:
        return self._temperature_cubes(Quarter(year, number) for number in range(1, 5))

    def _temperature_cubes(self, quarters: Iterable[Quarter]) -> list[str]:
        return [paths.rasters.SNOW.format(quarter=quarter) for quarter in quarters if quarter in self._warm_quarters]

    def uses_temperature(self, method_name: str) -> bool:
        return self._method(method_name).peaks == "fitted"

    def fit_inputs(self, wildcards: Any) -> Files:
        return self._fit_inputs(wildcards.product, wildcards.method)

    def fits(self, wildcards: Any) -> list[str]:
        return [of_run(paths.calibration.FIT, wildcards, station=station) for station in self._station_ids]

    def model_inputs(self, wildcards: Any) -> Files:
        drift = self._method(wildcards.method).interpolation == "kriging_drift"
        elevation = of_run(paths.calibration.ELEVATION, wildcards) if drift else []
        return {"model": self.model_file(wildcards), "elevation": elevation}

    def guard_inputs(self, wildcards: Any) -> Files:
        product, year = self.with_rasters(wildcards), (int(wildcards.year),) * 2
        inputs = self.model_inputs(wildcards) | {"cubes": product.cubes(year)}
        inputs["temperature"] = self.temperature_cubes(year[0]) if self.uses_temperature(wildcards.method) else []
        if self._method(wildcards.method).guards.anchor:
            inputs |= _archive_inputs(self.gauges_in(year), product.at_stations(year) or product.sampled(year), [])
        return inputs

    def stack_inputs(self, wildcards: Any) -> Files:
        quarter = Quarter.parse(wildcards.quarter)
        self.require(quarter, self.with_rasters(wildcards).quarters, wildcards)
        inputs = self.corrected_inputs(wildcards, [quarter])
        reports = of_run(paths.calibration.FOLLOWED_QUARTER, wildcards, year=quarter.year, number=quarter.number)
        return inputs | {"reports": [reports] if inputs["reports"] else []}

    def corrected_inputs(self, wildcards: Any, quarters: Sequence[Quarter]) -> Files:
        """What `CorrectedSteps` reads for these quarters."""
        product, method = self.with_rasters(wildcards), self._method(wildcards.method)
        around = sorted({quarter.shifted(shift) for quarter in quarters for shift in (-1, 0, 1)})

        def by_year(path: str) -> list[str]:
            return [of_run(path, wildcards, year=year) for year in sorted({quarter.year for quarter in quarters})]

        return self.model_inputs(wildcards) | {
            "cubes": list(dict.fromkeys(cube for quarter in quarters for cube in product.cubes_around(quarter))),
            "temperature": self._temperature_cubes(around) if self.uses_temperature(wildcards.method) else [],
            "study_area": of_run(paths.rasters.STUDY_AREA, wildcards),
            "annual_factors": by_year(paths.calibration.ANNUAL_FACTOR) if method.has_annual_guards else [],
            "reports": by_year(paths.calibration.FOLLOWED_REPORTS) if method.follow_gauges else [],
        }

    def following_inputs(self, wildcards: Any) -> Files:
        return self._followed_inputs(wildcards, self.training_years(wildcards))

    def report_inputs(self, wildcards: Any) -> Files:
        """The years either side hold the windows across New Year, and tell an outage from a dry spell."""
        year = int(wildcards.year)
        self.require(year, self.with_rasters(wildcards).years, wildcards)
        return self._followed_inputs(wildcards, range(year - 1, year + 2)) | {
            "statistics": of_run(paths.calibration.FOLLOWING, wildcards),
            "study_area": of_run(paths.rasters.STUDY_AREA, wildcards),
        }

    def year_axis(self, wildcards: Any) -> dict[str, Any]:
        """The steps from the year's first stack to its last."""
        product = self.with_rasters(wildcards)
        quarters = [quarter for quarter in product.quarters if quarter.year == int(wildcards.year)]
        assert product.catalog
        return product.catalog.axis.between(quarters[0].start, quarters[-1].end).to_json()

    def _followed_inputs(self, wildcards: Any, years: Sequence[int]) -> Files:
        if not self._method(wildcards.method).follow_gauges:
            problem = f"the method {wildcards.method} does not follow the gauges"
            raise InputError(f"config, products.{wildcards.product}.methods", problem, "Ask for this file of `gauged`.")
        product = self._products[wildcards.product]
        return _archive_inputs(
            self.gauges_in(years), _by_year(product.at_stations, years), _by_year(product.sampled, years)
        )

    def threads(self, wildcards: Any) -> int:
        """On a small grid a job is mostly start-up, and two jobs beat two threads."""
        grid = self.grid(wildcards)
        return 2 if grid["width"] * grid["height"] > SMALL_GRID_CELLS else 1

    def stack_minutes(self, quarters: int) -> Callable[[Any], float]:
        """Run time for so many quarters: a minute for every 200 million values, several times what they take."""

        def minutes(wildcards: Any) -> float:
            product = self.with_rasters(wildcards)
            assert product.grid and product.step_minutes
            return 5 + quarters * product.grid.width * product.grid.height * (92 * 1440 / product.step_minutes) / 2e8

        return minutes

    def tile_memory_mb(self, quarters: int) -> Callable[[Any], float]:
        """Memory follows the steps in one tile, not the cells."""
        return lambda wildcards: 600 + (quarters + 3) * 2200 / (self._products[wildcards.product].step_minutes or 60)

    def map_memory_mb(self, layers: int) -> Callable[[Any], float]:
        return lambda wildcards: 600 + layers * self.grid(wildcards)["width"] * self.grid(wildcards)["height"] * 8e-6

    def network_memory_mb(self, wildcards: Any) -> float:
        years, table_years = len(self.years(wildcards)), len(self.table_years(wildcards))
        return 600 + len(self._station_ids) * (1 + 0.1 * table_years + 0.08 * years)

    def network_minutes(self, wildcards: Any) -> float:
        return 10 + len(self._station_ids) * len(self.years(wildcards)) / 400

    def _list_fit_inputs(self, name: str, method_name: str) -> Files:
        product, method = self._products[name], self._method(method_name)
        years = self._training_years(name, method)
        # Peaks depend on the step, so they are fitted on the rasters' own where the training years have rasters.
        sampled = _by_year(product.sampled, years) if method.peaks == "fitted" else []
        temperatures = self.temperatures(years) if self.uses_temperature(method_name) else []
        return _archive_inputs(self.gauges_in(years), _by_year(product.at_stations, years), sampled) | {
            "temperatures": temperatures
        }

    def _training_years(self, name: str, method: Method) -> list[int]:
        return self._config.periods_of(name).training_years(
            self._products[name].station_years, bool(method.moving_window_years)
        )

    def model_file(self, wildcards: Any) -> str | list[str]:
        return [] if self._method(wildcards.method).mapping == "none" else of_run(paths.calibration.MODEL, wildcards)

    def with_rasters(self, wildcards: Any) -> ProductPlan:
        if not self._products[wildcards.product].grid:
            raise InputError(
                f"config, products.{wildcards.product}", "grids, stacks and maps need rasters", "Add them."
            )
        return self._products[wildcards.product]

    @staticmethod
    def require(period: Any, available: list[Any], wildcards: Any) -> None:
        if period not in available:
            problem = f"there are no rasters of {period}; they run from {available[0]} to {available[-1]}"
            raise InputError(
                f"config, products.{wildcards.product}.rasters", problem, "Add them, or ask for another time."
            )

    def _check_years(self, name: str, method: Method) -> None:
        product, periods = self._products[name], self._config.periods_of(name)
        if method.mapping != "none" and not self._training_years(name, method):
            problem = f"no year is left to train on: {name} has {_span(product.station_years)} at the stations"
            raise InputError("config, periods", problem, "Change train or validate.")
        if product.years and not periods.mean_years(product.years):
            problem = f"it holds none of the years of {name}'s rasters, {_span(product.years)}"
            raise InputError("config, periods.mean", problem, "Change it, or leave it out.")


def of_run(path: str, wildcards: Any, **others: Any) -> str:
    """The path under a job's product and method."""
    return path.format(product=wildcards.product, method=wildcards.method, **others)


def _archive_inputs(gauges: list[str], at_stations: list[str], sampled: list[str]) -> Files:
    return {
        "gauges": gauges,
        "windows": paths.calibration.WINDOWS,
        "at_stations": at_stations,
        "sampled": sampled,
    }


def _by_year(files_of: Callable[[tuple[int, int]], list[str]], years: Iterable[int]) -> list[str]:
    return list(dict.fromkeys(file for year in years for file in files_of((year, year))))


def _span(years: list[int]) -> str:
    return f"{years[0]}–{years[-1]}" if years else "no years"


class FitJob(NamedTuple):
    """A rule. `stations` may be a wildcard."""

    rule: str
    stations: Sequence[str]
    log: str

    @property
    def fits(self) -> list[str]:
        return [paths.calibration.FIT.replace("{station}", station) for station in self.stations]

    @property
    def tables(self) -> list[str]:
        by_station = (paths.calibration.TABLE.replace("{station}", station) for station in self.stations)
        return [table.replace("{season}", season) for table in by_station for season in SEASONS]

    def station_ids(self, wildcards: Any) -> list[str]:
        return [station.format(**wildcards) for station in self.stations]


def fit_jobs(station_ids: Sequence[str]) -> list[FitJob]:
    """A job for each station of a small network, and for each batch of a large one. Every table is a target."""
    if len(station_ids) <= MOST_JOBS:
        return [FitJob("fit_station", ["{station}"], "{station}")]
    size = -(-len(station_ids) // MOST_JOBS)
    batches = (station_ids[first : first + size] for first in range(0, len(station_ids), size))
    return [FitJob(f"fit_station_batch_{n}", batch, f"batch_{n}") for n, batch in enumerate(batches, 1)]


class ValidationPlan:
    def __init__(self, config: Config, products: Mapping[str, ProductPlan], calibration: CalibrationPlan) -> None:
        self._config, self._products, self._calibration = config, products, calibration

    @property
    def targets(self) -> list[str]:
        runs = self._calibration.runs
        envelopes = [
            paths.validation.GRID_ENVELOPE.format(product=name, method=method)
            for name, method in runs
            if self._products[name].grid
        ]
        return [*([paths.validation.ALL_SCORES] if runs and self._config.gauges else []), *envelopes]

    def held_out_years(self, wildcards: Any) -> list[int]:
        return self._config.periods_of(wildcards.product).held_out_years(self._calibration.years(wildcards))

    def grid(self, wildcards: Any) -> dict[str, Any] | None:
        grid = self._products[wildcards.product].grid
        return grid.to_json() if grid else None

    def inputs(self, wildcards: Any) -> Files:
        product, plan = self._products[wildcards.product], self._calibration
        temperatures = plan.temperatures(plan.years(wildcards))
        others = {"model": plan.model_file(wildcards), "temperatures": temperatures}
        return _archive_inputs([paths.gauges.RECORDS], product.at_stations(), product.sampled()) | others
