"""Synthetic daily rain from a known coupled model, drawn without the generator's own sampler or tables."""

from dataclasses import replace

import numpy as np
from scipy import stats

import known_rain as known
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.coupled import CoupledModel, Latent, Persistence
from rainfactor.generator.daily import DailyRecord, month_lengths

COUPLING = 0.7


def persistence(next_day, year_share):
    return Persistence(TimeCorrelation(-1 / np.log(next_day), 1), year_share)


OCCURRENCE = Latent(0.35, SpatialCorrelation(1e-4, -1e-4, 2e-4, 0.5), persistence(0.6, 0.2), persistence(0.25, 0.03))
INTENSITY = Latent(0.15, known.AMOUNT, persistence(0.4, 0.05), persistence(0.15, 0.02))


def model(network=None, **changes):
    truth = CoupledModel(**known.model(network).shared(), occurrence=OCCURRENCE, intensity=INTENSITY, coupling=COUPLING)
    return replace(truth, **changes)


def record(seed=0, years=15, count=30, months=(6,), between_months=0.0, shares=None, missing=0.1):
    """The same climate in all `months`. `shares` are the stations' own regional shares of U."""
    random, truth = np.random.default_rng(seed), model(known.stations(count))
    month_of_day = np.repeat(np.arange(len(months)), month_lengths(months))

    def part(in_time, covariance):
        def draw(size):
            return random.multivariate_normal(np.zeros(len(covariance)), covariance, (size, years), method="cholesky")

        weather, memory = draw(len(month_of_day)), in_time.weather(1)
        for day in range(1, len(weather)):
            weather[day] = memory * weather[day - 1] + np.sqrt(1 - memory**2) * weather[day]
        year = np.sqrt(between_months) * draw(1) + np.sqrt(1 - between_months) * draw(len(months))
        return np.sqrt(1 - in_time.year_share) * weather + np.sqrt(in_time.year_share) * year[month_of_day]

    def scores(latent, share):
        local = part(latent.local_in_time, latent.local.between(truth.places_km, truth.places_km))
        return np.sqrt(share) * part(latent.regional_in_time, np.eye(1)) + np.sqrt(1 - share) * local

    occurrence = scores(OCCURRENCE, OCCURRENCE.regional_share if shares is None else shares)
    mixed = np.sqrt(1 - COUPLING**2) * scores(INTENSITY, INTENSITY.regional_share) - COUPLING * occurrence
    wet = stats.norm.cdf(occurrence) <= known.WET_PROBABILITY
    rain_mm = wet * known.AMOUNTS.ppf(np.searchsorted(_WET_MIXED, mixed).clip(0.5, _DRAWS - 0.5) / _DRAWS)
    rain_mm[random.random(rain_mm.shape) < missing] = np.nan
    firsts = np.array([f"{known.FIRST_YEAR + year}-{months[0]:02d}-01" for year in range(years)], "datetime64[D]")
    rows = (firsts - firsts[0]).astype(int) + np.arange(len(month_of_day))[:, None]
    depth_mm = np.full((rows.max() + 1, count), np.nan)
    depth_mm[rows] = rain_mm
    return DailyRecord(truth.stations, firsts[0], depth_mm)


def _wet_mixed():
    """W on wet days, by brute force."""
    random = np.random.default_rng(0)
    occurrence = stats.norm.ppf(known.WET_PROBABILITY * random.random(_DRAWS))
    return np.sort(np.sqrt(1 - COUPLING**2) * random.standard_normal(_DRAWS) - COUPLING * occurrence)


_DRAWS = 500_000
_WET_MIXED = _wet_mixed()
