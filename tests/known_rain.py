"""Synthetic daily rain from known parameters, drawn without the generator's own sampler."""

import numpy as np
from scipy import stats

from rainfactor.core.record import Station
from rainfactor.generator.amounts import fit_amounts
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.layout import centred_crs, station_places_km
from rainfactor.generator.model import Dependence, Model

WET_PROBABILITY = 0.35
AMOUNTS = stats.weibull_min(0.8, loc=0.1, scale=5)
INDICATOR = SpatialCorrelation(alpha=4e-5, beta=-4e-5, gamma=8e-5, theta=0.45)
AMOUNT = SpatialCorrelation(alpha=3e-4, beta=1e-4, gamma=1.5e-4, theta=0.5)
INDICATOR_IN_TIME, AMOUNT_IN_TIME = TimeCorrelation(1.5, 1), TimeCorrelation(0.8, 1)
FIRST_YEAR = 1991


def stations(count=30):
    places = np.random.default_rng(0).uniform((80, 54), (84, 56), (count, 2)).round(4)
    return tuple(Station(f"S{index}", f"S{index}", lon, lat) for index, (lon, lat) in enumerate(places.tolist()))


def model(network=None):
    """The true model. Its `fitted` curves are only placeholders."""
    network = network or stations()
    amounts = fit_amounts(AMOUNTS.ppf((np.arange(20_000) + 0.5) / 20_000), 0.1)
    parts = Dependence(INDICATOR, INDICATOR, INDICATOR_IN_TIME), Dependence(AMOUNT, AMOUNT, AMOUNT_IN_TIME)
    years = tuple(range(FIRST_YEAR, FIRST_YEAR + 15))
    return Model(6, years, centred_crs(network), network, 0.1, WET_PROBABILITY, amounts, *parts)


def record(seed=0, years=15, count=30, wet_probability=WET_PROBABILITY, factor=1, missing=0.1, coupling=0):
    """Junes only. `coupling` ties amounts to the indicators' field, which the model cannot follow."""
    random, network = np.random.default_rng(seed), stations(count)
    places_km = station_places_km(network, centred_crs(network))

    def scores(in_space, in_time):
        covariance = in_space.between(places_km, places_km)
        values = random.multivariate_normal(np.zeros(count), covariance, (30, years), method="cholesky")
        memory = np.exp(-1 / in_time.scale_days)
        for day in range(1, 30):
            values[day] = memory * values[day - 1] + np.sqrt(1 - memory**2) * values[day]
        return values

    indicator = scores(INDICATOR, INDICATOR_IN_TIME)
    amount = np.sqrt(1 - coupling**2) * scores(AMOUNT, AMOUNT_IN_TIME) - coupling * indicator
    june_mm = (stats.norm.cdf(indicator) <= wet_probability) * AMOUNTS.isf(stats.norm.sf(amount)) * factor
    june_mm[random.random(june_mm.shape) < missing] = np.nan
    firsts = np.array([f"{FIRST_YEAR + year}-06-01" for year in range(years)], "datetime64[D]")
    rows = (firsts - firsts[0]).astype(int) + np.arange(30)[:, None]
    depth_mm = np.full((rows.max() + 1, count), np.nan)
    depth_mm[rows] = june_mm
    return DailyRecord(network, firsts[0], depth_mm)
