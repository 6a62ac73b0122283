"""The chain that corrects cells and stations alike: map each window, follow the gauges, restore peaks, guard.

Arrays are (places, steps) with time contiguous. In the kernels at the end, period p is steps edges[p]:edges[p + 1].
"""

import logging
from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from rainfactor.calibration.disaggregation import (
    TEMPERATURE_DEPARTURE,
    WITH_TEMPERATURE,
    restore_peaks,
    windows_to_shape,
)
from rainfactor.calibration.guards import annual_factor, guard_factor
from rainfactor.calibration.model import Model
from rainfactor.calibration.quantile_mapping import tail_slope, tidy
from rainfactor.calibration.residual_kriging import GaugeAdjustment
from rainfactor.config.methods import Guard
from rainfactor.core.compiled import kernel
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
    adjustment: GaugeAdjustment | None = None,
) -> None:
    """Correct steps by all of a method but its annual guards. A window with missing steps is mapped as their sum.

    Parameters
    ----------
    depth_mm : (places, steps) in mm per step, NaN where missing; changed in place
    axis, places : the steps' times, and where each row lies
    model : the fitted method
    temperature : daily means in °C, for the law of peaks
    adjustment : the gauges' reports, for a method that follows them
    """
    if model.method.follow_gauges != (adjustment is not None):
        raise ValueError("a method that follows the gauges needs their reports, and no other method takes them")
    daily = model.method.guards.daily
    day_edges = model.windows.days.cut(axis)[0]
    raw_days_mm = sum_periods(depth_mm, day_edges) if daily else None
    edges, midpoints = model.windows.cut(axis)
    raw_mm = sum_periods(depth_mm, edges)
    wanted_mm = mapped_totals(raw_mm, midpoints, places, model)
    if adjustment:
        wanted_mm, gauge_weight = adjustment.adjust(depth_mm, edges, wanted_mm, places.vectors)
        raw_mm = sum_periods(depth_mm, edges)
    seasons = season_of(midpoints)
    share_out(depth_mm, edges, raw_mm, wanted_mm, model.gamma_at(places).take(seasons, axis=1))
    if model.follows_peak_law:
        shaped = cells, periods = windows_to_shape(wanted_mm)
        shift = model.peak_shifts_at(places)[cells, seasons[periods]]
        if adjustment:  # the gauges' totals have their level already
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
    if adjustment:
        adjustment.restore_reports(depth_mm)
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
    weights = model.interpolator("daily", values).at(places)
    tables = tidy(weights.combine(values[weights.stations]))[:, None]
    one_slot = np.zeros(raw_mm.shape[1], np.int64)
    target_mm = map_totals(raw_mm, tables, tail_slope(tables, "full"), weights.row_of_target, one_slot)
    current_mm = sum_periods(depth_mm, edges)
    wanted_mm = current_mm * guard_factor(target_mm, current_mm, guard)
    share_out(depth_mm, edges, current_mm, wanted_mm, np.ones_like(current_mm))


