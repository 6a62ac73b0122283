"""Window totals drawn toward the gauges, by simple kriging of the residual √gauge − √background.

The background is the product through its tables. At a place, `weight` is the sum of the kriging weights and
`explained` is 1 − the kriging variance. Both are about 1 at a gauge and 0 out of reach. Between, kriging averages
unlike values and so flattens the tail, by an amount that goes with `weight − explained`.

`fit_residual_models` fits each season, `ResidualKriging` solves the windows, and `GaugeAdjustment` is the chain's step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rainfactor.calibration.gauge_reports import Spans, WindowTotals, place_added_rain, scaled_to_reports, screen
from rainfactor.config.methods import Following
from rainfactor.core.timeline import SEASONS, TimeAxis, season_of
from rainfactor.gauges.neighbours import LONE, SOUND
from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.kriging import GappedKriging, Kriging

LEAST_NEW_RAIN_MM = 0.05  # half of what a gauge resolves
NUGGET_SHARE = 0.01  # even gauges side by side differ

MOST_READINGS = 200_000  # of a season; a longer record is sampled evenly
# What a network too small to tell starts from. The offset is a share of the gauges' typical root.
USUAL_LENGTH_KM, USUAL_EXPONENT = 250.0, 0.5
USUAL_DISCOUNT, USUAL_GAIN, USUAL_OFFSET = 0.4, 0.55, 0.28
HIGHEST_EXPONENT = 1.6  # nearer 2, kriging overshoots between close gauges
MOST_DISCOUNT = 0.65  # more leaves a hollow where gauges thin out
# The network is also cut into so many sparser ones, which show the flattening far from gauges; and their weights.
THINNINGS = {1: 1.0, 4: 0.5, 16: 0.5}

TRACE = 1e-4  # of the product's steps stays in a window made dry, in case a report needs their timing


class Kriged(NamedTuple):
    """Kriged departures and kriged roots of the background, each of any one shape."""

    departure: np.ndarray
    background: np.ndarray
    weight: np.ndarray
    explained: np.ndarray

    def detail(self, own_root: np.ndarray) -> np.ndarray:
        """How far a place's background stands above that at the gauges, as far as they explain the place."""
        return self.explained * (self.weight * own_root - self.background)


class Adjusted(NamedTuple):
    """Each is (places, windows). `peak_time` is the share of the window at which nearby gauges had their peak."""

    totals_mm: np.ndarray
    weight: np.ndarray
    peak_time: np.ndarray


@dataclass(frozen=True)
class ResidualModel:
    """One season's. `gain` and `offset` (in √mm) restore the tail; each runs from `explained` 0 to 1."""

    length_km: float
    exponent: float
    reach_km: float
    detail_discount: float
    gain: Sequence[float]
    offset: Sequence[float]

    def correlation(self, distance_km: np.ndarray) -> np.ndarray:
        """A powered exponential, which Wendland's taper brings to exactly 0 at the reach."""
        correlation, near = np.zeros(distance_km.shape), distance_km < self.reach_km
        lag = distance_km[near] / self.reach_km
        decay = np.exp(-((distance_km[near] / self.length_km) ** self.exponent))
        correlation[near] = (1 - NUGGET_SHARE) * decay * np.square(np.square(1 - lag)) * (1 + 4 * lag)
        return correlation

    def totals_mm(self, own_root: np.ndarray, kriged: Kriged) -> np.ndarray:
        """The adjusted total, (r + (weight − explained) × (gain × r − offset))², in mm.

        Here r = √background + the kriged residual − `detail_discount` × the background's detail, and not below 0.

        Parameters
        ----------
        own_root : the root of the place's own background, in √mm
        kriged : the kriged fields at the place
        """
        root = (own_root + kriged.departure - self.detail_discount * kriged.detail(own_root)).clip(min=0)
        gain, offset = (far + (near - far) * kriged.explained for far, near in (self.gain, self.offset))
        restored = root + (kriged.weight - kriged.explained).clip(min=0) * (gain * root - offset)
        return np.square(restored.clip(min=0) * (root > 0))


def correlations(statistics: ResidualModel, vectors: np.ndarray) -> np.ndarray:
    correlation = statistics.correlation(distances_km(vectors, vectors))
    np.fill_diagonal(correlation, 1)
    return correlation


