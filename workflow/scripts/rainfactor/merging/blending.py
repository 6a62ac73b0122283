"""`merged = W kriged + (1 − W) corrected` with `W = max(0, 1 − d / D0)`, and the choice of D0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

CANDIDATES_KM = np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200, 300.0])
BEYOND_TESTED = 3
FEWEST_TRIALS_OF_TYPE = 50


@dataclass(frozen=True)
class Parts:
    """What is blended at some places. `nearest_km` is the distance to the nearest gauge."""

    kriged_mm: np.ndarray
    corrected_mm: np.ndarray
    nearest_km: np.ndarray

    def blend(self, d0_km: np.ndarray | float) -> np.ndarray:
        weight = np.maximum(d0_km - self.nearest_km, 0) / np.maximum(d0_km, 1e-9)
        return weight * self.kriged_mm + (1 - weight) * self.corrected_mm


@dataclass(frozen=True)
class Trials:
    """Every candidate D0 tried at training gauges, each left out in turn. They add up over steps.

    `squares` is (types, `CANDIDATES_KM`), `counts` is (types,), and `longest_km` is the farthest that a gauge lay
    from the others.
    """

    squares: np.ndarray
    counts: np.ndarray
    longest_km: float = 0.0

    @classmethod
    def none(cls, types: int) -> Self:
        return cls(np.zeros((types, len(CANDIDATES_KM))), np.zeros(types, int))

    @classmethod
    def run(cls, left_out: Parts, gauge_mm: np.ndarray, rain_type: np.ndarray, types: int) -> Self:
        squares = (left_out.blend(CANDIDATES_KM[:, None]) - gauge_mm) ** 2
        of_type = rain_type == np.arange(types)[:, None]
        wet = (gauge_mm > 0) | (left_out.corrected_mm > 0)
        return cls(of_type @ squares.T, (of_type & wet).sum(axis=1), float(left_out.nearest_km.max(initial=0)))

    def __add__(self, other: "Trials") -> "Trials":
        return Trials(self.squares + other.squares, self.counts + other.counts, max(self.longest_km, other.longest_km))

    def best_km(self, stated_km: Mapping[int, float]) -> np.ndarray:
        """D0 for each type: as stated, or else of least error. A type with few wet trials takes that of all types."""
        # The trials say nothing of cells far outside the network, which a very long D0 would hand to kriging.
        allowed = np.searchsorted(CANDIDATES_KM, BEYOND_TESTED * self.longest_km, "right")
        squares = np.where(self.counts[:, None] >= FEWEST_TRIALS_OF_TYPE, self.squares, self.squares.sum(axis=0))
        d0_km = CANDIDATES_KM[first_least(squares[:, :allowed])]
        d0_km[list(stated_km)] = list(stated_km.values())
        return d0_km


def first_least(squares: np.ndarray) -> np.ndarray:
    """The position of the least along the last axis; of those equal but for rounding, the first."""
    return (squares <= squares.min(axis=-1, keepdims=True) * (1 + 1e-9) + 1e-12).argmax(axis=-1)
