"""The best estimate of R at any place and in any year, with its range.

As in RUSLE2, R is precipitation times an erosivity that varies more smoothly. Precipitation is mapped first, since more
gauges and products know it, and with less noise:

    ln P = pattern(covariates, products' totals)
    ln R = 1.5 ln P + pattern(ln P, covariates, products' R over their totals)
    R(year) = R × anomaly(year)

The range is where a recorder would lie with 95 % chance. It adds the variances of both patterns, of the years' storms,
and of the errors that all stations share.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rainfactor.best.anomalies import Anomalies, Places
from rainfactor.best.evidence import Evidence, Sites, known_mean
from rainfactor.best.pattern import DOUBT, Means, Pattern, Storms
from rainfactor.erosivity.conversion import Z_95
from rainfactor.erosivity.product_range import ESTIMATE_SPREAD, SMALL_STORM_EI30, STORM_SPREAD, storms_a_year
from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.variogram import correlation

# R grows with about this power of precipitation (1.61 in Renard and Freimund 1994). The stations may change it.
RAIN_POWER, RAIN_POWER_SPREAD = 1.5, 0.5
COVARIATE_SPREAD = 0.25  # of ln R, for a standard deviation of a covariate that is not taken in logarithms
WIDEST_FOR_LOGARITHM = 200  # from its lowest to its highest value at the stations
PEAKS_SHARE = 1 - (ESTIMATE_SPREAD / STORM_SPREAD) ** 2  # of the storms' variance; R from totals lacks it
PEAKS_KM = 30.0  # over which that chance holds together
SITE_ERROR = 0.05  # how much ln R of equal totals differs between gauges of one region, beyond that chance
RAIN_SPREAD, GAUGE_ERROR = 0.2, 0.03  # of a year's total; of ln of a gauge's catch
# Errors of a year's anomaly, as shares of its usual variance.
MEASURED_ERROR, ESTIMATED_ERROR, DOUBTED_ERROR = 0.02, 0.1, 25.0
FEW_STORMS = 3.7  # with fewer expected, none at all is within the range
LEAST = 0.5  # of R and of mm, added to each year, since either can be 0


class Range(NamedTuple):
    r_factor: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class Prediction:
    """`annual` is the expected R as (places, years), and `storm_variance` the relative variance of its anomalies.

    `variance` is that of ln of the mean over the years `in_mean`, with all its causes.
    """

    annual: np.ndarray
    storm_variance: np.ndarray
    variance: np.ndarray
    in_mean: np.ndarray

    def each_year(self) -> Range:
        return _range(self.annual, self._lasting_variance[:, None], np.log1p(self.storm_variance), 1)

    def mean(self, counted: np.ndarray) -> Range:
        """Over the years that are true in `counted`, which is (years,) or (places, years)."""
        total, count = (self.annual * counted).sum(axis=1), counted.sum(axis=-1)
        return _range(total / count, self._lasting_variance, self._chance(counted), count)

    @property
    def _lasting_variance(self) -> np.ndarray:
        return (self.variance - self._chance(self.in_mean)).clip(min=0)

    def _chance(self, counted: np.ndarray) -> np.ndarray:
        annual = self.annual * counted
        return np.log1p((self.storm_variance * annual**2).sum(axis=1) / annual.sum(axis=1) ** 2)


class BestEstimate:
    """Fitted to `evidence`, in which at least one station has R.

    `doubted` marks the stations whose precipitation, or R for it, is beyond belief. They are weighed down.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self._scales = {name: _Scale.of(values) for name, values in evidence.sites.covariates.items()}
        self._has_rain = ~np.isnan(evidence.precipitation_mm).all(axis=1)
        self._estimated_share = float(evidence.estimated_share[evidence.has_r].mean())
        misfits = np.zeros((2, len(evidence.stations)))
        self._fit(np.zeros(len(evidence.stations)))
        if self._rain:
            misfits[0, self._has_rain] = self._rain.outliers()
        misfits[1, evidence.has_r] = self._density.outliers()
        if misfits.any():
            self._fit(DOUBT * (misfits**2).sum(axis=0))
        self.doubted = np.abs(misfits).sum(axis=0) > 0

    @property
    def weights(self) -> dict[str, dict[str, float]]:
        """The slope that each predictor earned, in each part of the model."""
        names = [*self.evidence.sites.covariates, *self.evidence.sites.products]
        return {
            "precipitation": dict(zip(names, self._rain.slopes.tolist(), strict=True)) if self._rain else {},
            "erosivity": dict(zip(names, self._density.slopes[1:].tolist(), strict=True)),
            "years": self._anomalies.slopes,
        }

    @property
    def rain_power(self) -> float:
        return RAIN_POWER + RAIN_POWER_SPREAD * float(self._density.slopes[0])

    def precipitation_mm(self, sites: Sites) -> np.ndarray:
        """The mean over the map's years. NaN if no gauge has a whole year's total."""
        return np.exp(self._log_rain(sites)[0]) if self._rain else np.full(len(sites), np.nan)

    def at(self, sites: Sites) -> Prediction:
        log_r, variance = self._log_r(sites)
        mean = np.exp(log_r + self._median_to_mean)
        places = _places(sites, mean)
        ratios = self._anomalies.ratios(places)
        ratios /= ratios[:, self.evidence.in_mean].mean(axis=1, keepdims=True)
        return self._predicted(mean[:, None] * ratios, variance, self._anomalies.variance(places), places.spread, 1)

    def over(self, sites: Sites, weights: np.ndarray, annual: np.ndarray) -> Prediction:
        """For an area whose expected R is `annual`. `sites` sample it, with `weights` for their shares of its R."""
        places = _places(sites, np.exp(self._log_r(sites)[0]))
        variances = self._log_r(sites, weights)[1], self._anomalies.variance(places, weights)
        together = (
            weights @ correlation("exponential", distances_km(places.vectors, places.vectors) / PEAKS_KM) @ weights
        )
        return self._predicted(annual[None], *variances, weights[None] @ places.spread, together)

    def _predicted(
        self, annual: np.ndarray, variance: np.ndarray, storm_variance: np.ndarray, spread: np.ndarray, together: float
    ) -> Prediction:
        """Adds what recorders have and estimates lack, of which an area keeps the share `together`."""
        in_mean, share = self.evidence.in_mean, together * self._estimated_share
        peaks = share * PEAKS_SHARE * spread**2
        # A wet year has more storms, and so less chance relative to its R.
        storm_variance = (storm_variance + peaks[:, None]) * annual[:, in_mean].mean(axis=1, keepdims=True) / annual
        return Prediction(annual, storm_variance, variance + peaks / in_mean.sum() + share * SITE_ERROR**2, in_mean)

    def _fit(self, doubts: np.ndarray) -> None:
        """`doubts` add to the stations' error variances, of precipitation and of R alike."""
        self._rain: Pattern | None = None
        log_rain, rain_variance = np.zeros((2, len(self._has_rain)))
        if self._has_rain.any():
            own, doubt = self.evidence[self._has_rain], doubts[self._has_rain]
            totals = {name: product.precipitation_mm for name, product in own.sites.products.items()}
            places = Places(own.sites.vectors, np.full(len(doubt), RAIN_SPREAD), totals)
            errors = np.broadcast_to(MEASURED_ERROR + DOUBTED_ERROR * (doubt[:, None] > 0), own.r_factor.shape)
            years, log_mean, variance, storms = _station_means(places, own.precipitation_mm, errors, own.in_mean)
            predictors = self._for_rain(own.sites), np.zeros((len(doubt), 0)), self._expected_slopes(years, "{}")
            means = Means(places.vectors, log_mean, variance + GAUGE_ERROR**2, storms, *predictors)
            self._rain = Pattern(means, own.width_km, doubt)
            log_rain, rain_variance = self._log_rain(self.evidence.sites)
            log_rain[self._has_rain], rain_variance[self._has_rain] = log_mean, 0

        has_r = self.evidence.has_r
        own, log_rain, doubt = self.evidence[has_r], log_rain[has_r], doubts[has_r]
        places = _places(own.sites, known_mean(own.r_factor))
        errors = np.where(own.is_measured, MEASURED_ERROR, ESTIMATED_ERROR) + DOUBTED_ERROR * (doubt[:, None] > 0)
        self._anomalies, log_mean, variance, storms = _station_means(places, own.r_factor, errors, own.in_mean)
        left = _share_beyond_rain(own)
        variance = (
            left * variance
            + own.estimated_share * SITE_ERROR**2
            + GAUGE_ERROR**2
            + RAIN_POWER**2 * rain_variance[has_r]
        )
        shared = np.column_stack([own.estimated_share * own.peaks_error, own.conversion_error])
        predictors = (
            self._for_r(own.sites, log_rain),
            shared,
            np.append(0, self._expected_slopes(self._anomalies, "{} r_factor")),
        )
        storms = Storms(storms.covariance * left, storms.local_variance * left)
        means = Means(places.vectors, log_mean - RAIN_POWER * log_rain, variance, storms, *predictors)
        self._density = Pattern(means, own.width_km, doubt)
        # The same everywhere, or R would seem to rise with the distance from the gauges.
        unexplained = self.rain_power**2 * self._rain.unexplained_variance if self._rain else 0
        self._median_to_mean = (unexplained + self._density.unexplained_variance) / 2

    def _expected_slopes(self, years: Anomalies, series: str) -> np.ndarray:
        """A product starts in space with the weight that it has earned in time, where there are many more values."""
        sites = self.evidence.sites
        return np.array(
            [*[0.0] * len(sites.covariates), *(years.slopes.get(series.format(name), 0) for name in sites.products)]
        )

    def _log_rain(self, sites: Sites, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        if not self._rain:
            return np.zeros(len(sites)), np.zeros(1)
        return self._rain.at(sites.vectors, self._for_rain(sites), weights)

    def _log_r(self, sites: Sites, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        log_rain, rain_variance = self._log_rain(sites)
        log_density, variance = self._density.at(sites.vectors, self._for_r(sites, log_rain), weights)
        if weights is not None:
            log_rain, rain_variance = weights @ log_rain, self._log_rain(sites, weights)[1]
        return log_density + RAIN_POWER * log_rain, variance + self.rain_power**2 * rain_variance

    def _for_rain(self, sites: Sites) -> np.ndarray:
        totals = [self._log_mean(own.precipitation_mm) for own in sites.products.values()]
        return np.array([*self._covariates(sites), *totals]).reshape(-1, len(sites)).T

    def _for_r(self, sites: Sites, log_rain: np.ndarray) -> np.ndarray:
        densities = [
            self._log_mean(own.r_factor) - RAIN_POWER * self._log_mean(own.precipitation_mm)
            for own in sites.products.values()
        ]
        return np.column_stack([RAIN_POWER_SPREAD * log_rain, *self._covariates(sites), *densities])

    def _covariates(self, sites: Sites) -> list[np.ndarray]:
        return [scale(sites.covariates[name]) for name, scale in self._scales.items()]

    def _log_mean(self, series: np.ndarray) -> np.ndarray:
        """Over the map's years, or over all of a product's where it has none of those."""
        mean = known_mean(series[:, self.evidence.in_mean])
        return np.log(np.where(np.isnan(mean), known_mean(series), mean) + LEAST)


class _Scale(NamedTuple):
    """How a user's covariate enters. Amounts such as precipitation act as factors, and the rest as they are."""

    in_logarithms: bool
    factor: float

    @classmethod
    def of(cls, at_stations: np.ndarray) -> "_Scale":
        known = at_stations[~np.isnan(at_stations)]
        if not len(known) or not known.std():
            return cls(False, 0.0)
        if known.min() * WIDEST_FOR_LOGARITHM > known.max() > 0:
            return cls(True, min(1.0, 2 * COVARIATE_SPREAD / float(np.log(known).std())))
        return cls(False, COVARIATE_SPREAD / float(known.std()))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self.factor * (np.log(np.where(values > 0, values, np.nan)) if self.in_logarithms else values)


def _places(sites: Sites, mean_r: np.ndarray) -> Places:
    series = {
        f"{name} {kind}": values for name, own in sites.products.items() for kind, values in own._asdict().items()
    }
    return Places(sites.vectors, STORM_SPREAD / np.sqrt(np.maximum(storms_a_year(mean_r), 1)), series)


def _station_means(
    places: Places, values: np.ndarray, errors: np.ndarray, in_mean: np.ndarray
) -> tuple[Anomalies, np.ndarray, np.ndarray, Storms]:
    """The years' anomalies, and ln of each station's mean over the map's years, with its gaps filled from them.

    Then the variance that the gaps add, and the chance of storms that a whole record has too.
    """
    anomalies, years = Anomalies(places, values + LEAST, errors), int(in_mean.sum())
    filled = np.where(np.isnan(values), anomalies.level[:, None] * anomalies.ratios(places), values + LEAST)
    count, held = (np.count_nonzero(~np.isnan(own), axis=1) for own in (values, values[:, in_mean]))
    lacking = 1 - held / years
    variance = np.log1p(anomalies.local_variance * lacking * (1 / years + lacking / count))
    storms = Storms(
        anomalies.covariance * (float(np.median(places.spread)) ** 2 / years), anomalies.local_variance / years
    )
    # Most short records lack the rare storms, so the logarithm of their mean is too low by half its variance.
    return anomalies, np.log(filled[:, in_mean].mean(axis=1)) + variance / 2, variance, storms


def _share_beyond_rain(stations: Evidence) -> float:
    """Of the variance of R from year to year, the share that the year's precipitation does not explain."""
    both = ~np.isnan(stations.r_factor + stations.precipitation_mm)
    if not both.any():
        return 1.0
    pair = (np.where(both, values + LEAST, np.nan) for values in (stations.r_factor, stations.precipitation_mm))
    r_factor, rain = ((values / known_mean(values)[:, None] - 1)[both] for values in pair)
    return float((((r_factor - RAIN_POWER * rain) ** 2).sum() + 1) / ((r_factor**2).sum() + 2))  # few years give 1/2


def _range(r_factor: np.ndarray, lasting: np.ndarray, chance: np.ndarray, years: np.ndarray | int) -> Range:
    median, spread = r_factor * np.exp(-chance / 2), np.exp(Z_95 * np.sqrt(lasting + chance))
    low = np.where(years * storms_a_year(r_factor) < FEW_STORMS, 0, median / spread)
    return Range(r_factor, low, np.maximum(median * spread, FEW_STORMS * SMALL_STORM_EI30 / years))
