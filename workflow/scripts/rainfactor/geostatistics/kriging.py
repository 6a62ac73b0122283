"""Kriging: simple, ordinary or with drift terms, with a known error for each station.

`Kriging` is the one solver. A single inverse serves every field, every target, and every station left out in turn.
`GappedKriging` reuses it for fields that lack stations, and `krige` sets it up from a variogram.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rainfactor.geostatistics.distance import COINCIDENT_KM, distances_km
from rainfactor.geostatistics.variogram import Variogram

JITTER_SHARE = 1e-6  # of each variance, so that stations may coincide
TARGETS_PER_BLOCK = 2048
MISSING_PER_BATCH = 4096


@dataclass(frozen=True)
class Kriging:
    """The inverse of the system `[[C + E, F], [Fᵀ, 0]]` (Chilès and Delfiner 2012, chapter 3).

    C holds the covariances between the stations, E their errors' variances and F the drift terms. Without F it is
    simple kriging around 0, and with a column of ones ordinary kriging. Values are (stations, fields). Targets are
    given by `terms`: a row each, with its covariances with the stations and then its own drift terms.
    """

    inverse: np.ndarray
    stations: int

    @classmethod
    def solve(
        cls, covariance: np.ndarray, drift: np.ndarray | None = None, error_variance: np.ndarray | float = 0.0
    ) -> Self:
        """`drift` is (stations, terms). Without it, leading axes of `covariance` are separate systems."""
        same = np.eye(covariance.shape[-1])
        system = covariance * (1 + JITTER_SHARE * same) + error_variance * same
        if drift is not None:
            system = np.block([[system, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]])
        return cls(np.linalg.inv(system), len(same))

    @property
    def precision(self) -> np.ndarray:
        return self.inverse[..., : self.stations, : self.stations]

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        """The dual form: a target's estimate is its `terms` times these."""
        return self.inverse[..., : self.stations] @ values

    def weights(self, terms: np.ndarray) -> np.ndarray:
        """(targets, stations)."""
        return terms @ self.inverse[:, : self.stations]

    def variance(self, terms: np.ndarray, own_variance: np.ndarray | float) -> np.ndarray:
        """Of each target's prediction error, given the variance that it has when nothing is known."""
        return (own_variance - np.einsum("ts,ts->t", terms @ self.inverse, terms)).clip(min=0)

    def left_out(self, values: np.ndarray) -> np.ndarray:
        """Each station's estimate from all the others (Dubrule 1983)."""
        return values - self.precision @ values * self.left_out_variance[..., None]

    @property
    def left_out_variance(self) -> np.ndarray:
        """Of a station's value less that estimate, so with the station's own error."""
        return 1 / self.precision.diagonal(0, -2, -1)


@dataclass(frozen=True)
class KrigedFields:
    """With a nugget they are continuous: at a station they give the field, not the station's own value."""

    places: np.ndarray
    variogram: Variogram
    coefficients: np.ndarray
    has_drift: bool

    def at(self, targets: np.ndarray, drift: np.ndarray | None = None) -> np.ndarray:
        """(targets, fields) at `unit_vectors`. `drift` is the covariate there, if the system has one."""
        count = len(self.places)
        estimate = np.empty((len(targets), self.coefficients.shape[1]))
        for first in range(0, len(targets), TARGETS_PER_BLOCK):
            block = slice(first, first + TARGETS_PER_BLOCK)
            estimate[block] = self.variogram(distances_km(targets[block], self.places)) @ -self.coefficients[:count]
        estimate += self.coefficients[count]
        if self.has_drift:
            estimate += np.outer(np.asarray(drift), self.coefficients[count + 1])
        return estimate


def ordinary_kriging(distance_km: np.ndarray, variogram: Variogram, drift: np.ndarray | None = None) -> Kriging:
    """The weights sum to 1, so minus the semivariance serves as the covariance. No two stations may coincide."""
    covariance = -variogram(distance_km)
    np.fill_diagonal(covariance, 0)
    return Kriging.solve(covariance, np.column_stack([np.ones(len(covariance)), *([] if drift is None else [drift])]))


def krige(
    places: np.ndarray, values: np.ndarray, variogram: Variogram, drift: np.ndarray | None = None
) -> KrigedFields:
    """Ordinary kriging of (stations,) or (stations, fields) at `unit_vectors`, or kriging with an external drift.

    Coincident stations count as one, with their mean. A drift that is the same at all stations is left out.
    """
    distance_km = distances_km(places, places)
    kept, averaging = merge_coincident(distance_km)
    drift = averaging @ drift if drift is not None and np.ptp(averaging @ drift) > 0 else None
    merged = averaging @ values.reshape(len(values), -1)
    # Solving for departures from one station keeps a constant field exactly constant.
    coefficients = ordinary_kriging(distance_km[np.ix_(kept, kept)], variogram, drift).coefficients(merged - merged[0])
    coefficients[len(kept)] += merged[0]
    return KrigedFields(places[kept], variogram, coefficients, has_drift=drift is not None)


def merge_coincident(distance_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first station at each place, and the (places, stations) matrix that averages those at one place."""
    leader = (distance_km < COINCIDENT_KM).argmax(axis=1)
    kept = np.unique(leader)
    members = kept[:, None] == leader
    return kept, members / members.sum(axis=1, keepdims=True)


class _Gap(NamedTuple):
    """Fields that lack equally many stations. `pattern` gives each its row of `stations` and of `unexplained`, which
    holds the covariances that remain among those stations once the others are known."""

    fields: np.ndarray
    pattern: np.ndarray
    stations: np.ndarray
    unexplained: np.ndarray


class GappedKriging:
    """Simple kriging of fields that lack stations. `missing` is (stations, fields), as departures' last axes are."""

    def __init__(self, whole: Kriging, missing: np.ndarray) -> None:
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
