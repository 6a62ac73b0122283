"""Cross-validation: the one way in which stations, periods or both are held out.

Whatever is learnt from gauges, quality control included, must be learnt again from each fold's training part.

| Scheme | Is scored at | Answers |
|---|---|---|
| `leave_station_out` | unseen stations, in years that other gauges saw | How good is a history between the gauges? |
| `held_out_years` | the training stations, in unseen years | How good are other years at the gauges? |
| `leave_station_and_years_out` | unseen stations, in unseen years | How good are other years between the gauges? |
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainfactor.geostatistics.distance import distances_km, unit_vectors

IN_SAMPLE = "in_sample"
HELD_OUT = "held_out_years"
LEFT_OUT = "leave_station_out"
BOTH_OUT = "leave_station_and_years_out"

# Gauges this near share their storms, so one would stand in for the other.
TOGETHER_KM = 2.0


@dataclass(frozen=True)
class Split:
    """Indices of the stations, or of the periods, that are scored and that may be learnt from."""

    scored: np.ndarray
    training: np.ndarray


@dataclass(frozen=True)
class Fold:
    """Learn from `stations.training` in `periods.training`, and score `stations.scored` in `periods.scored`."""

    stations: Split
    periods: Split


def folds(
    scheme: str,
    lon: ArrayLike,
    lat: ArrayLike,
    periods: Sequence[int] = (0,),
    *,
    cells: ArrayLike | None = None,
    within_km: float = TOGETHER_KM,
    held_out: Collection[int] | None = None,
    most: int | None = None,
) -> list[Fold]:
    """The folds of a scheme. There are none if it would leave nothing to learn from.

    The arguments are those of `split_stations` and `split_periods`; `most` limits the splits of the stations.
    """
    if scheme not in (IN_SAMPLE, HELD_OUT, LEFT_OUT, BOTH_OUT):
        raise ValueError(f"{scheme} is not a scheme: use {IN_SAMPLE}, {HELD_OUT}, {LEFT_OUT} or {BOTH_OUT}.")
    by_station, by_period = [_whole(np.size(lon))], [_whole(len(periods))]
    if scheme in (LEFT_OUT, BOTH_OUT):
        by_station = split_stations(lon, lat, cells=cells, within_km=within_km, most=most)
    if scheme in (HELD_OUT, BOTH_OUT):
        by_period = split_periods(periods, held_out)
    return [Fold(stations, times) for times in by_period for stations in by_station]


def split_stations(
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    cells: ArrayLike | None = None,
    within_km: float = TOGETHER_KM,
    most: int | None = None,
) -> list[Split]:
    """Splits that score each station once, unless nothing would be left to learn from.

    A scored station takes its companions out of the training with it. The companions' own companions stay, or a dense
    network would leave as one chain.

    Parameters
    ----------
    lon, lat : degrees
    cells : a label for each station's grid cell. Stations with the same label are companions.
    within_km : stations this near to each other are companions too.
    most : the most splits, for large networks. Each then scores stations from all over the network, so that the gaps
        stay nearly as small as when one station leaves.
    """
    places = unit_vectors(lon, lat)
    if not len(places):
        return []
    apart_km = distances_km(places, places)
    leaves = (apart_km <= within_km) | np.eye(len(places), dtype=bool)
    if cells is not None:
        leaves |= np.equal.outer(np.asarray(cells), np.asarray(cells))
    _, first, group = np.unique(leaves, axis=0, return_index=True, return_inverse=True)
    groups = [np.flatnonzero(group.ravel() == index) for index in np.argsort(first)]
    if most is not None and len(groups) > most:
        groups = _dealt(groups, apart_km, most)
    splits = [Split(scored, np.flatnonzero(~leaves[scored].any(axis=0))) for scored in groups]
    return [split for split in splits if len(split.training)]


def split_periods(periods: Sequence[int], held_out: Collection[int] | None = None) -> list[Split]:
    """One split that scores the periods `held_out`, or else the record's two halves in turn.

    `periods` are labels in the order of time, such as years. Halves keep a wet spell on one side of the split.
    """
    index = np.arange(len(periods))
    if held_out is None:
        parts = [index < len(index) // 2, index >= len(index) // 2]
    else:
        parts = [np.isin(periods, list(held_out))]
    return [Split(index[part], index[~part]) for part in parts if part.any() and not part.all()]


def _whole(count: int) -> Split:
    return Split(np.arange(count), np.arange(count))


def _dealt(groups: list[np.ndarray], apart_km: np.ndarray, count: int) -> list[np.ndarray]:
    """Each group joins, among the splits that have fewest groups, the one whose stations are farthest from it."""
    nearest_km = np.full((count, len(apart_km)), np.inf)
    dealt: list[list[np.ndarray]] = [[] for _ in range(count)]
    for turn, group in enumerate(groups):
        waiting = np.flatnonzero([len(parts) == turn // count for parts in dealt])
        split = waiting[int(nearest_km[np.ix_(waiting, group)].min(axis=1).argmax())]
        dealt[split].append(group)
        nearest_km[split] = np.minimum(nearest_km[split], apart_km[group].min(axis=0))
    return [np.sort(np.concatenate(parts)) for parts in dealt]