class ResidualKriging:
    """A network's windows, solved once for all places. `background_mm` is at the stations, like the readings."""

    def __init__(self, readings: WindowTotals, background_mm: np.ndarray, statistics: Sequence[ResidualModel]) -> None:
        seasons, reported = season_of(readings.midpoints), ~np.isnan(readings.gauge_mm).all(axis=0)
        self._seasons = [
            _Season(readings, background_mm, np.flatnonzero(reported & (seasons == season)), statistics[season])
            for season in np.unique(seasons[reported])
        ]

    def at(self, vectors: np.ndarray, background_mm: np.ndarray) -> Adjusted:
        totals_mm, weight, peak_time = (
            background_mm.copy(),
            np.zeros_like(background_mm),
            np.full_like(background_mm, 0.5),
        )
        for season in self._seasons:
            correlation = season.correlation(vectors)
            if not correlation.any():
                continue
            own_mm, kriged = background_mm[:, season.windows], season.krige(correlation)
            found_mm = season.statistics.totals_mm(np.sqrt(own_mm), kriged)
            untouched = (kriged.weight == 0) | ((own_mm == 0) & (found_mm < LEAST_NEW_RAIN_MM))
            totals_mm[:, season.windows] = np.where(untouched, own_mm, found_mm)
            peak_time[:, season.windows] = season.peak_time(correlation)
            weight[:, season.windows] = kriged.weight.clip(0, 1)
        return Adjusted(totals_mm, weight, peak_time)

    def mean_weight(self, vectors: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """(places, periods): the gauges' weight, averaged by each window's `shares` in each period."""
        weight = np.zeros((len(vectors), shares.shape[1]))
        for season in self._seasons:
            weight += season.correlation(vectors) @ season.kriging.coefficients(season.ones @ shares[season.windows])
        return weight.clip(0, 1)


class _Season:
    def __init__(
        self, readings: WindowTotals, background_mm: np.ndarray, windows: np.ndarray, own: ResidualModel
    ) -> None:
        self.windows, self.statistics = windows, own
        stations = np.flatnonzero(~np.isnan(readings.gauge_mm[:, windows]).all(axis=1))
        block = np.ix_(stations, windows)
        self._vectors = readings.vectors[stations]
        self.kriging = Kriging.solve(correlations(own, self._vectors))
        gauge, background = (np.sqrt(mm[block], dtype=float) for mm in (readings.gauge_mm, background_mm))
        self._gapped = GappedKriging(self.kriging, np.isnan(gauge))
        self._fields = self._gapped.filled(np.stack([gauge - background, background, np.ones(gauge.shape)]))
        self.ones = self._fields[2]
        timed_mm = np.where(np.isnan(readings.peak_time[block]), 0, readings.gauge_mm[block])
        self._timing = timed_mm, timed_mm * np.nan_to_num(readings.peak_time[block] - 0.5)

    def correlation(self, vectors: np.ndarray) -> np.ndarray:
        return self.statistics.correlation(distances_km(vectors, self._vectors))

    def krige(self, correlation: np.ndarray) -> Kriged:
        weights = self.kriging.weights(correlation)
        departure, background, weight = weights @ self._fields
        explained = (weights * correlation).sum(axis=1)[:, None] - self._gapped.added_variance(weights)
        return Kriged(departure, background, weight, explained)

    def peak_time(self, correlation: np.ndarray) -> np.ndarray:
        """The nearest wet gauges decide, and without any it is the window's middle."""
        nearness = np.square(np.square(correlation))
        rain_mm, from_middle = (nearness @ values for values in self._timing)
        return 0.5 + from_middle / (rain_mm + 1e-6)


def fit_residual_models(readings: WindowTotals, settings: Following) -> list[ResidualModel]:
    """Fit each season's correlation of the residuals, and the terms that restore the tail which kriging flattens.

    The correlation is exp(−(d / length)^exponent), tapered to 0 at the reach. The other terms give left-out estimates
    the gauges' own total and tail. The background here is the product matched to the gauges' pooled distribution, so
    the fit owes nothing to the tables.

    Parameters
    ----------
    readings : the network's totals in the training years, in mm
    settings : the reach in km, and the screening
    """
    flag, seasons = screen(readings, settings).flag, season_of(readings.midpoints)
    reported = ~np.isnan(readings.gauge_mm).all(axis=0)
    fitted = []
    for season in range(len(SEASONS)):
        windows = np.flatnonzero(reported & (seasons == season))
        if len(windows) > (most := MOST_READINGS // max(len(readings.stations), 1)):
            windows = np.sort(np.random.default_rng(0).choice(windows, most, replace=False))
        gauge_mm = np.where(flag[:, windows] <= LONE, readings.gauge_mm[:, windows], np.nan).astype(float)
        background_mm = _matched(readings.product_mm[:, windows], gauge_mm)
        sound = flag[:, windows] == SOUND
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
) -> ResidualModel:
    """`gauge` and `background` are roots."""
    typical = float(np.nansum(gauge**3) / np.nansum(gauge**2)) if (gauge > 0).any() else 1.0
    gain, offset = (USUAL_GAIN,) * 2, (USUAL_OFFSET * typical,) * 2
    usual = ResidualModel(USUAL_LENGTH_KM, USUAL_EXPONENT, settings.reach_km, USUAL_DISCOUNT, gain, offset)
    if (gauge > 0).any(axis=1).sum() < 2:
        return usual
    departure = np.where(sound, gauge - background, np.nan)
    statistics = _fit_correlation(usual, distances_km(vectors, vectors), departure)
    correlation, known = correlations(statistics, vectors), ~np.isnan(gauge)
    trials = [Kriged(*_kriged_from_others(correlation, departure, background, parts)[:, known]) for parts in THINNINGS]
    # Lone showers count toward what is to be restored, though kriging never sees them.
    gauge, background = gauge[known], background[known]
    detail = np.concatenate([trial.detail(background) for trial in trials[:2]])
    excess = np.concatenate([background + trial.departure - gauge for trial in trials[:2]])
    prior = typical**2
    discount = np.clip((detail @ excess + prior * USUAL_DISCOUNT) / (detail @ detail + prior), 0, MOST_DISCOUNT)
    return _fit_restoration(replace(statistics, detail_discount=float(discount)), trials, gauge, background, typical)


def _fit_correlation(usual: ResidualModel, distance_km: np.ndarray, departure: np.ndarray) -> ResidualModel:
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

    def tried(values: np.ndarray) -> ResidualModel:
        return replace(usual, length_km=float(np.exp(values[0])), exponent=float(values[1]))

    def misfit(values: np.ndarray) -> np.ndarray:
        errors = np.sqrt(weight) * (tried(values).correlation(apart_km) - observed)
        return np.append(errors, pull * (values - start) / [1.5, 0.25])

    return tried(least_squares(misfit, start, bounds=([0, 0.25], [10, HIGHEST_EXPONENT])).x)


def _kriged_from_others(
    correlation: np.ndarray, departure: np.ndarray, background: np.ndarray, parts: int
) -> np.ndarray:
    """`Kriged` at each station from the others of its part of the network; 0 where it has no sound report."""
    fields, kriged = np.stack([departure, background, np.ones(departure.shape)]), np.zeros((4, *departure.shape))
    active = np.flatnonzero(np.isfinite(departure).any(axis=1))
    for part in np.array_split(np.random.default_rng(parts).permutation(active), max(min(parts, len(active) // 2), 1)):
        whole = Kriging.solve(correlation[np.ix_(part, part)])
        kriged[:3, part], variance = GappedKriging(whole, np.isnan(departure[part])).left_out(fields[:, part])
        kriged[3, part] = 1 - variance
    return np.nan_to_num(kriged)


def _fit_restoration(
    usual: ResidualModel, trials: list[Kriged], gauge: np.ndarray, background: np.ndarray, typical: float
) -> ResidualModel:
    """Give left-out estimates the gauges' own total and tail, in the whole network and in the sparser ones."""
    wanted = _moments(gauge**2, typical)
    tail = _tail(gauge**2, typical)
    pull = 0.01 + 0.1 * np.sqrt((tail**2).sum()) / tail.sum()  # the tail's sampling error
    wet = [background + trial.departure - usual.detail_discount * trial.detail(background) > 0 for trial in trials]
    samples = [
        (background[own], Kriged(*(field[own] for field in trial))) for trial, own in zip(trials, wet, strict=True)
    ]
    start = np.array([USUAL_GAIN, USUAL_GAIN, USUAL_OFFSET, USUAL_OFFSET])

    def tried(values: np.ndarray) -> ResidualModel:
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


@dataclass(frozen=True)
class GaugeAdjustment:
    """For some places on one axis. `own_reports` has, by a place's row, the reports of each gauge in its cell."""

    kriging: ResidualKriging
    axis: TimeAxis
    own_reports: Mapping[int, Sequence[Spans]]

    def adjust(
        self, depth_mm: np.ndarray, edges: np.ndarray, mapped_mm: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The windows' totals and the gauges' weight in them. Where a total needs a new shape, `depth_mm` gets it."""
        totals_mm, weight, peak_time = self.kriging.at(vectors, mapped_mm)
        # A report covers the whole window, so it says nothing of one that has missing steps.
        holed = np.isnan(np.add.reduceat(depth_mm, edges[:-1], axis=1))
        totals_mm[holed], weight[holed] = mapped_mm[holed], 0
        place_added_rain(depth_mm, edges, mapped_mm, totals_mm, peak_time, self.axis.step_hours)
        lengths = np.diff(edges)
        for row in self.own_reports:
            shape_mm = np.add.reduceat(np.nan_to_num(depth_mm[row]), edges[:-1], dtype=float)
            scale = np.divide(totals_mm[row], shape_mm, out=np.zeros(len(lengths)), where=shape_mm > 0)
            steps_mm = depth_mm[row] * np.repeat(scale.clip(min=TRACE), lengths).astype(np.float32)
            reported = np.logical_or.reduceat(self._take_reports(steps_mm, row), edges[:-1])
            np.copyto(depth_mm[row], steps_mm, where=np.repeat(reported, lengths))
            totals_mm[row, reported] = np.add.reduceat(np.nan_to_num(steps_mm), edges[:-1], dtype=float)[reported]
        return totals_mm, weight

    def restore_reports(self, depth_mm: np.ndarray) -> None:
        """Restoring peaks moves rain within a window. In a gauge's cell, give each report its own back."""
        for row in self.own_reports:
            self._take_reports(depth_mm[row], row)

    def _take_reports(self, steps_mm: np.ndarray, row: int) -> np.ndarray:
        """In place, the mean of the cell's gauges. Returns the steps that any of them covers."""
        each_mm = [scaled_to_reports(steps_mm, *spans, self.axis.step_hours) for spans in self.own_reports[row]]
        gauges = np.isfinite(each_mm).sum(axis=0)
        np.copyto(steps_mm, np.nansum(each_mm, axis=0) / gauges.clip(min=1), where=gauges > 0)
        return gauges > 0
