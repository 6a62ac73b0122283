"""The chain that corrects cells and stations alike: map each window, follow the gauges, restore peaks, guard."""

import logging
from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from rainfactor.calibration.following.stage import Follower
from rainfactor.calibration.guards import annual_factor, guard_factor
from rainfactor.calibration.kernels import map_totals, share_out, sum_periods
from rainfactor.calibration.model import Model
from rainfactor.calibration.peak_evidence import TEMPERATURE_DEPARTURE, WITH_TEMPERATURE
from rainfactor.calibration.peaks import restore_peaks, windows_to_shape
from rainfactor.calibration.tables import tail_slope, tidy
from rainfactor.config.methods import Guard
from rainfactor.core.record import greatest_depth_mm
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, season_of, year_of
from rainfactor.core.year_sums import year_sums
from rainfactor.erosivity.climate import on_days, usual_celsius
from rainfactor.geostatistics.interpolation import Places

# From times to the mean °C of their days, as (places, times) and NaN where it is not known.
Temperature = Callable[[np.ndarray], np.ndarray]

log = logging.getLogger(__name__)


def correct_steps(
    depth_mm: np.ndarray,
    axis: TimeAxis,
    places: Places,
    model: Model,
    temperature: Temperature | None = None,
    follower: Follower | None = None,
) -> None:
    """All but the annual guards, in place on (places, steps). A window with missing steps is mapped as their sum."""
    if model.method.follow_gauges != (follower is not None):
        raise ValueError("a method that follows the gauges needs their reports, and no other method takes them")
    daily = model.method.guards.daily
    day_edges = model.windows.days.cut(axis)[0]
    raw_days_mm = sum_periods(depth_mm, day_edges) if daily else None
    edges, midpoints = model.windows.cut(axis)
    raw_mm = sum_periods(depth_mm, edges)
    wanted_mm = mapped_totals(raw_mm, midpoints, places, model)
    if follower:
        wanted_mm, gauge_weight = follower.follow(depth_mm, edges, wanted_mm, places.vectors)
        raw_mm = sum_periods(depth_mm, edges)
    seasons = season_of(midpoints)
    share_out(depth_mm, edges, raw_mm, wanted_mm, model.gamma_at(places).take(seasons, axis=1))
    if model.follows_peak_law:
        shaped = cells, periods = windows_to_shape(wanted_mm)
        shift = model.peak_shifts_at(places)[cells, seasons[periods]]
        if follower:  # the gauges' totals have their level already
            own_shift = model.peak_shifts_at(places, for_mapped_totals=False)[cells, seasons[periods]]
            shift += gauge_weight[shaped] * (own_shift - shift)
        celsius, hours = _celsius(places, midpoints, temperature, model)[shaped], model.windows.minutes / 60
        restore_peaks(
            depth_mm,
            edges,
            shaped,
            wanted_mm[shaped],
            celsius,
            shift,
            axis.step_hours,
            hours,
            model.law,
            model.own_peak_weight,
        )
    if follower:
        follower.hold(depth_mm)
    if daily and raw_days_mm is not None:
        _guard_days(depth_mm, day_edges, raw_days_mm, daily, places, model)


def _celsius(places: Places, times: np.ndarray, temperature: Temperature | None, model: Model) -> np.ndarray:
    """As the fit saw it, so that R has no step where temperature begins or ends."""
    usual = usual_celsius(np.degrees(np.arcsin(places.vectors[:, 2:])), times)
    if not model.values(WITH_TEMPERATURE).any():
        return usual
    celsius = temperature(times) if temperature else np.full_like(usual, np.nan)
    if (lacking := np.isnan(celsius)).any():
        celsius = np.where(lacking, usual + model.at(places, TEMPERATURE_DEPARTURE)[:, season_of(times)], celsius)
    return celsius


