"""Sequences of daily rain from a fitted model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.generator.coupled import CoupledAmounts, CoupledModel, Latent, Persistence
from rainfactor.generator.daily import month_lengths
from rainfactor.generator.gaussian_fields import EXACT, GaussianField, gaussian_field, lower_root
from rainfactor.generator.model import Climate, Margins, Model
from rainfactor.generator.season import Fitted, Season, correlation_of_days, day_slices


class Stream(IntEnum):
    """What random numbers are for. Changing a value changes every seed's results."""

    FIELDS = 0
    VERIFICATION = 1
    CONDITIONED = 2
    GAUGE_SCORES = 3
    RESAMPLED_YEARS = 4
    RESAMPLED_FIELDS = 5
    HOMOGENEITY = 6


def random_stream(seed: int, stream: Stream, *labels: int) -> np.random.Generator:
    """Each realisation has its own stream, so it does not depend on which others are drawn, or where."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, *labels)))


class Rain(NamedTuple):
    """Each is (…, days, places). Only independent amounts say what would fall if every place were wet."""

    wet: np.ndarray
    depth_mm: np.ndarray
    if_all_wet_mm: np.ndarray | None = None


class Sampler(ABC):
    """Its places are the grid's cells in row-major order, if there is a grid, and then the stations, if wanted."""

    _fields: Sequence[GaussianField]

    def __init__(self, model: Fitted, grid: Grid | None, days: int, at_stations: bool) -> None:
        self.days, self._months, self._grid = days, model.months, grid
        self._stations_km = model.places_km if at_stations else model.places_km[:0]
        self._places = slice((grid.width * grid.height if grid else 0) + len(self._stations_km))

    def _margins(self, climate: Climate) -> Margins:
        return Margins(*(values[self._places] for values in climate.margins(self._grid)))

    @property
    def method(self) -> str:
        return self._fields[0].method

    @property
    def notes(self) -> list[str]:
        error = max(field.error for field in self._fields)
        if error < EXACT:
            return []
        return [
            "The correlation is too smooth and long for an exact embedding of this grid: the Gaussian fields' "
            f"correlations are off by up to {error:.1g}. A grid of larger cells or a wider one avoids this."
        ]

    @abstractmethod
    def scores(self, random: np.random.Generator, count: int | None = None) -> list[np.ndarray]:
        """The two independent Gaussian fields, as (days, places), or as `count` of those."""

    @abstractmethod
    def rain(self, first_score: np.ndarray, second_score: np.ndarray) -> Rain:
        """The first field decides where it rains."""

    def realisation(self, seed: int, index: int) -> Rain:
        return self.rain(*self.scores(random_stream(seed, Stream.FIELDS, *self._months, index)))


class Simulator(Sampler):
    """The paper's model. Each field's correlation is that in space × that in time."""

    def __init__(self, model: Model, grid: Grid | None, days: int, at_stations: bool = True) -> None:
        super().__init__(model, grid, days, at_stations)
        self._model, self._own_margins = model, self._margins(model)
        parts = model.indicator, model.amount
        self._fields = [gaussian_field(part.gaussian, grid, self._stations_km) for part in parts]
        self._in_time = [lower_root(part.gaussian_in_time.matrix(days)).astype(np.float32) for part in parts]

    def scores(self, random: np.random.Generator, count: int | None = None) -> list[np.ndarray]:
        parts, shape = zip(self._in_time, self._fields, strict=True), (count, self.days) if count else (self.days,)
        return [root @ field.draw(random, (count or 1) * self.days).reshape(*shape, -1) for root, field in parts]

    def rain(self, first_score: np.ndarray, second_score: np.ndarray) -> Rain:
        amount_mm = self._model.at_places(self._model.amounts.depth_of(second_score), self._own_margins)
        wet = first_score <= self._own_margins.wet_below
        return Rain(wet, wet * amount_mm, amount_mm)


class CoupledSimulator(Sampler):
    """The coupled model, over some days of one month or over a whole season."""

    def __init__(self, model: CoupledModel | Season, grid: Grid | None, days: int, at_stations: bool = True) -> None:
        super().__init__(model, grid, days, at_stations)
        season = model if isinstance(model, Season) else Season((model,), model.years, 0)
        lengths = month_lengths(season.months) if season is model else [days]
        margins = [self._margins(month) for month in season.models]
        self._months_rain = [
            (days, own.wet_below, CoupledAmounts(month, own))
            for days, month, own in zip(day_slices(lengths), season.models, margins, strict=True)
        ]
        # U and V are drawn as one array, since a small grid's time goes to the number of steps.
        latents = [month.occurrence for month in season.models], [month.intensity for month in season.models]
        self._parts = [
            (which, days, gaussian_field(latent.local, grid, self._stations_km, triangular=True))
            for which, by_month in enumerate(latents)
            for days, latent in zip(day_slices(lengths), by_month, strict=True)
        ]
        self._fields = [field for *_, field in self._parts]

        def in_time(part: Callable[[Latent], Persistence]) -> np.ndarray:
            matrices = (correlation_of_days(list(map(part, one)), lengths, season.between_months) for one in latents)
            return np.array(list(map(lower_root, matrices)), np.float32)[:, None]

        self._regional, self._local = in_time(attrgetter("regional_in_time")), in_time(attrgetter("local_in_time"))
        shares = np.array([month.regional_shares(grid) for month in season.models], np.float32)
        shares = shares[:, :, None, None, self._places]
        self._weights = list(zip(day_slices(lengths), np.sqrt(shares), np.sqrt(1 - shares), strict=True))

    def scores(self, random: np.random.Generator, count: int | None = None) -> list[np.ndarray]:
        shape = 2, count or 1, self.days, self._places.stop
        scores = self._local_fields(random, shape)
        regional = random.standard_normal((*shape[:-1], 1), np.float32)
        if self.days > 1:
            scores, regional = self._local @ scores, self._regional @ regional
        for days, regional_weight, local_weight in self._weights:
            month = scores[:, :, days]
            month *= local_weight
            month += regional[:, :, days] * regional_weight
        return [scores[0], scores[1]] if count else [scores[0, 0], scores[1, 0]]

    def _local_fields(self, random: np.random.Generator, shape: tuple[int, int, int, int]) -> np.ndarray:
        """(U and V, realisations, days, places), with days still independent."""
        fields, (_, count, _, places) = np.empty(shape, np.float32), shape
        for which, days, field in self._parts:
            fields[which, :, days] = field.draw(random, count * (days.stop - days.start)).reshape(count, -1, places)
        return fields

    def rain(self, first_score: np.ndarray, second_score: np.ndarray) -> Rain:
        wet, depth_mm = np.empty(first_score.shape, bool), np.empty(first_score.shape, np.float32)
        for days, wet_below, amounts in self._months_rain:
            occurrence, is_wet = first_score[..., days, :], wet[..., days, :]
            np.less_equal(occurrence, wet_below, out=is_wet)
            np.multiply(amounts(occurrence, second_score[..., days, :]), is_wet, out=depth_mm[..., days, :])
        return Rain(wet, depth_mm)


def simulator_for(model: Fitted, grid: Grid | None, days: int, at_stations: bool = True) -> Sampler:
    if isinstance(model, Model):
        return Simulator(model, grid, days, at_stations)
    return CoupledSimulator(model, grid, days, at_stations)
