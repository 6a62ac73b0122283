"""The jobs and files of one `generator` entry."""

import calendar
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from rainfactor.config.generator import Generator
from rainfactor.core.errors import InputError
from rainfactor.paths import generator as paths
from rainfactor.planning.inventory import Inventory
from rainfactor.readers.sources import files_of

SEASON, LONGEST_MONTH = paths.SEASON, "01"
RESULTS = (paths.MODEL, paths.FIELDS, paths.STATIONS, paths.CHECKS, paths.VOLUMES, paths.RETURN_LEVELS)
FIGURES = ("fields", "distributions", "correlations", "spells", "dependence", "years", "extremes")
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
        self._periods = [f"{month:02d}" for month in sorted(set(settings.months))] + [SEASON] * bool(settings.season)
        self.folders = [self._path(paths.FOLDER, month) for month in self._periods]
        self.figures = [self._path(paths.FIGURE, month, figure=name) for month in self._periods for name in FIGURES]

    def _path(self, pattern: str, month: str, **wildcards: object) -> str:
        return pattern.format(network=self.name, month=month, **wildcards)

    @property
    def targets(self) -> list[str]:
        days = self.settings.condition_on
        conditioned = [self._path(paths.CONDITIONED_FIELDS, f"{day.month:02d}", date=day) for day in days]
        return [self._path(result, month) for month in self._periods for result in RESULTS] + conditioned + self.figures

    def months(self, month: str) -> list[int]:
        """Those that a folder's name stands for."""
        if month == SEASON and not self.settings.season:
            raise InputError(
                f"config, generator.{self.name}", "it has no season", "Set span: season and model: coupled."
            )
        return list(self.settings.season) if month == SEASON else [int(month)]

    def days(self, month: str) -> int:
        """The length of a realisation. February has 28 days."""
        lengths = [calendar.monthrange(COMMON_YEAR, number)[1] for number in self.months(month)]
        return 1 if self.settings.span == "day" else sum(lengths)

    def _values(self, month: str) -> int:
        """In a realisation. All months count as the longest, so that their batches are alike."""
        return self.cells * self.days(SEASON if month == SEASON else LONGEST_MONTH)

    def _fit_in_a_batch(self, month: str) -> int:
        return max(min(VALUES_PER_BATCH // self._values(month), MOST_PER_BATCH), 1)

    def _batches(self, pattern: str, month: str, first: int, stop: int) -> list[str]:
        size = self.settings.batch or self._fit_in_a_batch(month)
        return [self._path(pattern, month, first=at, stop=min(at + size, stop)) for at in range(first, stop, size)]

    def field_batches(self, month: str) -> list[str]:
        return self._batches(paths.BATCH_FIELDS, month, 0, self.settings.realisations)

    def total_batches(self, month: str) -> list[str]:
        """Those of the stored realisations, and then of the ones drawn only for the answers."""
        stored, usual = self.settings.realisations, min(USUAL_EXTREME_REALISATIONS, self._fit_in_a_batch(LONGEST_MONTH))
        more = self._batches(paths.BATCH_MORE_TOTALS, month, stored, self.settings.extremes.realisations or usual)
        return self._batches(paths.BATCH_TOTALS, month, 0, stored) + more

    @cached_property
    def input_mb(self) -> float:
        """Files that a rule has yet to make count as empty."""
        return sum(Path(path).stat().st_size for path in self.files if Path(path).exists()) / 1e6

    def grid_mem_mb(self, month: str) -> float:
        """Some dozen arrays of a realisation's size, and room for each month's tori or Cholesky factors."""
        return 850 + len(self.months(month)) * (150 + self.cells * 31 * 4 * 12 / 1e6)

    def grid_minutes(self, month: str, realisations: int) -> float:
        return 10 + realisations * self._values(month) / 5e7

    def extremes_mem_mb(self, month: str) -> float:
        return 1500 + len(self.months(month)) * (self.settings.extremes.realisations or 0) / 500

    def extremes_minutes(self, month: str) -> float:
        """Each resample is a fit, and a small simulation of five times the longest return period."""
        extremes = self.settings.extremes
        each = 0.05 + max(extremes.return_periods_years, default=0) / 20_000
        return 10 + extremes.resamples * len(self.months(month)) * each


class GeneratorJobs:
    """Functions of a job's wildcards, for the rules."""

    def __init__(self, plans: Mapping[str, GeneratorPlan]) -> None:
        self._plans = plans
        self.targets = [target for plan in plans.values() for target in plan.targets]

    def __call__(self, ask: Callable[[GeneratorPlan, Any], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: ask(self._plans[wildcards.network], wildcards)

    def settings(self, *keys: str) -> Callable[[Any], dict[str, Any]]:
        return self(lambda plan, _: plan.settings.params(*keys))
