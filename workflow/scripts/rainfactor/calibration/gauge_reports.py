"""Gauge reports on a product's steps and in the network's windows.

`spans_of` lays reports on the steps, and `scaled_to_reports` shares them out. `window_totals` sums every gauge and the
product above it by window, and `screen` flags those totals. Period p is steps edges[p]:edges[p + 1].
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rainfactor.config.methods import Following
from rainfactor.core.compiled import kernel
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, minutes_of, year_of
from rainfactor.core.windows import Windows
from rainfactor.gauges.neighbours import SOUND, TOO_HIGH, flag_totals
from rainfactor.geostatistics.distance import distances_km, unit_vectors

LONGEST_REPORT_MINUTES = 25 * 60  # a day on which the clocks change
NEAR_HOURS = 3.0  # how early or late the product may be
BURST_DECAY_HOURS, BURST_HOURS = 1.25, 4.0
OWN_SHAPE_FACTOR = 2.0  # the product's own steps carry up to this many times its corrected total

LAYERS = ("gauge_mm", "product_mm", "split_mm", "peak_time")
SPLIT_POWER = 2  # products spread rain over too many steps, and an even split would cost a report much of its R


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
def _peak_times(steps_mm: np.ndarray, edges: np.ndarray) -> np.ndarray:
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


@dataclass(frozen=True)
class WindowTotals:
    """`LAYERS` are (stations, windows), NaN unless gauge and product both cover the whole window.

    A report that crosses a window's edge is split by the product's steps, and `split_mm` is the largest such report.
    `peak_time` is the share of the window at which the rain peaked, where the product or short reports tell it.
    """

    stations: Sequence[Station]
    windows: Windows
    midpoints: np.ndarray
    gauge_mm: np.ndarray
    product_mm: np.ndarray
    split_mm: np.ndarray
    peak_time: np.ndarray

    @cached_property
    def vectors(self) -> np.ndarray:
        lon, lat = np.nan_to_num([(station.lon, station.lat) for station in self.stations]).reshape(-1, 2).T
        return unit_vectors(lon, lat)  # a lone station needs no place

    def of_stations(self, rows: np.ndarray) -> "WindowTotals":
        layers = {name: getattr(self, name)[rows] for name in LAYERS}
        return replace(self, stations=[self.stations[row] for row in rows], **layers)

    def at(self, midpoints: np.ndarray) -> "WindowTotals":
        """On other windows of the same rhythm."""
        _, there, here = np.intersect1d(midpoints, self.midpoints, assume_unique=True, return_indices=True)
        layers = np.full((len(LAYERS), len(self.stations), len(midpoints)), np.nan, np.float32)
        for layer, name in zip(layers, LAYERS, strict=True):
            layer[:, there] = getattr(self, name)[:, here]
        return WindowTotals(self.stations, self.windows, midpoints, *layers)

    def in_years(self, years: Sequence[int]) -> "WindowTotals":
        kept = np.isin(year_of(self.midpoints), list(years))
        return self if kept.all() else self.at(self.midpoints[kept])

    def without(self, dropped: np.ndarray) -> "WindowTotals":
        layers = (np.where(dropped, np.nan, getattr(self, name)) for name in LAYERS)
        return WindowTotals(self.stations, self.windows, self.midpoints, *layers)


def stacked_totals(parts: Sequence[WindowTotals]) -> WindowTotals:
    """Of other stations in the same windows."""
    layers = (np.concatenate([getattr(part, name) for part in parts]) for name in LAYERS)
    return WindowTotals(
        [each for part in parts for each in part.stations], parts[0].windows, parts[0].midpoints, *layers
    )


def window_totals(
    stations: Sequence[Station],
    sites: Iterable[tuple[GaugeRecord, Sequence[Series]]],
    windows: Windows,
    start: np.datetime64,
    end: np.datetime64,
) -> WindowTotals:
    """`sites` gives each station's record and the product there. Of several series, the first with a window counts."""
    midpoints = windows.cut(TimeAxis(start, 60, 1).between(start, end))[1]
    layers = np.full((len(LAYERS), len(stations), len(midpoints)), np.nan, np.float32)
    for row, (record, products) in enumerate(sites):
        for product in products:
            own_midpoints, own = _station_layers(record, product, windows)
            _, there, here = np.intersect1d(midpoints, own_midpoints, assume_unique=True, return_indices=True)
            is_new = np.isnan(layers[0, row, there])
            layers[:, row, there[is_new]] = own[:, here[is_new]]
    return WindowTotals(stations, windows, midpoints, *layers)


def _station_layers(record: GaugeRecord, product: Series, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    axis, spans = product.axis, spans_of(record, product.axis)
    edges, midpoints = windows.cut(axis)
    steps_mm = scaled_to_reports(product.depth_mm.astype(np.float32) ** SPLIT_POWER, *spans, axis.step_hours)
    gauge_mm, product_mm = (np.add.reduceat(mm, edges[:-1], dtype=float) for mm in (steps_mm, product.depth_mm))
    begins_in, ends_in = (np.searchsorted(edges, step, side="right") - 1 for step in (spans.first, spans.stop - 1))
    split_mm, crosses = np.zeros(len(midpoints)), begins_in < ends_in
    for window in begins_in, (begins_in + ends_in) // 2, ends_in:
        np.maximum.at(split_mm, window[crosses], spans.depth_mm[crosses])
    is_timed = (gauge_mm > 0) & ((product_mm > 0) | (np.bincount(begins_in, minlength=len(midpoints)) > 1))
    layers = np.array([gauge_mm, product_mm, split_mm, np.where(is_timed, _peak_times(steps_mm, edges), np.nan)])
    layers[:, np.isnan(gauge_mm) | (np.diff(edges) < windows.minutes // axis.step_minutes)] = np.nan
    return midpoints, layers


@dataclass(frozen=True)
class ScreenedTotals:
    """`flag` is (stations, windows), and indexes `FLAGS`."""

    readings: WindowTotals
    flag: np.ndarray

    @property
    def sound(self) -> WindowTotals:
        return self.readings.without(self.flag != SOUND)

    def kept(self, row: int, record: GaugeRecord) -> GaugeRecord:
        """A station's reports, without those that reach into a window that is set aside."""
        midpoints = self.readings.midpoints[self.flag[row] >= TOO_HIGH]
        half = self.readings.windows.minutes // 2 * MINUTE
        begun = np.searchsorted(midpoints - half, record.end)
        return record[begun == np.searchsorted(midpoints + half, record.start, side="right")]


def screen(readings: WindowTotals, settings: Following) -> ScreenedTotals:
    flag = np.zeros(readings.gauge_mm.shape, np.uint8)
    if settings.screening and flag.size:
        layers_mm = readings.gauge_mm, readings.split_mm, readings.product_mm
        for row, apart_km in enumerate(distances_km(readings.vectors, readings.vectors)):
            flag[row] = flag_totals(*layers_mm, row, apart_km, readings.windows.minutes, settings)
    return ScreenedTotals(readings, flag)
