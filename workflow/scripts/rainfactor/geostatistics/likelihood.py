"""A spherical variogram by restricted likelihood, which needs no lags and so serves from three stations on."""

import numpy as np

from rainfactor.geostatistics.variogram import Variogram, fallback_variogram

RANGES = 12
NUGGET_SHARES = np.array([0.001, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9])
STATIONS_PER_GROUP = 48


def likely_variogram(distance_km: np.ndarray, values: np.ndarray) -> Variogram:
    """The likelihood-weighted mean of a grid of ranges and nugget shares; with few stations the peak is erratic.

    A large network is cut into compact groups that count as independent, each with its own mean. The cost then
    grows only with the number of stations, and the short distances that decide kriging weights decide the fit.
    No two stations may coincide.
    """
    groups = [group for group in compact_groups(distance_km, STATIONS_PER_GROUP) if np.ptp(values[group]) > 0]
    if len(values) < 3 or not groups:
        return fallback_variogram(distance_km, "spherical")
    apart_km = [distance_km[np.ix_(group, group)] for group in groups]
    spacing_km = np.median(np.concatenate([np.partition(km, 1)[:, 1] for km in apart_km]))
    range_km = np.geomspace(spacing_km, 4 * np.median([km.max() for km in apart_km]), RANGES)
    squares, log_volume = np.sum(
        [_restricted_terms(km, values[group], range_km) for km, group in zip(apart_km, groups, strict=True)], axis=0
    )
    freedom = sum(len(group) - 1 for group in groups)
    log_likelihood = -(freedom * np.log(squares) + log_volume) / 2
    weight = np.exp(log_likelihood - log_likelihood.max())
    weight /= weight.sum()
    sill = float(np.exp((weight * np.log(squares / freedom)).sum()))
    share = float(weight.sum(axis=0) @ NUGGET_SHARES)
    return Variogram(
        "spherical", sill * (1 - share), float(np.exp(weight.sum(axis=1) @ np.log(range_km))), sill * share
    )


def _restricted_terms(distance_km: np.ndarray, values: np.ndarray, range_km: np.ndarray) -> np.ndarray:
    """For the correlations C: `(z − m)ᵀ C⁻¹ (z − m)` and `log(|C| 1ᵀC⁻¹1)`, as (2, ranges, `NUGGET_SHARES`)."""
    correlation = 1 - Variogram("spherical", 1, 1, 0)(distance_km / range_km[:, None, None])
    # A nugget only shifts the eigenvalues, so one decomposition for each range serves every share.
    eigenvalues, vectors = np.linalg.eigh(correlation)
    variance = NUGGET_SHARES[:, None] + (1 - NUGGET_SHARES[:, None]) * eigenvalues[:, None].clip(min=0)
    ones, centred = vectors.sum(axis=1)[:, None], ((values - values.mean()) @ vectors)[:, None]
    precision = (ones**2 / variance).sum(axis=-1)
    mean = (ones * centred / variance).sum(axis=-1) / precision
    squares = ((centred - mean[..., None] * ones) ** 2 / variance).sum(axis=-1)
    return np.stack([squares, np.log(variance).sum(axis=-1) + np.log(precision)])


def compact_groups(distance_km: np.ndarray, most_stations: int) -> list[np.ndarray]:
    """Halve the stations across their longest extent until the parts are small."""

    def halved(members: np.ndarray) -> list[np.ndarray]:
        if len(members) <= most_stations:
            return [members]
        one_end = members[distance_km[members[0], members].argmax()]
        other_end = members[distance_km[one_end, members].argmax()]
        along = distance_km[one_end, members] ** 2 - distance_km[other_end, members] ** 2
        return [group for half in np.array_split(members[along.argsort(kind="stable")], 2) for group in halved(half)]

    return halved(np.arange(len(distance_km)))
