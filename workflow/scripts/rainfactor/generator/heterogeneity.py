"""Correlations that vary over the region: the test for them, and each station's own share of the regional weather."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import KDTree

from rainfactor.generator.correlation import pair_correlations, pair_lags_km, pair_sums, ratio
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.model import Climate
from rainfactor.generator.season import coupled_correlations
from rainfactor.generator.simulate import CoupledSimulator, Stream, random_stream
from rainfactor.geostatistics.distance import COINCIDENT_KM

LARGEST_MISMATCH = 0.04
MOST_PAIRS = 5000
FEWEST_DOUBLE_PAIRS = 30

TEST_SAMPLES = 50
TEST_DEVIATIONS = 2
LARGEST_ANGLE = 1.4
# How far stations' angles are expected to lie from the pooled one, before their data are seen.
ANGLE_SPREAD = 0.2
SMALL_STEP = 1e-3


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


def varies(model: Climate) -> bool:
    return isinstance(model, CoupledModel) and model.station_regional_share is not None


def is_heterogeneous(model: CoupledModel, indicator: np.ndarray) -> bool:
    """Test whether parallel pairs of stations of equal length correlate alike, as they do in a homogeneous field.

    Homogeneity is rejected if the share of such double pairs that agree within the noise lies two standard deviations
    below that in records simulated from the model. With few double pairs, it is never rejected.

    Parameters
    ----------
    model
        A homogeneous fit.
    indicator
        (years, days, stations): 1 where wet, 0 where dry, NaN where missing.

    References
    ----------
    Ogorodnikov and Sereseva (2015), Multiplicative numerical stochastic model of daily sums of liquid precipitation
    fields.
    """
    doubles = double_pairs(model.places_km)
    if len(doubles) < FEWEST_DOUBLE_PAIRS:
        return False
    years, days, _ = indicator.shape
    # The seed is fixed, since a fit must not depend on the seed of the fields.
    simulator, random = CoupledSimulator(model, None, days), random_stream(0, Stream.HOMOGENEITY)
    samples = (simulator.rain(*simulator.scores(random, years)).wet for _ in range(TEST_SAMPLES))
    simulated = [pair_correlations(pair_sums(np.where(np.isnan(indicator), np.nan, wet)))[doubles] for wet in samples]
    share, shares = share_within_noise(pair_correlations(pair_sums(indicator))[doubles], np.array(simulated))
    return bool(share < shares.mean() - TEST_DEVIATIONS * shares.std())


def with_station_shares(model: CoupledModel, indicator: np.ndarray, field_mm: np.ndarray) -> CoupledModel:
    """Give each station its own regional share of U, fitted to how its pairs depart from the homogeneous model.

    With a share written as sin² φ, two stations correlate by sin φ₁ sin φ₂ + cos φ₁ cos φ₂ × the local field's
    correlation, which is valid for any angles.

    Parameters
    ----------
    model
        A homogeneous fit.
    indicator, field_mm
        (years, days, stations): wet or dry, and the rain in mm.
    """
    count, lags_km = len(model.stations), pair_lags_km(model.places_km).T
    first, second = np.triu_indices(count, 1)
    local = model.occurrence.local(*lags_km)
    wanted, weight = _wanted_correlations(model, {"indicator": indicator, "field": field_mm})
    # A station's pairs share its days, so together they weigh as about four independent correlations.
    weight *= np.sqrt(4 / count) * (np.hypot(*lags_km) > COINCIDENT_KM)
    pooled = min(np.arcsin(np.sqrt(model.occurrence.regional_share)), LARGEST_ANGLE)

    def misfit(angle: np.ndarray) -> np.ndarray:
        sin, cos = np.sin(angle), np.cos(angle)
        correlation = sin[first] * sin[second] + cos[first] * cos[second] * local
        return np.append(weight * (correlation - wanted), (angle - pooled) / ANGLE_SPREAD)

    def slopes(angle: np.ndarray) -> csr_array:
        sin, cos, own, other = np.sin(angle), np.cos(angle), np.array([first, second]), np.array([second, first])
        slope = weight * (cos[own] * sin[other] - sin[own] * cos[other] * local)
        of_pairs = csr_array((slope.ravel(), (np.tile(np.arange(len(local)), 2), own.ravel())), (len(local), count))
        return vstack([of_pairs, eye_array(count) / ANGLE_SPREAD], "csr")

    angle = least_squares(misfit, np.full(count, pooled), slopes, bounds=(0, LARGEST_ANGLE), ftol=1e-4).x
    return replace(model, station_regional_share=tuple((np.sin(angle) ** 2).tolist()))


def _wanted_correlations(model: CoupledModel, series: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For each pair: the correlation of U that would give the record's, and the reciprocal of its sampling error."""
    lags_km = pair_lags_km(model.places_km).T
    occurrence, intensity = model.occurrence(*lags_km), model.intensity(*lags_km)
    fitted, lowered = (coupled_correlations(model, occurrence - step, intensity) for step in (0, SMALL_STEP))
    pull, information = np.zeros((2, len(occurrence)))
    for name, values in series.items():
        sums = pair_sums(values)
        excess = pair_correlations(sums) - fitted[name]
        days = sums[0][np.triu_indices(len(model.stations), 1)] * ~np.isnan(excess)
        slope = (fitted[name] - lowered[name]) / SMALL_STEP
        # Less their mean, so that the network's mean correlation stays as fitted.
        pull += days * slope * np.nan_to_num(excess - np.average(np.nan_to_num(excess), weights=days))
        information += days * slope**2
    return occurrence + pull / information.clip(min=1e-9), np.sqrt(information / len(series))
