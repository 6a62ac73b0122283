"""The statistics of following, fitted to a network's own reports for each season.

The background here is the product matched to the gauges' pooled distribution. So the fit owes nothing to the tables,
and leaving a station out of the readings leaves it out altogether.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from rainfactor.calibration.following.conditioning import Kriged, Statistics, correlations
from rainfactor.calibration.following.readings import Readings
from rainfactor.calibration.following.screening import LONE, SOUND, screen
from rainfactor.config.following import Following
from rainfactor.core.timeline import SEASONS, season_of
from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.kriging import GappedKriging, Kriging

MOST_READINGS = 200_000  # of a season; a longer record is sampled evenly
# What a network too small to tell starts from. The offset is a share of the gauges' typical root.
USUAL_LENGTH_KM, USUAL_EXPONENT = 250.0, 0.5
USUAL_DISCOUNT, USUAL_GAIN, USUAL_OFFSET = 0.4, 0.55, 0.28
HIGHEST_EXPONENT = 1.6  # nearer 2, kriging overshoots between close gauges
MOST_DISCOUNT = 0.65  # more leaves a hollow where gauges thin out
# The network is also cut into so many sparser ones, which show the flattening far from gauges; and their weights.
THINNINGS = {1: 1.0, 4: 0.5, 16: 0.5}


def fit_statistics(readings: Readings, settings: Following) -> list[Statistics]:
    verdict, seasons = screen(readings, settings).verdict, season_of(readings.midpoints)
    reported = ~np.isnan(readings.gauge_mm).all(axis=0)
    fitted = []
    for season in range(len(SEASONS)):
        windows = np.flatnonzero(reported & (seasons == season))
        if len(windows) > (most := MOST_READINGS // max(len(readings.stations), 1)):
            windows = np.sort(np.random.default_rng(0).choice(windows, most, replace=False))
        gauge_mm = np.where(verdict[:, windows] <= LONE, readings.gauge_mm[:, windows], np.nan).astype(float)
        background_mm = _matched(readings.product_mm[:, windows], gauge_mm)
        sound = verdict[:, windows] == SOUND
        fitted.append(_fit_season(readings.vectors, np.sqrt(gauge_mm), np.sqrt(background_mm), sound, settings))
    return fitted


def _matched(product_mm: np.ndarray, gauge_mm: np.ndarray) -> np.ndarray:
    known, matched_mm = ~np.isnan(gauge_mm), np.full(gauge_mm.shape, np.nan)
    _, tie, counts = np.unique(product_mm[known], return_inverse=True, return_counts=True)
    if known.any():
        matched_mm[known] = (np.add.reduceat(np.sort(gauge_mm[known]), counts.cumsum() - counts) / counts)[tie]
    return matched_mm


def _fit_season(
    vectors: np.ndarray, gauge: np.ndarray, background: np.ndarray, sound: np.ndarray, settings: Following
) -> Statistics:
    """`gauge` and `background` are roots."""
    typical = float(np.nansum(gauge**3) / np.nansum(gauge**2)) if (gauge > 0).any() else 1.0
    gain, offset = (USUAL_GAIN,) * 2, (USUAL_OFFSET * typical,) * 2
    usual = Statistics(USUAL_LENGTH_KM, USUAL_EXPONENT, settings.reach_km, USUAL_DISCOUNT, gain, offset)
    if (gauge > 0).any(axis=1).sum() < 2:
        return usual
    departure = np.where(sound, gauge - background, np.nan)
    statistics = _fit_correlation(usual, distances_km(vectors, vectors), departure)
    correlation, known = correlations(statistics, vectors), ~np.isnan(gauge)
    trials = [Kriged(*_left_out(correlation, departure, background, parts)[:, known]) for parts in THINNINGS]
    # Lone showers count toward what is to be restored, though kriging never sees them.
    gauge, background = gauge[known], background[known]
    detail = np.concatenate([trial.detail(background) for trial in trials[:2]])
    excess = np.concatenate([background + trial.departure - gauge for trial in trials[:2]])
    prior = typical**2
    discount = np.clip((detail @ excess + prior * USUAL_DISCOUNT) / (detail @ detail + prior), 0, MOST_DISCOUNT)
    return _fit_restoration(replace(statistics, detail_discount=float(discount)), trials, gauge, background, typical)


def _fit_correlation(usual: Statistics, distance_km: np.ndarray, departure: np.ndarray) -> Statistics:
    """Least squares over the pairs of stations. Near pairs decide kriging weights, so they count most."""
    values, known = np.nan_to_num(departure), np.isfinite(departure).astype(float)
    squares, wet = values**2 @ known.T, (values != 0).astype(float)
    shared = wet @ wet.T
    pairs = np.nonzero(np.triu((shared > 0) & (distance_km < usual.reach_km), 1))
    if not len(pairs[0]):
        return usual
    apart_km, observed = distance_km[pairs], (values @ values.T)[pairs] / np.sqrt(squares * squares.T)[pairs]
    weight = shared[pairs] / (apart_km + 20) ** 2
    weight /= weight.sum()
    pull = 0.005 + 0.3 * np.sqrt((weight**2 / shared[pairs]).sum())
    start = np.array([np.log(usual.length_km), usual.exponent])

    def tried(values: np.ndarray) -> Statistics:
        return replace(usual, length_km=float(np.exp(values[0])), exponent=float(values[1]))

    def misfit(values: np.ndarray) -> np.ndarray:
        errors = np.sqrt(weight) * (tried(values).correlation(apart_km) - observed)
        return np.append(errors, pull * (values - start) / [1.5, 0.25])

    return tried(least_squares(misfit, start, bounds=([0, 0.25], [10, HIGHEST_EXPONENT])).x)


def _left_out(correlation: np.ndarray, departure: np.ndarray, background: np.ndarray, parts: int) -> np.ndarray:
    """`Kriged` at each station from the others of its part of the network; 0 where it has no sound report."""
    fields, kriged = np.stack([departure, background, np.ones(departure.shape)]), np.zeros((4, *departure.shape))
    active = np.flatnonzero(np.isfinite(departure).any(axis=1))
    for part in np.array_split(np.random.default_rng(parts).permutation(active), max(min(parts, len(active) // 2), 1)):
        whole = Kriging.solve(correlation[np.ix_(part, part)])
        kriged[:3, part], variance = GappedKriging(whole, np.isnan(departure[part])).left_out(fields[:, part])
        kriged[3, part] = 1 - variance
    return np.nan_to_num(kriged)


def _fit_restoration(
    usual: Statistics, trials: list[Kriged], gauge: np.ndarray, background: np.ndarray, typical: float
) -> Statistics:
    """Give left-out estimates the gauges' own total and tail, in the whole network and in the sparser ones."""
    wanted = _moments(gauge**2, typical)
    tail = _tail(gauge**2, typical)
    pull = 0.01 + 0.1 * np.sqrt((tail**2).sum()) / tail.sum()  # the tail's sampling error
    wet = [background + trial.departure - usual.detail_discount * trial.detail(background) > 0 for trial in trials]
    samples = [
        (background[own], Kriged(*(field[own] for field in trial))) for trial, own in zip(trials, wet, strict=True)
    ]
    start = np.array([USUAL_GAIN, USUAL_GAIN, USUAL_OFFSET, USUAL_OFFSET])

    def tried(values: np.ndarray) -> Statistics:
        return replace(usual, gain=values[:2].tolist(), offset=(typical * values[2:]).tolist())

    def misfit(values: np.ndarray) -> np.ndarray:
        found = np.array([_moments(tried(values).totals_mm(*sample), typical) for sample in samples])
        errors = (found / wanted - 1) * np.outer(list(THINNINGS.values()), [1, 1 / 3])
        return np.concatenate([errors.ravel(), pull * (values - start), pull * (values[::2] - values[1::2])])

    return tried(least_squares(misfit, start, bounds=(-0.5, 1.5), xtol=1e-4, ftol=1e-4).x)


def _moments(totals_mm: np.ndarray, typical: float) -> np.ndarray:
    return np.array([totals_mm.sum(), _tail(totals_mm, typical).sum()])


def _tail(totals_mm: np.ndarray, typical: float) -> np.ndarray:
    """Grows as EI30 does: with the square of large totals, and hardly at all with small ones."""
    return totals_mm**2 * totals_mm / (totals_mm + min(typical**2, 13.0))
