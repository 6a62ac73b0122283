"""Sequences of daily rain from a fitted model."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.generator.circulant import EXACT
from rainfactor.generator.gaussian import gaussian_field, lower_root
from rainfactor.generator.model import Model


class Stream(IntEnum):
    """What random numbers are for. Changing a value changes every seed's results."""

    FIELDS = 0
    VERIFICATION = 1
    CONDITIONED = 2
    GAUGE_SCORES = 3


def random_stream(seed: int, stream: Stream, *labels: int) -> np.random.Generator:
    """Each realisation has its own stream, so it does not depend on which others are drawn, or where."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, *labels)))


class Rain(NamedTuple):
    """Both are (days, places). There is an amount at dry places too: what would fall if they were wet."""

    wet: np.ndarray
    amount_mm: np.ndarray

    @property
    def depth_mm(self) -> np.ndarray:
        return self.wet * self.amount_mm


class Simulator:
    """Its places are the grid's cells in row-major order, if there is a grid, and then the stations."""

    def __init__(self, model: Model, grid: Grid | None, days: int) -> None:
        self.model, self.days = model, days
        self.margins = model.margins(grid)
        parts = model.indicator, model.amount
        self._fields = [gaussian_field(part.gaussian, grid, model.places_km) for part in parts]
        self._in_time = [lower_root(part.gaussian_in_time.matrix(days)).astype(np.float32) for part in parts]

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

    def scores(self, random: np.random.Generator) -> list[np.ndarray]:
        """The Gaussian fields behind indicators and amounts. Their correlation is that in space × that in time."""
        return [root @ field.draw(random, self.days) for root, field in zip(self._in_time, self._fields, strict=True)]

    def rain(self, indicator_score: np.ndarray, amount_score: np.ndarray) -> Rain:
        return Rain(indicator_score <= self.margins.wet_below, self.model.amount_mm(amount_score, self.margins))

    def realisation(self, seed: int, index: int) -> Rain:
        return self.rain(*self.scores(random_stream(seed, Stream.FIELDS, self.model.month, index)))
