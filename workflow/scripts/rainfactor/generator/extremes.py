"""Chances and return levels of areal rain, with their Monte Carlo errors and the error of the fit.

Realisations are independent, but the days within one are not, so every error comes from whole realisations. Each refit
is simulated on a few cells over the same area and with the same random numbers, so their return levels differ by the
fit and hardly by chance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import bdtr, stdtrit

from rainfactor.config.generator import FEWEST_RESAMPLES
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.generator.daily import DailyRecord, month_lengths
from rainfactor.generator.fit import FitSettings, Sample, fit_sample, fitted_days
from rainfactor.generator.season import Fitted
from rainfactor.generator.simulate import Rain, Stream, random_stream, simulator_for

KM_PER_MM = 1e-6
NORMAL_95 = 1.959964
FEWEST_EXCEEDANCES = 5
VOLUME_LEVELS = 25
FEWEST_ALL_WET_DAYS = 30

CELLS_A_SIDE = 7
FEWEST_SIMULATED_YEARS = 500
YEARS_AT_ONCE = 100


class Totals(NamedTuple):
    """All that the answers need of the fields. Each is (days,) for one realisation, or (realisations, days).

    `area_if_all_wet_mm` is NaN on days that cannot say what would fall with rain in every cell.
    """

    area_mm: np.ndarray
    area_if_all_wet_mm: np.ndarray
    point_mm: np.ndarray
    wet_share: np.ndarray


class Chance(NamedTuple):
    """`low` and `high` span 95 %. `days` is the number of simulated days that met the condition."""

    event: str
    volume_km3: float
    mean_depth_mm: float
    probability: float
    standard_error: float
    low: float
    high: float
    days: int


class ReturnLevel(NamedTuple):
    """`low_mm` to `high_mm` holds 95 % of the Monte Carlo error. The total interval adds the error of the fit."""

    place: str
    duration_days: int
    return_period_years: float
    depth_mm: float
    low_mm: float
    high_mm: float
    total_low_mm: float = np.nan
    total_high_mm: float = np.nan

    @property
    def key(self) -> tuple[str, int, float]:
        return self.place, self.duration_days, self.return_period_years


def totals_of(rain: Rain, grid: Grid) -> Totals:
    """The point is the grid's central cell."""
    cells = grid.width * grid.height
    depth_mm, centre = rain.depth_mm[..., :cells], grid.height // 2 * grid.width + grid.width // 2
    area_mm, wet_share = depth_mm.mean(axis=-1), rain.wet[..., :cells].mean(axis=-1)
    if rain.if_all_wet_mm is None:
        if_all_wet_mm = np.where(wet_share == 1, area_mm, np.nan)
    else:
        if_all_wet_mm = rain.if_all_wet_mm[..., :cells].mean(axis=-1)
    return Totals(area_mm, if_all_wet_mm, depth_mm[..., centre].copy(), wet_share)


def volume_chances(totals: Totals, area_km2: float, volumes_km3: Sequence[float] = ()) -> Iterator[Chance]:
    """The chance that a day is wet everywhere, and that its volume reaches each level, also given that.

    With independent amounts, the field given rain everywhere is the amount field, so every simulated day counts.
    With coupled amounts, only the days that are wet throughout do.
    """
    km3_per_mm = area_km2 * KM_PER_MM
    yield Chance("rain_everywhere", np.nan, np.nan, *chance_of(totals.wet_share == 1))
    largest_mm = float(np.fmax(totals.area_mm, totals.area_if_all_wet_mm).max())
    levels_km3 = volumes_km3 or _round_steps(largest_mm * km3_per_mm)
    for event, depth_mm in ("volume", totals.area_mm), ("volume_given_rain_everywhere", totals.area_if_all_wet_mm):
        for volume_km3 in levels_km3:
            level_mm = volume_km3 / km3_per_mm
            yield Chance(event, volume_km3, level_mm, *chance_of(depth_mm >= level_mm, ~np.isnan(depth_mm)))


