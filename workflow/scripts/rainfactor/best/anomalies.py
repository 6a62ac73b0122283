"""Each year's ratio to the mean, from that year's gauges and products.

    value(s, y) / level(s) − 1 = spread(s) × [slopes · products' anomalies(s, y) + field_y(s) + error]

Two things keep an arrival from making a step. A station's level is solved for together with the years, so a wet station
that opens late raises no year. And a product only shares R out among its own years: their level stays as it was
without it.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rainfactor.best.evidence import known_mean
from rainfactor.geostatistics.distance import compact_groups, distances_km
from rainfactor.geostatistics.kriging import Kriging
from rainfactor.geostatistics.variogram import STATIONS_PER_GROUP, Prior, Regression, Sample, likely_regression

PRIOR = Prior(fine_km=10, local_km=(25, 800), broad_km=2000, sill=0.7, log_sill_spread=0.7)
MOST_STATION_YEARS = 2500  # for the variogram and the slopes; a longer record is sampled evenly
FEWEST_PRODUCT_YEARS = 2
FAR_OUT = 4.0  # standard deviations; such a year is one storm or a false value, and says little of the neighbours
LOWEST_RATIO = 0.05
LEVEL_LIMITS = (1 / 3, 3)  # of a station's plain mean


@dataclass(frozen=True)
class Places:
    """`spread` is the usual standard deviation of a year's ratio at each. `series` are products' (places, years)."""

    vectors: np.ndarray
    spread: np.ndarray
    series: Mapping[str, np.ndarray]


class Anomalies:
    """`values` and `error_variance` are (stations, years). The second is in units of `spread` squared."""

    def __init__(self, stations: Places, values: np.ndarray, error_variance: np.ndarray) -> None:
        years_of = {name: ~np.isnan(series).all(axis=0) for name, series in stations.series.items()}
        periods = {tuple(years) for years in years_of.values() if years.sum() >= FEWEST_PRODUCT_YEARS}
        whole = (True,) * values.shape[1]
        self._periods = [
            _Period(stations, values, error_variance, years, [n for n, own in years_of.items() if own[years].all()])
            for years in map(np.array, sorted(periods | {whole}, key=lambda own: (-sum(own), own)))
            if not np.isnan(values[:, years]).all()
        ]
        longest = self._periods[0]
        self.level, self.covariance, self.local_variance = longest.level, longest.covariance, longest.local_variance

    @property
    def slopes(self) -> dict[str, float]:
        """Of each product's series, averaged over all years."""
        left, slopes = self._periods[0].years.copy(), defaultdict[str, float](float)
        for period in reversed(self._periods):
            for name, slope in period.slopes.items():
                slopes[name] += slope * float(np.mean(period.years & left))
            left &= ~period.years
        return dict(slopes)

    def ratios(self, places: Places) -> np.ndarray:
        """(places, years), to the stations' `level`."""
        ratios, informed = self._periods[0].ratios(places), self._periods[0].informed.copy()
        for period in self._periods[1:]:
            own, years = period.ratios(places), period.years
            shared = informed[years] if informed[years].any() else np.ones(years.sum(), bool)
            ratios[:, years] = own * (ratios[:, years][:, shared].mean(axis=1) / own[:, shared].mean(axis=1))[:, None]
            informed[years] |= period.informed
        return ratios

    def variance(self, places: Places, weights: np.ndarray | None = None) -> np.ndarray:
        """Of the ratios as (places, years); or, with `weights`, of their mean as (1, years)."""
        left = np.ones(len(self._periods[0].years), bool)
        variance = np.empty((len(places.vectors) if weights is None else 1, len(left)))
        for period in reversed(self._periods):
            wanted = period.years & left
            variance[:, wanted] = period.variance(places, wanted[period.years], weights)
            left &= ~wanted
        return variance


