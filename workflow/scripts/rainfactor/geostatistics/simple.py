"""Simple kriging of departures from a first guess: radar under gauges, or a corrected product under their reports.

One inverse serves every target, every station left out in turn, and every set of missing stations. A mean or a
drift of unknown size enters as a term of the covariance.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

NOISE_SHARE = 1e-6  # of each variance, so that stations may coincide
MISSING_PER_BATCH = 4096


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
        return departures - self.coefficients(departures) / self.precision.diagonal(0, -2, -1)[..., None]

    def weights(self, covariance: np.ndarray) -> np.ndarray:
        """(targets, stations), from the covariances between them."""
        return covariance @ self.precision


class _Gap(NamedTuple):
    """Fields that lack equally many stations. `pattern` gives each its row of `stations` and of `unexplained`, which
    holds the covariances that remain among those stations once the others are known."""

    fields: np.ndarray
    pattern: np.ndarray
    stations: np.ndarray
    unexplained: np.ndarray


class GappedKriging:
    """Many fields, each without some of the stations. `missing` is (stations, fields), as departures' last axes are."""

    def __init__(self, whole: SimpleKriging, missing: np.ndarray) -> None:
        self.whole, self._missing, self._gaps = whole, missing, []
        counts = missing.sum(axis=0)
        for count in np.unique(counts[counts > 0]):
            alike, size = np.flatnonzero(counts == count), max(MISSING_PER_BATCH // count, 1)
            for fields in np.split(alike, range(size, len(alike), size)):
                lacking = np.nonzero(missing[:, fields].T)[1].reshape(-1, count)
                stations, pattern = np.unique(lacking, axis=0, return_inverse=True)
                unexplained = np.linalg.inv(whole.precision[stations[:, :, None], stations[:, None, :]])
                self._gaps.append(_Gap(fields, pattern.ravel(), stations, unexplained))

    def filled(self, departures: np.ndarray) -> np.ndarray:
        """With missing stations kriged from the others, the whole network's weights give the others' estimate."""
        departures = np.where(self._missing, 0.0, departures)
        coefficients = self.whole.coefficients(departures)
        for gap in self._gaps:
            holes = ..., gap.stations[gap.pattern], gap.fields[:, None]
            departures[holes] = -(gap.unexplained[gap.pattern] @ coefficients[holes][..., None])[..., 0]
        return departures

    def added_variance(self, weights: np.ndarray) -> np.ndarray:
        """(targets, fields): what the gaps add to the kriging variance, given the whole network's weights."""
        added = np.zeros((self._missing.shape[1], len(weights)))
        for gap in self._gaps:
            lost = weights.T[gap.stations]
            added[gap.fields] = np.einsum("pst,pst->pt", gap.unexplained @ lost, lost)[gap.pattern]
        return added.T

    def left_out(self, departures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each station's estimate from the others that the field has, and its variance. NaN where it is missing."""
        precision = self.whole.precision
        variance = 1 / np.where(self._missing, np.nan, precision.diagonal()[:, None] - self.added_variance(precision))
        return departures - self.whole.coefficients(self.filled(departures)) * variance, variance