def volume_notes(totals: Totals) -> list[str]:
    days = int((~np.isnan(totals.area_if_all_wet_mm)).sum())
    if days >= min(FEWEST_ALL_WET_DAYS, totals.area_mm.size):
        return []
    return [
        f"Rain falls in every cell on {days} of {totals.area_mm.size} simulated days, so the chances given that are "
        "rough or empty. If you need them, raise extremes.realisations, or use fewer cells."
    ]


def _round_steps(largest: float) -> list[float]:
    step = float(f"{largest / VOLUME_LEVELS:.1g}")
    return (step * np.arange(1, largest // step + 1)).tolist() if step else []


def chance_of(happened: np.ndarray, given: np.ndarray | None = None) -> tuple[float, float, float, float, int]:
    """From (realisations, days): probability, standard error, Wilson's 95 % interval, and the count of days."""
    days = (np.ones_like(happened) if given is None else given).sum(axis=1)
    counts, days = happened.sum(axis=1)[days > 0], days[days > 0]
    if not len(days):
        return np.nan, np.nan, 0, 1, 0
    probability = float(counts.sum() / days.sum())
    excess = (counts - probability * days) / days.mean()
    variance = float(excess.var(ddof=1)) / len(days) if np.ptp(counts / days) else np.nan
    # Where all realisations agree, the error is unknown, and each counts as a single trial.
    trials = len(days) if np.isnan(variance) else min(probability * (1 - probability) / variance, days.sum())
    widening = NORMAL_95**2 / trials
    middle = (probability + widening / 2) / (1 + widening)
    half = np.sqrt(widening * probability * (1 - probability) + widening**2 / 4) / (1 + widening)
    low, high = np.clip([middle - half, middle + half], 0, 1).round(12).tolist()
    return probability, variance**0.5, low, high, int(happened.sum())


def return_levels(
    totals: Totals, durations_days: Sequence[int], periods_years: Sequence[float]
) -> tuple[list[ReturnLevel], list[str]]:
    """Estimate the totals that are exceeded once in T years, over the area and at a point.

    Each is the 1 − 1/T quantile of the realisations' largest totals, with a 95 % interval from order statistics.

    Parameters
    ----------
    totals
        Daily rain in mm, a realisation for each year.
    durations_days
        The lengths of the running totals.
    periods_years
        The return periods T.

    Returns
    -------
    The levels in mm, and notes on those for which the realisations are too few.
    """
    years, days = totals.area_mm.shape
    if days == 1:
        return [], ["Single days give no return levels. Set span: month."]
    periods = [period for period in periods_years if years >= FEWEST_EXCEEDANCES * period]
    levels = []
    for place, depth_mm in ("area", totals.area_mm), ("point", totals.point_mm):
        for duration in durations_days:
            maxima_mm = np.sort(sliding_window_view(depth_mm, duration, axis=1).sum(axis=-1).max(axis=1))
            levels += [
                ReturnLevel(place, duration, period, *_quantile(maxima_mm, 1 - 1 / period)) for period in periods
            ]
    if beyond := sorted(set(periods_years) - set(periods)):
        return levels, [
            f"{years} realisations give no return levels from {beyond[0]:g} years up. For {beyond[-1]:g} years, "
            f"set extremes.realisations to {FEWEST_EXCEEDANCES * beyond[-1]:.0f} or more."
        ]
    return levels, []


def _quantile(ordered: np.ndarray, level: float) -> tuple[float, float, float]:
    """With the order statistics that enclose it 95 times in 100, whatever the distribution."""
    low, high = np.searchsorted(bdtr(np.arange(len(ordered) + 1), len(ordered), level), [0.025, 0.975])
    bounds = ordered[np.clip([low - 1, high], 0, len(ordered) - 1)]
    return float(np.quantile(ordered, level, method="median_unbiased")), float(bounds[0]), float(bounds[1])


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