class _Period:
    """The model over some `years`, with the products' series `names`, which cover them all."""

    def __init__(
        self, stations: Places, values: np.ndarray, errors: np.ndarray, years: np.ndarray, names: list[str]
    ) -> None:
        self.years, self._names, self._vectors = (
            years,
            names if years.sum() >= FEWEST_PRODUCT_YEARS else [],
            stations.vectors,
        )
        values, errors, spread = values[:, years], errors[:, years].copy(), stations.spread[:, None]
        known, predictors = ~np.isnan(values), self._predictors(stations)
        self.informed = known.any(axis=0) | bool(self._names)
        distance_km = distances_km(self._vectors, self._vectors)
        self._regression = _fit(distance_km, (values / known_mean(values)[:, None] - 1) / spread, predictors, errors)
        self.covariance, expected = self._regression.covariance, predictors @ self._regression.slopes
        self.slopes = dict(zip(self._names, self._regression.slopes.tolist(), strict=True))
        covariance = self.covariance(distance_km)

        for is_first_pass in True, False:
            self._systems = [
                (own, Kriging.solve(covariance[np.ix_(own, own)], None, errors[own, year]))
                for year, own in enumerate(map(np.flatnonzero, known.T))
            ]
            self.level = self._levels(values, spread, expected)
            residuals = (values / self.level[:, None] - 1) / spread - expected
            self._coefficients, left_out_variance = np.zeros(values.shape), np.full(values.shape, np.nan)
            for year, (own, kriging) in enumerate(self._systems):
                self._coefficients[own, year] = kriging.coefficients(residuals[own, year])
                left_out_variance[own, year] = kriging.left_out_variance
            if is_first_pass:
                self.local_variance = known_mean(left_out_variance) * stations.spread**2
                misfit = np.nan_to_num((self._coefficients * left_out_variance) ** 2 / FAR_OUT**2 - left_out_variance)
                if not (misfit > 0).any():
                    break
                errors += FAR_OUT * misfit.clip(min=0)

    def ratios(self, places: Places) -> np.ndarray:
        kriged = self._to_stations(places) @ self._coefficients + self._predictors(places) @ self._regression.slopes
        return np.maximum(1 + places.spread[:, None] * kriged, LOWEST_RATIO)

    def variance(self, places: Places, wanted: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        spread, own_variance = places.spread, self.covariance.sills.sum()
        to_stations, predictors = self._to_stations(places), self._predictors(places)
        if weights is not None:
            own_variance = weights @ self.covariance(distances_km(places.vectors, places.vectors)) @ weights
            to_stations, predictors, spread = (
                np.tensordot(weights[None], x, 1) for x in (to_stations, predictors, spread)
            )
        predictors = predictors[:, wanted]
        variance = (predictors @ self._regression.slope_covariance * predictors).sum(axis=-1)
        for column, year in enumerate(np.flatnonzero(wanted)):
            own, kriging = self._systems[year]
            variance[:, column] += kriging.variance(to_stations[:, own], own_variance)
        return variance * spread[:, None] ** 2

    def _to_stations(self, places: Places) -> np.ndarray:
        return self.covariance(distances_km(places.vectors, self._vectors))

    def _predictors(self, places: Places) -> np.ndarray:
        """(places, years, series): each product's own anomalies, and 0 where it has none."""
        anomalies = np.zeros((len(places.vectors), self.years.sum(), len(self._names)))
        for index, name in enumerate(self._names):
            series = places.series[name][:, self.years]
            mean = known_mean(series)[:, None]
            anomalies[..., index] = np.nan_to_num(series / np.where(mean > 0, mean, np.nan) - 1)
        return anomalies / places.spread[:, None, None]

    def _levels(self, values: np.ndarray, spread: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The levels at which each station's left-out residuals sum to 0. The equations are linear in 1 / level."""
        plain = known_mean(values)
        matrix, target = np.diag(np.isnan(plain).astype(float)), np.zeros(len(plain))
        for year, (own, kriging) in enumerate(self._systems):
            matrix[np.ix_(own, own)] += kriging.precision * (values[own, year] / plain[own] / spread[own, 0])
            target[own] += kriging.precision @ (1 / spread[own, 0] + expected[own, year])
        return plain / np.linalg.lstsq(matrix, target)[0].clip(*LEVEL_LIMITS)


def _fit(distance_km: np.ndarray, anomalies: np.ndarray, predictors: np.ndarray, errors: np.ndarray) -> Regression:
    """From departures from each station's own mean, which take up one of its years."""
    known = ~np.isnan(anomalies) & (np.count_nonzero(~np.isnan(anomalies), axis=1) > 1)[:, None]
    count = known.sum(axis=1, keepdims=True).clip(min=2)
    predictors = predictors - (predictors * known[..., None]).sum(axis=1, keepdims=True) / count[..., None]
    scale = np.sqrt(count / (count - 1))
    anomalies, predictors = scale * anomalies, scale[..., None] * predictors
    parts = [
        (own, year)
        for group in compact_groups(distance_km, STATIONS_PER_GROUP)
        for year in range(known.shape[1])
        if len(own := group[known[group, year]])
    ]
    every = -(-int(known.sum()) // MOST_STATION_YEARS) or 1
    samples = [
        Sample(distance_km[np.ix_(own, own)], anomalies[own, year], predictors[own, year], errors[own, year])
        for own, year in parts[::every]
    ]
    nothing = Sample(np.zeros((0, 0)), np.zeros(0), np.zeros((0, predictors.shape[-1])), np.zeros(0))
    return likely_regression(samples or [nothing], PRIOR, unknown_mean=False)
