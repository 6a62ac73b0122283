"""The test of heterogeneity: in a homogeneous field, parallel pairs of stations of equal length correlate alike."""

import numpy as np
from scipy.spatial import KDTree

from rainfactor.generator.empirical import ratio

LARGEST_MISMATCH = 0.04
MOST_PAIRS = 5000
FEWEST_DOUBLE_PAIRS = 30


def double_pairs(places_km: np.ndarray) -> np.ndarray:
    """Rows of two pairs (in `np.triu_indices` order) of four stations, with μ under `LARGEST_MISMATCH`.

    μ is the length of the difference of the two lags, over their mean length. A large network's pairs are thinned.
    """
    ends = np.column_stack(np.triu_indices(len(places_km), 1))
    pairs = np.unique(np.linspace(0, len(ends) - 1, min(len(ends), MOST_PAIRS)).round().astype(int))
    lags_km = places_km[ends[pairs, 1]] - places_km[ends[pairs, 0]]
    length_km = np.hypot(*lags_km.T)
    either_way = np.concatenate([lags_km, -lags_km])
    near = KDTree(either_way).query_ball_point(lags_km, 2 * LARGEST_MISMATCH * length_km)
    first, match = np.repeat(np.arange(len(pairs)), list(map(len, near))), np.concatenate(near)
    second = match % len(pairs)
    mismatch = ratio(np.hypot(*(lags_km[first] - either_way[match]).T), (length_km[first] + length_km[second]) / 2)
    found = np.column_stack([pairs[first], pairs[second]])[(first < second) & (mismatch < LARGEST_MISMATCH)]
    return found[(ends[found[:, 0], :, None] != ends[found[:, 1], None, :]).all(axis=(1, 2))]


def share_within_noise(observed: np.ndarray, simulated: np.ndarray) -> tuple[float, np.ndarray]:
    """The share of double pairs whose correlations differ by at most √2 σ, in the record and in each sample.

    `observed` is (double pairs, 2), and `simulated` is (samples, double pairs, 2). σ is the samples' spread.
    """
    noise = np.sqrt(np.ma.masked_invalid(simulated).var(axis=0, ddof=1).filled(np.nan).sum(axis=-1))

    def share(correlations: np.ndarray) -> np.ndarray:
        room = noise - np.abs(correlations[..., 0] - correlations[..., 1])
        return ratio((room >= 0).sum(axis=-1), (~np.isnan(room)).sum(axis=-1))

    return float(share(observed)), share(simulated)
