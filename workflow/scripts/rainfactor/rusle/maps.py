"""The half-monthly shares of R and the 10-year storm, from the stations to any place."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rainfactor.best.estimate import LEAST, Range
from rainfactor.best.maps import CELLS_PER_BLOCK, SI_PER_US, Zones
from rainfactor.best.pattern import Means, Pattern, Storms
from rainfactor.core.grid import Grid
from rainfactor.erosivity.conversion import Z_95
from rainfactor.erosivity.product_range import STORM_SPREAD, storms_a_year
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.geostatistics.kriging import Kriging
from rainfactor.geostatistics.variogram import Covariance, Prior, Sample, likely_regression
from rainfactor.rusle.storm_climate import HALF_MONTHS

RETURN_YEARS = 10
# Of ln of a year's largest EI30. A station's own spread counts as much as the network's after so many years.
USUAL_SPREAD, YEARS_TO_HALF_TRUST = 0.7, 20
R_POWER, R_POWER_SPREAD = 0.8, 0.25  # the 10-year storm grows more slowly than R, since storms also grow in number
SCATTER_ERROR = 0.15  # of ln of a 10-year storm that comes from totals, beyond the error of their R
SEASON_SILL, SHORTEST_KM = 0.01, 20.0
UNITS = {
    "period": "1 is 1–15 January, 2 the rest of January, and so on",
    "*_pct": "% of R",
    "r_factor, low, high": "MJ mm ha-1 h-1 yr-1",
    "r_factor_us": "hundreds of ft tonf in ac-1 h-1 yr-1",
    "ei30_10yr, ei30_low, ei30_high": "MJ mm ha-1 h-1",
    "ei30_10yr_us": "hundreds of ft tonf in ac-1 h-1",
    "density": "MJ ha-1 h-1",
}


class Seasons:
    """Each half-month's share of R, kriged with one set of weights so that the shares still sum to 1.

    `stations` has `lon`, `lat` and the columns of a storm climate.
    """

    def __init__(self, stations: pd.DataFrame, width_km: float) -> None:
        r_factor = stations[HALF_MONTHS].to_numpy(float) + LEAST / len(HALF_MONTHS)
        self._shares, self._vectors = (
            r_factor / r_factor.sum(axis=1, keepdims=True),
            unit_vectors(stations.lon, stations.lat),
        )
        # The weights are fitted to the season's centre, which is a mean over few storms.
        centre = self._shares @ np.exp(2j * np.pi * np.arange(len(HALF_MONTHS)) / len(HALF_MONTHS))
        storms = np.maximum(stations.years.to_numpy() * storms_a_year(r_factor.sum(axis=1)), 1)
        errors, distance_km = (
            STORM_SPREAD**2 * (1 - np.median(abs(centre)) ** 2 + 0.05) / 2 / storms,
            self._distance_km(self._vectors),
        )
        samples = [Sample(distance_km, part, np.empty((len(part), 0)), errors) for part in (centre.real, centre.imag)]
        width_km = max(width_km, 2 * SHORTEST_KM)
        prior = Prior(SHORTEST_KM / 4, (SHORTEST_KM, width_km), 3 * width_km, SEASON_SILL, 1.5)
        self._covariance = likely_regression(samples, prior, unknown_mean=True).covariance
        self._kriging = Kriging.solve(self._covariance(distance_km), np.ones((len(errors), 1)), errors)

    def at(self, vectors: np.ndarray, _best: Range | None = None) -> np.ndarray:
        """(places, 24)."""
        terms = np.column_stack([self._covariance(self._distance_km(vectors)), np.ones(len(vectors))])
        shares = (terms @ self._kriging.coefficients(self._shares)).clip(min=0)
        return shares / shares.sum(axis=1, keepdims=True)

    def _distance_km(self, vectors: np.ndarray) -> np.ndarray:
        return distances_km(vectors, self._vectors)


class TenYearStorm:
    """The EI30 that a year's largest storm exceeds once in ten years.

    Those storms are taken as lognormal, as in Wischmeier and Smith (1978). The quantile is then mapped as
    `ln EI30 = 0.8 ln R + pattern(ln R)`. `stations` is as for `Seasons`, with `is_estimated`; one must have a storm.
    """

    def __init__(self, stations: pd.DataFrame, width_km: float) -> None:
        stations = stations[stations.stormy_years > 0]
        count, own = stations.stormy_years.to_numpy(), stations.log_largest_variance.fillna(0).to_numpy()
        pooled = ((count - 1) @ own + USUAL_SPREAD**2 * 5) / ((count - 1).sum() + 5)
        variance = ((count - 1) * own + YEARS_TO_HALF_TRUST * pooled) / (count - 1 + YEARS_TO_HALF_TRUST)
        score = ndtri(np.maximum(1 - stations.years.to_numpy() / count / RETURN_YEARS, 0.1))  # some years have none
        log_storm = stations.log_largest.to_numpy() + score * np.sqrt(variance)
        log_r = np.log(stations[HALF_MONTHS].sum(axis=1).to_numpy() + LEAST)
        # The stations share their years, so the chance of those years does not average out over the network.
        chance = pooled * (1 + score**2 / 2) / count
        shared = np.column_stack([np.sqrt(chance / 2), SCATTER_ERROR * stations.is_estimated.to_numpy(float)])
        no_storms = Storms(Covariance(np.zeros(1), np.ones(1)), np.zeros(len(count)))
        values, covariates = log_storm - R_POWER * log_r, R_POWER_SPREAD * log_r[:, None]
        means = Means(unit_vectors(stations.lon, stations.lat), values, chance / 4, no_storms, covariates, shared)
        self._pattern = Pattern(means, width_km, np.zeros(len(count)))

    def at(self, vectors: np.ndarray, best: Range) -> np.ndarray:
        """(places, 3): the storm, and its 95 % range, which holds the error of the best map's R too."""
        log_r = np.log(best.r_factor)
        departure, variance = self._pattern.at(vectors, R_POWER_SPREAD * log_r[:, None])
        spread = np.sqrt(Z_95**2 * variance + np.log(best.high / best.r_factor) ** 2)
        return np.exp((departure + R_POWER * log_r)[:, None] + spread[:, None] * [0, -1, 1])


