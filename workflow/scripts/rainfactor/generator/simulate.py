"""Sequences of daily rain from a fitted model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.generator.circulant import EXACT
from rainfactor.generator.coupled import CoupledAmounts, CoupledModel, Latent
from rainfactor.generator.daily import month_lengths
from rainfactor.generator.gaussian import GaussianField, gaussian_field, lower_root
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


def _drawn(field: GaussianField, random: np.random.Generator, days: int, count: int | None) -> np.ndarray:
    return field.draw(random, days) if count is None else field.draw(random, count * days).reshape(count, days, -1)


class Simulator(Sampler):
    """The paper's model. Each field's correlation is that in space × that in time."""

    def __init__(self, model: Model, grid: Grid | None, days: int, at_stations: bool = True) -> None:
        super().__init__(model, grid, days, at_stations)
        self._model, self._own_margins = model, self._margins(model)
        parts = model.indicator, model.amount
        self._fields = [gaussian_field(part.gaussian, grid, self._stations_km) for part in parts]
        self._in_time = [lower_root(part.gaussian_in_time.matrix(days)).astype(np.float32) for part in parts]

    def scores(self, random: np.random.Generator, count: int | None = None) -> list[np.ndarray]:
        parts = zip(self._in_time, self._fields, strict=True)
        return [root @ _drawn(field, random, self.days, count) for root, field in parts]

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
        self._days_of_months = day_slices(lengths)
        self._own_margins = [self._margins(month) for month in season.models]
        self._amounts = list(map(CoupledAmounts, season.models, self._own_margins))
        shares = np.array([month.regional_shares(grid) for month in season.models], np.float32)[..., self._places]
        latents = [month.occurrence for month in season.models], [month.intensity for month in season.models]
        self._latents = [
            _LatentSampler(by_month, shares[:, index], lengths, season.between_months, grid, self._stations_km)
            for index, by_month in enumerate(latents)
        ]
        self._fields = [field for latent in self._latents for field in latent.fields]

    def scores(self, random: np.random.Generator, count: int | None = None) -> list[np.ndarray]:
        return [latent.draw(random, count) for latent in self._latents]

    def rain(self, first_score: np.ndarray, second_score: np.ndarray) -> Rain:
        wet, depth_mm = np.empty(first_score.shape, bool), np.empty(first_score.shape, np.float32)
        for days, amounts, margins in zip(self._days_of_months, self._amounts, self._own_margins, strict=True):
            month = ..., days, slice(None)
            np.less_equal(first_score[month], margins.wet_below, out=wet[month])
            np.multiply(amounts(first_score[month], second_score[month]), wet[month], out=depth_mm[month])
        return Rain(wet, depth_mm)


class _LatentSampler:
    """One of the coupled model's fields, given for each month. `regional_shares` is (months, places)."""

    def __init__(
        self,
        latents: Sequence[Latent],
        regional_shares: np.ndarray,
        lengths: Sequence[int],
        between_months: float,
        grid: Grid | None,
        stations_km: np.ndarray,
    ) -> None:
        self._lengths = lengths
        self._weights = list(zip(day_slices(lengths), regional_shares**0.5, (1 - regional_shares) ** 0.5, strict=True))
        self.fields = [gaussian_field(latent.local, grid, stations_km, triangular=True) for latent in latents]
        in_time = [latent.regional_in_time for latent in latents], [latent.local_in_time for latent in latents]
        self._regional, self._local = (
            lower_root(correlation_of_days(parts, lengths, between_months)).astype(np.float32) for parts in in_time
        )

    def draw(self, random: np.random.Generator, count: int | None) -> np.ndarray:
        months = [_drawn(field, random, days, count) for field, days in zip(self.fields, self._lengths, strict=True)]
        scores = self._local @ (np.concatenate(months, axis=-2) if months[1:] else months[0])
        regional = self._regional @ random.standard_normal((*scores.shape[:-1], 1), np.float32)
        for days, regional_weight, local_weight in self._weights:
            month = scores[..., days, :]
            month *= local_weight
            month += regional[..., days, :] * regional_weight
        return scores


def simulator_for(model: Fitted, grid: Grid | None, days: int, at_stations: bool = True) -> Sampler:
    if isinstance(model, Model):
        return Simulator(model, grid, days, at_stations)
    return CoupledSimulator(model, grid, days, at_stations)
