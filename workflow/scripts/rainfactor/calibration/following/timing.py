"""When, within a window or a report, the gauges' rain falls. Period p is steps edges[p]:edges[p + 1]."""

from typing import NamedTuple

import numpy as np

from rainfactor.core.compiled import kernel
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import MINUTE, TimeAxis, minutes_of

LONGEST_REPORT_MINUTES = 25 * 60  # a day on which the clocks change
NEAR_HOURS = 3.0  # how early or late the product may be
BURST_DECAY_HOURS, BURST_HOURS = 1.25, 4.0
OWN_SHAPE_FACTOR = 2.0  # the product's own steps carry up to this many times its corrected total


class Spans(NamedTuple):
    """Known reports as the steps `first:stop` of an axis."""

    first: np.ndarray
    stop: np.ndarray
    depth_mm: np.ndarray


def spans_of(record: GaugeRecord, axis: TimeAxis) -> Spans:
    """A step belongs to the report that holds its middle. Reports shorter than a step are joined."""
    step = axis.step_minutes * MINUTE
    record = record.within(axis.start - step, axis.end + step)
    record = record[~np.isnan(record.depth_mm) & (record.minutes <= LONGEST_REPORT_MINUTES)]
    times = np.union1d(record.start, record.end)
    position = (minutes_of(times) - minutes_of(axis.start)) / axis.step_minutes
    edges = np.ceil(position - 0.5).astype(np.int64)
    closest_first = np.lexsort((np.abs(position - edges), edges))
    edges, closest = np.unique(edges[closest_first], return_index=True)
    times = times[closest_first[closest]]
    depth_mm = record.totals(times[:-1], times[1:])
    kept = ~np.isnan(depth_mm) & (edges[:-1] >= 0) & (edges[1:] <= axis.size)
    return Spans(edges[:-1][kept], edges[1:][kept], depth_mm[kept])


@kernel()
def scaled_to_reports(
    steps_mm: np.ndarray, first: np.ndarray, stop: np.ndarray, reports_mm: np.ndarray, step_hours: float
) -> np.ndarray:
    """Each report shared out by one place's steps. NaN outside the reports, and in any that has a missing step."""
    scaled_mm = np.full_like(steps_mm, np.nan)
    for report in range(len(first)):
        begin, end = first[report], stop[report]
        total_mm = _sum(steps_mm, begin, end)
        if total_mm > 0:
            for step in range(begin, end):
                scaled_mm[step] = steps_mm[step] / total_mm * reports_mm[report]
        elif total_mm == 0:
            scaled_mm[begin:end] = 0
            if reports_mm[report] > 0:
                peak = _peak_step(steps_mm, begin, end, 0.5, step_hours)
                _add_burst(scaled_mm[begin:end], peak, reports_mm[report], step_hours)
    return scaled_mm


@kernel()
def place_added_rain(
    depth_mm: np.ndarray,
    edges: np.ndarray,
    before_mm: np.ndarray,
    after_mm: np.ndarray,
    peak_time: np.ndarray,
    step_hours: float,
) -> None:
    """In place on (cells, steps): what the gauges add beyond the product's own shape falls in one burst.

    A trace of drizzle would otherwise carry a storm. `peak_time` is the share of the window at which nearby gauges
    had their peak.
    """
    for cell in range(len(depth_mm)):
        product_mm = depth_mm[cell].copy()
        for period in range(len(edges) - 1):
            own_mm = OWN_SHAPE_FACTOR * before_mm[cell, period]
            if not after_mm[cell, period] > own_mm:
                continue
            begin, end = edges[period], edges[period + 1]
            total_mm = _sum(product_mm, begin, end)
            if total_mm > 0:
                for step in range(begin, end):
                    depth_mm[cell, step] = product_mm[step] / total_mm * own_mm
            peak = _peak_step(product_mm, begin, end, peak_time[cell, period], step_hours)
            _add_burst(depth_mm[cell, begin:end], peak, after_mm[cell, period] - own_mm, step_hours)


@kernel()
def peak_times(steps_mm: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The middle of each period's wettest step, as a share of the period."""
    shares = np.empty(len(edges) - 1)
    for period in range(len(shares)):
        begin, end = edges[period], edges[period + 1]
        shares[period] = (max(_wettest(steps_mm, begin, end), begin) - begin + 0.5) / (end - begin)
    return shares


@kernel()
def _peak_step(steps_mm: np.ndarray, begin: int, end: int, otherwise: float, step_hours: float) -> int:
    """Counted from `begin`: the wettest step; else the edge beside rain nearby; else at the share `otherwise`."""
    wettest, near = _wettest(steps_mm, begin, end), int(NEAR_HOURS / step_hours)
    if wettest < 0:
        wettest = _wettest(steps_mm, max(begin - near, 0), min(end + near, len(steps_mm)))
    if wettest < 0:
        wettest = begin + int(otherwise * (end - begin) + 1e-6)
    return min(max(wettest, begin), end - 1) - begin


@kernel()
def _wettest(steps_mm: np.ndarray, begin: int, end: int) -> int:
    """−1 where none is wet."""
    wettest, most_mm = -1, 0.0
    for step in range(begin, end):
        if steps_mm[step] > most_mm:
            wettest, most_mm = step, steps_mm[step]
    return wettest


@kernel()
def _add_burst(steps_mm: np.ndarray, peak: int, total_mm: float, step_hours: float) -> None:
    decay, reach = np.exp(-step_hours / BURST_DECAY_HOURS), int(BURST_HOURS / step_hours)
    begin, end = max(peak - reach, 0), min(peak + reach + 1, len(steps_mm))
    weight_sum = 0.0
    for step in range(begin, end):
        weight_sum += decay ** abs(step - peak)
    for step in range(begin, end):
        steps_mm[step] += total_mm * decay ** abs(step - peak) / weight_sum


@kernel()
def _sum(steps_mm: np.ndarray, begin: int, end: int) -> float:
    total_mm = 0.0
    for step in range(begin, end):
        total_mm += steps_mm[step]
    return total_mm