def mapped_totals(raw_mm: np.ndarray, midpoints: np.ndarray, places: Places, model: Model) -> np.ndarray:
    """(places, windows) through the tables, and blended."""
    mapped_mm = np.empty_like(raw_mm)
    seasons = season_of(midpoints)
    firsts = np.flatnonzero(np.diff(seasons, prepend=-1))
    runs = [slice(*ends) for ends in pairwise([*firsts, len(seasons)])]
    for season in np.unique(seasons):
        years, slots = [None], np.zeros(len(seasons), np.int64)
        if model.method.moving_window_years:
            distinct, slots[seasons == season] = np.unique(year_of(midpoints[seasons == season]), return_inverse=True)
            years = distinct.tolist()
        tables, rows = model.tables_at(places, int(season), years)
        slopes = tail_slope(tables, model.method.mapping)
        for run in (run for run in runs if seasons[run.start] == season):
            mapped_mm[:, run] = map_totals(np.ascontiguousarray(raw_mm[:, run]), tables, slopes, rows, slots[run])
    return mapped_mm if model.method.blend == 1 else raw_mm + _blend(places, model) * (mapped_mm - raw_mm)


def _blend(places: Places, model: Model) -> np.ndarray | float:
    return model.at(places, "blend")[:, None] if model.method.blend == "fitted" else model.method.blend


def _guard_days(
    depth_mm: np.ndarray, edges: np.ndarray, raw_mm: np.ndarray, guard: Guard, places: Places, model: Model
) -> None:
    values = model.values("daily")
    weights = model.spread("daily", values).at(places)
    tables = tidy(weights.combine(values[weights.stations]))[:, None]
    one_slot = np.zeros(raw_mm.shape[1], np.int64)
    target_mm = map_totals(raw_mm, tables, tail_slope(tables, "full"), weights.row_of_target, one_slot)
    current_mm = sum_periods(depth_mm, edges)
    wanted_mm = current_mm * guard_factor(target_mm, current_mm, guard)
    share_out(depth_mm, edges, current_mm, wanted_mm, np.ones_like(current_mm))


def year_factor(
    raw_mm: np.ndarray,
    current_mm: np.ndarray,
    data_share: np.ndarray,
    year: int,
    anchor_ratios: Mapping[str, float],
    places: Places,
    model: Model,
) -> np.ndarray:
    """What the annual guards multiply each place's year by. `anchor_ratios` is by station, for that year."""
    anchor = model.anchor_at(places, year, anchor_ratios)
    transfer, envelope = model.at(places, "transfer"), model.at(places, "envelope")
    return annual_factor(raw_mm, current_mm, data_share, model.method.guards, anchor, transfer, envelope)


def correct_series(
    series: Series,
    place: Places,
    model: Model,
    anchor_ratios: Mapping[int, Mapping[str, float]],
    celsius: Series | None = None,
    follower: Follower | None = None,
) -> Series:
    """The whole chain at one place. `anchor_ratios` is by year, then station; `celsius` is daily."""
    raw_mm = series.depth_mm.astype(np.float32)[None]
    depth_mm = raw_mm.copy()
    correct_steps(depth_mm, series.axis, place, model, lambda times: on_days(celsius, times)[None], follower)
    if model.method.has_annual_guards:
        axis = series.axis
        for year in range(year_of(axis.start), year_of(axis.end - MINUTE) + 1):
            total_mm, share = year_sums(raw_mm, axis, year)
            current_mm = year_sums(depth_mm, axis, year)[0]
            factor = year_factor(total_mm, current_mm, share, year, anchor_ratios.get(year, {}), place, model)
            depth_mm[:, axis.in_year(year)] *= factor[:, None]
    if held := hold_to_possible(depth_mm, series.axis):
        log.warning("%s", held_note(held, series.axis))
    return Series(series.axis, depth_mm[0])


def hold_to_possible(depth_mm: np.ndarray, axis: TimeAxis) -> int:
    """The chain's last step, in place. Returns the number of depths that were above the world's greatest."""
    greatest_mm = np.floor(greatest_depth_mm(axis.step_hours))  # so that rounding cannot pass the limit
    if not np.fmax.reduce(depth_mm, axis=None, initial=0) > greatest_mm:
        return 0
    impossible = depth_mm > greatest_mm
    depth_mm[impossible] = greatest_mm
    return int(np.count_nonzero(impossible))


def held_note(count: int, axis: TimeAxis) -> str:
    return (
        f"Between {axis.start} and {axis.end} UTC, {count} of the corrected depths passed the world's greatest "
        f"rainfall, and are held to {int(greatest_depth_mm(axis.step_hours))} mm in {axis.step_minutes} minutes. R is "
        "not to be trusted there. Check the product's largest depths and units, and the top rows of qm_tables/."
    )
