"""The correlations of a record, in space and time, to which the coupled model is fitted."""

from typing import NamedTuple

import numpy as np

from rainfactor.generator.empirical import Pairs, anomalies, pair_sums, ratio, usable_pairs

DISTANCE_CLASSES, DIRECTION_CLASSES = 12, 6


class Moments(NamedTuple):
    """`in_space` is for classes of pairs of stations, which lie `lags_km` apart and hold `shares` of the data.

    `in_time` is (2, days), at lags from 0 days: of a station with itself, and with the others. `day_pairs` counts the
    pairs of values behind it. `years` is how many full months a typical station has.
    """

    lags_km: np.ndarray
    shares: np.ndarray
    in_space: np.ndarray
    in_time: np.ndarray
    day_pairs: np.ndarray
    years: float


def moments_of(series: np.ndarray, lags_km: np.ndarray) -> Moments:
    """`series` is (years, days, stations), and `lags_km` is for all pairs of stations."""
    known = ~np.isnan(series)
    day_pairs = _lagged_sums(known.astype(float))
    covariance = np.nan_to_num(ratio(_lagged_sums(anomalies(series)), day_pairs))
    station_days = known.sum(axis=(0, 1))
    years = float(np.average(station_days, weights=station_days)) / series.shape[1]
    return Moments(*_classes(usable_pairs(series, lags_km)), covariance / covariance[0, 0], day_pairs, years)


def _classes(pairs: Pairs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of like distance and direction are pooled, so that a fit takes as long for any network."""
    lags_km, correlations, days = pairs
    distance_km, angle = np.hypot(*lags_km.T), np.arctan2(lags_km[:, 1], lags_km[:, 0]) % np.pi
    # Narrow classes at short distances, where the correlation falls fastest.
    edges_km = np.quantile(distance_km, np.linspace(0, 1, DISTANCE_CLASSES + 1)[1:-1] ** 2)
    label = np.searchsorted(edges_km, distance_km) * (DIRECTION_CLASSES + 1) + angle * DIRECTION_CLASSES // np.pi
    _, member = np.unique(label, return_inverse=True)
    class_days = np.bincount(member, days)
    km, towards, mean = (
        np.bincount(member, days * values) / class_days for values in (distance_km, angle, correlations)
    )
    return np.column_stack([km * np.cos(towards), km * np.sin(towards)]), class_days / class_days.sum(), mean


def _lagged_sums(values: np.ndarray) -> np.ndarray:
    """Sums of products at each lag: within stations, and between them."""
    network = values.sum(axis=-1)
    own = np.tensordot(values, values, ([0, 2], [0, 2]))
    return np.array([[np.trace(days, lag) for lag in range(len(own))] for days in (own, network.T @ network - own)])


def gain_when_both_wet(amount_mm: np.ndarray) -> float:
    """The amounts of days when another station is wet too, over the stations' own mean wet amounts."""
    count, total_mm, *_ = pair_sums(amount_mm)
    own_mm = np.nan_to_num(ratio(np.diag(total_mm), np.diag(count)))
    others = ~np.eye(len(count), dtype=bool)
    return float(total_mm[others].sum() / (count * own_mm)[others].sum())
