"""Simple kriging of departures from a first guess: radar under gauges, or a corrected product under their reports.

One inverse serves every target, every station left out in turn, and every set of missing stations. A mean or a
drift of unknown size enters as a term of the covariance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

NOISE_SHARE = 1e-6  # of each variance, so that stations may coincide


@dataclass(frozen=True)
class SimpleKriging:
    """`precision` is the inverse of the stations' covariances. Departures are (stations, fields)."""

    precision: np.ndarray

    @classmethod
    def solve(cls, covariance: np.ndarray) -> Self:
        """Leading axes are separate systems; `coefficients` and `left_out` take them all at once."""
        return cls(np.linalg.inv(covariance * (1 + NOISE_SHARE * np.eye(covariance.shape[-1]))))

    def coefficients(self, departures: np.ndarray) -> np.ndarray:
        """A target's estimate is its covariances with the stations times these."""
        return self.precision @ departures

    def left_out(self, departures: np.ndarray) -> np.ndarray:
        """Each station's estimate from all the others (Dubrule's identity)."""
        return departures - self.coefficients(departures) * self.left_out_variance[..., None]

    @property
    def left_out_variance(self) -> np.ndarray:
        return 1 / np.diagonal(self.precision, axis1=-2, axis2=-1)

    def weights(self, covariance: np.ndarray) -> np.ndarray:
        """(targets, stations), from the covariances between them."""
        return covariance @ self.precision

    def among(self, present: np.ndarray) -> "SimpleKriging":
        """The system of the stations that a mask marks."""
        across = self.precision[np.ix_(present, ~present)]
        return SimpleKriging(self.precision[np.ix_(present, present)] - across @ self.unexplained(~present) @ across.T)

    def unexplained(self, missing: np.ndarray) -> np.ndarray:
        """The covariances that remain among the missing stations once the others are known.

        With a target's `weights` w on those stations, their absence adds `w · unexplained · w` to its variance.
        """
        return np.linalg.inv(self.precision[np.ix_(missing, missing)])

    def filled(self, departures: np.ndarray, missing: np.ndarray, unexplained: np.ndarray) -> np.ndarray:
        """With the missing stations kriged from the others, all stations' `weights` give the others' estimate."""
        departures = np.where(missing[:, None], 0, departures)
        departures[missing] = -unexplained @ (self.precision[missing] @ departures)
        return departures


def patterns(missing: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each distinct column of a (stations, fields) mask, and the fields that have it."""
    if not missing.size:
        return
    packed = np.ascontiguousarray(np.packbits(missing, axis=0).T)
    _, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
    order = np.argsort(pattern, kind="stable")
    for fields in np.split(order, np.flatnonzero(np.diff(pattern[order])) + 1):
        yield missing[:, fields[0]], fields
