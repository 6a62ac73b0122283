"""The error that the fit adds to return levels, from models refitted to years drawn with replacement.

Each refit is simulated on a few cells over the same area and with the same random numbers, so their return levels
differ by the fit and hardly by chance.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from rainfactor.config.generator import FEWEST_RESAMPLES
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.generator.daily import DailyRecord, month_lengths
from rainfactor.generator.extremes import FEWEST_EXCEEDANCES, ReturnLevel, Totals, return_levels, totals_of
from rainfactor.generator.fit import FitSettings, Sample, fit_sample, fitted_days
from rainfactor.generator.season import Fitted
from rainfactor.generator.simulate import Stream, random_stream, simulator_for

CELLS_A_SIDE = 7
FEWEST_SIMULATED_YEARS = 500
YEARS_AT_ONCE = 100


def refits(model: Fitted, record: DailyRecord, settings: FitSettings, count: int, seed: int) -> list[Fitted]:
    """Whole years are drawn, which keeps the dependence between stations and days. Too dry a draw has no model."""
    years, depth_mm = fitted_days(model, record)
    models = []
    for index in range(count):
        drawn = random_stream(seed, Stream.RESAMPLED_YEARS, *model.months, index).integers(len(years), size=len(years))
        sample = Sample(model.stations, model.crs, np.take(years, drawn).tolist(), depth_mm[drawn])
        try:
            models.append(fit_sample(sample, model.months, settings, like=model))
        except InputError:
            continue
    return models


def with_error_of_fit(
    levels: Sequence[ReturnLevel],
    model: Fitted,
    record: DailyRecord,
    settings: FitSettings,
    grid: Grid,
    resamples: int,
    seed: int,
) -> tuple[list[ReturnLevel], list[str]]:
    """`levels` with their total intervals, and notes."""
    if not (levels and resamples):
        return list(levels), []
    models = refits(model, record, settings, resamples, seed)
    failed = f"{resamples - len(models)} of {resamples} resamples of the years had too little rain for a fit"
    if len(models) < FEWEST_RESAMPLES:
        return list(levels), [f"{failed}, so the error of the fit is not given. It is large: add years."]
    logs = np.log1p([_levels_mm(refit, levels, _coarse(grid), seed) for refit in models])
    # Resampling n years understates a variance by (n − 1) / n, and that variance is itself an estimate.
    years = len(model.years)
    freedom = 1 / (1 / (years - 1) + 1 / (len(models) - 1))
    margins = stdtrit(freedom, 0.975) * np.sqrt(years / (years - 1)) * logs.std(axis=0, ddof=1)
    notes = [f"{failed}, so the error of the fit is understated."] if len(models) < resamples else []
    return list(map(_widened, levels, margins)), notes


def _coarse(grid: Grid) -> Grid:
    nx, ny = min(grid.width, CELLS_A_SIDE), min(grid.height, CELLS_A_SIDE)
    return replace(grid, dx=grid.dx * grid.width / nx, dy=grid.dy * grid.height / ny, width=nx, height=ny)


def _levels_mm(model: Fitted, like: Sequence[ReturnLevel], grid: Grid, seed: int) -> list[float]:
    durations, periods = {level.duration_days for level in like}, {level.return_period_years for level in like}
    simulator = simulator_for(model, grid, sum(month_lengths(model.months)), at_stations=False)
    random = random_stream(seed, Stream.RESAMPLED_FIELDS, *model.months)
    blocks = int(np.ceil(max(FEWEST_EXCEEDANCES * max(periods), FEWEST_SIMULATED_YEARS) / YEARS_AT_ONCE))
    totals = [totals_of(simulator.rain(*simulator.scores(random, YEARS_AT_ONCE)), grid) for _ in range(blocks)]
    levels, _ = return_levels(Totals(*np.concatenate(totals, axis=1)), sorted(durations), sorted(periods))
    found_mm = {level.key: level.depth_mm for level in levels}
    return [found_mm[level.key] for level in like]


def _widened(level: ReturnLevel, margin: float) -> ReturnLevel:
    """The two errors are independent. They add in ln(1 + mm), so that an interval leans upwards and may start at 0."""
    low, middle, high = np.log1p([level.low_mm, level.depth_mm, level.high_mm])
    low_mm, high_mm = np.expm1([middle - np.hypot(middle - low, margin), middle + np.hypot(high - middle, margin)])
    return level._replace(total_low_mm=max(float(low_mm), 0), total_high_mm=float(high_mm))
