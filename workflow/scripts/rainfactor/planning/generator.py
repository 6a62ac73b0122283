"""The jobs and files of one `generator` entry."""

import calendar
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from rainfactor import paths
from rainfactor.config.generator import Generator
from rainfactor.planning.inventory import Inventory
from rainfactor.readers.sources import files_of

FOLDER = paths.generator.FOLDER
TABLES = ("checks", "volumes", "return_levels")
FIGURES = ("fields", "distributions", "correlations", "spells", "dependence", "extremes")
COMMON_YEAR = 2001
VALUES_PER_BATCH = 10**8
MOST_PER_BATCH = 20_000
USUAL_EXTREME_REALISATIONS = 2000


class GeneratorPlan:
    def __init__(self, name: str, settings: Generator, inventory: Inventory) -> None:
        self.name, self.settings = name, settings
        self.gauge_sources = inventory.find(settings.gauges, f"generator.{name}.gauges")
        self.station_lists = inventory.find(settings.stations or [], f"generator.{name}.stations")
        self.sources = [*self.gauge_sources, *self.station_lists]
        self.files = files_of(self.sources)
        self.cells = settings.grid.nx * settings.grid.ny
        self.folders = [self._folder(month) for month in sorted(set(settings.months))]
        self.figures = [f"{folder}/figures/{figure}.png" for folder in self.folders for figure in FIGURES]

    def _folder(self, month: int | str) -> str:
        return FOLDER.format(network=self.name, month=f"{int(month):02d}")

    @property
    def targets(self) -> list[str]:
        names = ["model.json", "fields.nc", "stations.nc", *(f"{table}.csv" for table in TABLES)]
        conditioned = [f"{self._folder(day.month)}/conditioned/{day}/fields.nc" for day in self.settings.condition_on]
        return [f"{folder}/{name}" for folder in self.folders for name in names] + conditioned + self.figures

    def days(self, month: int | str) -> int:
        """The length of a realisation. February has 28 days."""
        return 1 if self.settings.span == "day" else calendar.monthrange(COMMON_YEAR, int(month))[1]

    @property
    def _fit_in_a_batch(self) -> int:
        return max(min(VALUES_PER_BATCH // (self.cells * self.days(1)), MOST_PER_BATCH), 1)

    def _batches(self, month: str, kind: str, first: int, stop: int) -> list[str]:
        size = self.settings.batch or self._fit_in_a_batch
        spans = [(start, min(start + size, stop)) for start in range(first, stop, size)]
        return [f"{self._folder(month)}/batches/{kind}_{start}_{end}.npz" for start, end in spans]

    def field_batches(self, month: str) -> list[str]:
        return self._batches(month, "fields", 0, self.settings.realisations)

    def total_batches(self, month: str) -> list[str]:
        """Those of the stored realisations, and then of the ones drawn only for the answers."""
        stored = self.settings.realisations
        wanted = self.settings.extremes.realisations or min(USUAL_EXTREME_REALISATIONS, self._fit_in_a_batch)
        return self._batches(month, "totals", 0, stored) + self._batches(month, "more_totals", stored, wanted)

    @cached_property
    def input_mb(self) -> float:
        """Files that a rule has yet to make count as empty."""
        return sum(Path(path).stat().st_size for path in self.files if Path(path).exists()) / 1e6

    @property
    def grid_mem_mb(self) -> float:
        """Some dozen arrays of a month's size, and room for the torus or the Cholesky factor."""
        return 1000 + self.cells * 31 * 4 * 12 / 1e6

    def grid_minutes(self, realisations: int) -> float:
        return 10 + realisations * self.cells * self.days(1) / 5e7


class GeneratorJobs:
    """Functions of a job's wildcards, for the rules."""

    def __init__(self, plans: Mapping[str, GeneratorPlan]) -> None:
        self._plans = plans
        self.targets = [target for plan in plans.values() for target in plan.targets]

    def __call__(self, ask: Callable[[GeneratorPlan, Any], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: ask(self._plans[wildcards.network], wildcards)

    def settings(self, *keys: str) -> Callable[[Any], dict[str, Any]]:
        return self(lambda plan, _: plan.settings.params(*keys))