def on_grid(
    grid: Grid, best: Range, bands: int, values: Callable[[np.ndarray, Range], np.ndarray] | None
) -> np.ndarray:
    """(bands, rows, columns), wherever the best map has R. `values` takes places and the best map there."""
    maps, mapped = np.full((bands, best.r_factor.size), np.nan, np.float32), np.flatnonzero(~np.isnan(best.r_factor))
    vectors = unit_vectors(*grid.lon_lat())
    for first in range(0, len(mapped), CELLS_PER_BLOCK):
        if values:
            block = mapped[first : first + CELLS_PER_BLOCK]
            maps[:, block] = values(vectors[block], Range(*(band.ravel()[block] for band in best))).T
    return maps.reshape(bands, *grid.shape)


def half_month_table(zones: Zones, half_month_r: np.ndarray) -> pd.DataFrame:
    """Each zone's shares are those of its R, so its more erosive cells count for more."""
    rows = []
    for name in zones.cells:
        share_pct = 100 * (r_factor := zones.mean(name, half_month_r)) / r_factor.sum()
        rows += [(name, *row) for row in zip(range(1, 25), share_pct, share_pct.cumsum(), strict=True)]
    return pd.DataFrame(rows, columns=["zone", "period", "share_pct", "cumulative_pct"])


def zone_table(zones: Zones, best: pd.DataFrame, precipitation_mm: np.ndarray, storm: np.ndarray) -> pd.DataFrame:
    """The best map's zones with RUSLE's other inputs. A zone's storm is the mean of its cells', and so is the range."""
    table = best[["zone", "r_factor", "low", "high", "r_factor_us"]].copy()
    table["precipitation_mm"] = [float(zones.mean(name, precipitation_mm)) for name in table.zone]
    table["density"] = table.r_factor / table.precipitation_mm
    table[["ei30_10yr", "ei30_low", "ei30_high"]] = np.reshape(
        [zones.mean(name, storm) for name in table.zone], (-1, 3)
    )
    return table.assign(ei30_10yr_us=table.ei30_10yr / SI_PER_US)