def correct_and_guard(
    depth_mm: np.ndarray,
    axis: TimeAxis,
    places: Places,
    model: Model,
    anchor_ratios: Mapping[int, Mapping[str, float]],
    temperature: Temperature | None = None,
    adjustment: GaugeAdjustment | None = None,
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """`correct_steps`, and then the method's annual guards, in place on (places, steps).

    `anchor_ratios` names the years to guard, each with its ratios by station, which may be none. The result has each
    guarded year's factor and its share with data, by place.
    """
    raw = {year: year_sums(depth_mm, axis, year) for year in anchor_ratios if model.method.has_annual_guards}
    correct_steps(depth_mm, axis, places, model, temperature, adjustment)
    guarded = {}
    for year, (raw_mm, data_share) in raw.items():
        anchor, current_mm = model.anchor_at(places, year, anchor_ratios[year]), year_sums(depth_mm, axis, year)[0]
        transfer, envelope = model.at(places, "transfer"), model.at(places, "envelope")
        factor = annual_factor(raw_mm, current_mm, data_share, model.method.guards, anchor, transfer, envelope)
        depth_mm[:, axis.in_year(year)] *= factor[:, None]
        guarded[year] = factor, data_share
    return guarded


def correct_series(
    series: Series,
    place: Places,
    model: Model,
    anchor_ratios: Mapping[int, Mapping[str, float]],
    celsius: Series | None = None,
    adjustment: GaugeAdjustment | None = None,
) -> Series:
    """The whole chain at one place. `anchor_ratios` is by year, then station; `celsius` is daily."""
    depth_mm, axis = series.depth_mm.astype(np.float32)[None], series.axis
    years = {year: anchor_ratios.get(year, {}) for year in range(year_of(axis.start), year_of(axis.end - MINUTE) + 1)}
    correct_and_guard(depth_mm, axis, place, model, years, lambda times: on_days(celsius, times)[None], adjustment)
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


@kernel()
def sum_periods(depth_mm: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(cells, periods): the sum of the known steps."""
    totals_mm = np.empty((len(depth_mm), len(edges) - 1))
    for cell in range(len(depth_mm)):
        for period in range(len(edges) - 1):
            total_mm = 0.0
            for step in range(np.uint64(edges[period]), np.uint64(edges[period + 1])):
                total_mm += depth_mm[cell, step] if depth_mm[cell, step] > 0 else 0.0
            totals_mm[cell, period] = total_mm
    return totals_mm


@kernel(inline="always")
def _list_wet(totals_mm: np.ndarray, cell: int, wet: np.ndarray) -> int:
    """Fill `wet` with the cell's wet periods, and count them. A branch here would be mispredicted half of the time."""
    count = 0
    for period in range(totals_mm.shape[1]):
        wet[np.uint64(count)] = period
        count += totals_mm[cell, period] > 0
    return count


@kernel(error_model="numpy")
def map_totals(
    totals_mm: np.ndarray, tables: np.ndarray, slopes: np.ndarray, row_of_cell: np.ndarray, slot_of_period: np.ndarray
) -> np.ndarray:
    """Each total through `tables[row, slot]`, as `apply_table` does it."""
    mapped_mm, nodes = np.zeros(totals_mm.shape), tables.shape[-1]
    wet, below = np.empty((2, totals_mm.shape[1]), np.uint64)
    for cell in range(len(totals_mm)):
        row, count = np.uint64(row_of_cell[cell]), _list_wet(totals_mm, cell, wet)
        # A cell's totals are bisected side by side and without branches, so that none waits for another.
        below[:count], span = 0, nodes
        while span > 1:
            half = np.uint64(span // 2)
            for index in range(count):
                node_mm = tables[row, np.uint64(slot_of_period[wet[index]]), 0, below[index] + half]
                below[index] += half * np.uint64(node_mm <= totals_mm[cell, wet[index]])
            span -= span // 2
        for index in range(count):
            period, node = wet[index], np.int64(below[index])
            total_mm, slot = totals_mm[cell, period], np.uint64(slot_of_period[period])
            from_mm, to_mm = tables[row, slot, 0, node], tables[row, slot, 1, node]
            if total_mm < from_mm:
                mapped_mm[cell, period] = total_mm / from_mm * to_mm
            elif node == nodes - 1:
                mapped_mm[cell, period] = to_mm + slopes[row, slot] * (total_mm - from_mm)
            else:
                share = (total_mm - from_mm) / (tables[row, slot, 0, node + 1] - from_mm)
                mapped_mm[cell, period] = to_mm + share * (tables[row, slot, 1, node + 1] - to_mm)
    return mapped_mm


@kernel(error_model="numpy")
def share_out(
    depth_mm: np.ndarray, edges: np.ndarray, totals_mm: np.ndarray, wanted_mm: np.ndarray, powers: np.ndarray
) -> None:
    """In place: give each wet period its wanted total, shared as step^power. Dry and missing steps stay so."""
    weights, wet = np.empty(depth_mm.shape[1]), np.empty(totals_mm.shape[1], np.uint64)
    for cell in range(len(depth_mm)):
        for index in range(_list_wet(totals_mm, cell, wet)):
            period = wet[index]
            start, stop = np.uint64(edges[period]), np.uint64(edges[period + np.uint64(1)])
            total_mm, power = totals_mm[cell, period], powers[cell, period]
            if power == 1 or wanted_mm[cell, period] == 0:
                scale = wanted_mm[cell, period] / total_mm
                for step in range(start, stop):
                    depth_mm[cell, step] *= scale
                continue
            weight_sum = 0.0
            for step in range(start, stop):
                weights[step] = (depth_mm[cell, step] / total_mm) ** power if depth_mm[cell, step] > 0 else 0.0
                weight_sum += weights[step]
            for step in range(start, stop):
                if depth_mm[cell, step] > 0:
                    depth_mm[cell, step] = wanted_mm[cell, period] * weights[step] / weight_sum
