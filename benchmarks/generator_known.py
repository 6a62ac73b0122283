"""The coupled model against known parameters (synthetic): their recovery, and the coverage of return levels."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.generator.amounts import fit_amounts
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.coupled import CoupledModel, Latent, Persistence
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.extremes import ReturnLevel, return_levels, totals_of, with_error_of_fit
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.heterogeneity import varies
from rainfactor.generator.layout import centred_crs, centred_grid
from rainfactor.generator.model import Climate
from rainfactor.generator.simulate import simulator_for

YEARS, DAYS, MISSING_SHARE = 15, 31, 0.1
COUPLED = FitSettings(model="coupled")


def synthetic_climate(count: int) -> Climate:
    random = np.random.default_rng(1)
    places = random.uniform((80, 54), (86, 57), (count, 2))
    stations = tuple(Station(str(index), "", lon, lat) for index, (lon, lat) in enumerate(places))
    amounts = fit_amounts(0.1 + 5 * random.weibull(0.8, 5000), 0.1)
    return Climate(7, (), centred_crs(stations), stations, 0.1, 0.35, amounts)


def synthetic_model(count: int) -> CoupledModel:
    def persistence(scale_days: float, year_share: float) -> Persistence:
        return Persistence(TimeCorrelation(scale_days, 1.2), year_share)

    occurrence = Latent(0.3, SpatialCorrelation(7e-5, -5e-5, 1.4e-4, 0.4), persistence(2, 0.12), persistence(0.8, 0.03))
    intensity = Latent(0.1, SpatialCorrelation(2e-4, 1e-4, 1e-4, 0.6), persistence(1, 0.05), persistence(0.5, 0.02))
    return CoupledModel(**synthetic_climate(count).shared(), occurrence=occurrence, intensity=intensity, coupling=0.75)


def synthetic_record(truth: CoupledModel, seed: int) -> DailyRecord:
    random, simulator = np.random.default_rng(seed), simulator_for(truth, None, DAYS)
    rain_mm = simulator.rain(*simulator.scores(random, YEARS)).depth_mm
    firsts = np.array([f"{2001 + year}-07-01" for year in range(YEARS)], "datetime64[D]")
    rows = (firsts - firsts[0]).astype(int)[:, None] + np.arange(DAYS)
    depth_mm = np.full((rows.max() + 1, len(truth.stations)), np.nan)
    depth_mm[rows] = np.where(random.random(rain_mm.shape) < MISSING_SHARE, np.nan, rain_mm)
    return DailyRecord(truth.stations, firsts[0], depth_mm)


def parameters(model: CoupledModel) -> pd.Series:
    found = {
        "wet_probability": model.wet_probability,
        "mean_mm": model.amounts.moments()[0],
        "coupling": model.coupling,
    }
    latents = {"U": asdict(model.occurrence), "V": asdict(model.intensity)}
    return pd.json_normalize(found | latents).iloc[0]


def print_recovery(records: int) -> None:
    truth = synthetic_model(30)
    models = [fit_model(synthetic_record(truth, seed), 7, COUPLED) for seed in range(records)]
    fits = pd.DataFrame([parameters(model) for model in models if isinstance(model, CoupledModel)])
    table = pd.DataFrame({"truth": parameters(truth), "mean": fits.mean(), "sd": fits.std()})
    table["bias / sd"] = (table["mean"] - table.truth) / table.sd
    print(f"{records} synthetic records of 30 stations and {YEARS} years")
    print(table.to_string(float_format="{:.3g}".format))
    print(f"The test of homogeneity wrongly rejects in {sum(map(varies, models))} of them.")


def _levels(model: CoupledModel, grid: Grid, years: int, seed: int) -> list[ReturnLevel]:
    simulator = simulator_for(model, grid, DAYS, at_stations=False)
    totals = totals_of(simulator.rain(*simulator.scores(np.random.default_rng(seed), years)), grid)
    return return_levels(totals, [1, 5], [10, 100])[0]


def print_coverage(records: int, resamples: int) -> None:
    truth, settings = synthetic_model(12), FitSettings(model="coupled", homogeneous=True)
    grid = centred_grid(truth.crs, 3, 3, 100)
    exact_mm = np.array([level.depth_mm for level in _levels(truth, grid, 50_000, records)])
    covered = []
    for seed in range(records):
        record = synthetic_record(truth, seed)
        model = fit_model(record, 7, settings)
        assert isinstance(model, CoupledModel)
        levels, _ = with_error_of_fit(_levels(model, grid, 2000, seed), model, record, settings, grid, resamples, seed)
        table = pd.DataFrame(levels)
        intervals = (table.low_mm, table.high_mm), (table.total_low_mm, table.total_high_mm)
        covered.append([(low <= exact_mm) & (exact_mm <= high) for low, high in intervals])
    shares = np.mean(covered, axis=0)
    print(f"Of {records} synthetic records, with {resamples} resamples: 95 % intervals that hold the true return level")
    for level, monte_carlo, total in zip(levels, *shares, strict=True):
        print("  {:6} {} days, {:3} years:".format(*level.key), f"Monte Carlo {monte_carlo:.0%}, total {total:.0%}")
    print("  All: Monte Carlo {:.0%}, total {:.0%}".format(*shares.mean(axis=1)))
