"""What every gauge, and the product above it, had in each of the network's windows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rainfactor.calibration.following.timing import peak_times, scaled_to_reports, spans_of
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import Series, TimeAxis, year_of
from rainfactor.core.windows import Windows
from rainfactor.geostatistics.distance import unit_vectors

LAYERS = ("gauge_mm", "product_mm", "split_mm", "peak_time")
SPLIT_POWER = 2  # products spread rain over too many steps, and an even split would cost a report much of its R


@dataclass(frozen=True)
class Readings:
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

    def of_stations(self, rows: np.ndarray) -> "Readings":
        layers = {name: getattr(self, name)[rows] for name in LAYERS}
        return replace(self, stations=[self.stations[row] for row in rows], **layers)

    def at(self, midpoints: np.ndarray) -> "Readings":
        """On other windows of the same rhythm."""
        _, there, here = np.intersect1d(midpoints, self.midpoints, assume_unique=True, return_indices=True)
        layers = np.full((len(LAYERS), len(self.stations), len(midpoints)), np.nan, np.float32)
        for layer, name in zip(layers, LAYERS, strict=True):
            layer[:, there] = getattr(self, name)[:, here]
        return Readings(self.stations, self.windows, midpoints, *layers)

    def in_years(self, years: Sequence[int]) -> "Readings":
        kept = np.isin(year_of(self.midpoints), list(years))
        return self if kept.all() else self.at(self.midpoints[kept])

    def without(self, dropped: np.ndarray) -> "Readings":
        layers = (np.where(dropped, np.nan, getattr(self, name)) for name in LAYERS)
        return Readings(self.stations, self.windows, self.midpoints, *layers)


def stacked_readings(parts: Sequence[Readings]) -> Readings:
    """Of other stations in the same windows."""
    layers = (np.concatenate([getattr(part, name) for part in parts]) for name in LAYERS)
    return Readings([each for part in parts for each in part.stations], parts[0].windows, parts[0].midpoints, *layers)


def gather_readings(
    stations: Sequence[Station],
    sites: Iterable[tuple[GaugeRecord, Sequence[Series]]],
    windows: Windows,
    start: np.datetime64,
    end: np.datetime64,
) -> Readings:
    """`sites` gives each station's record and the product there. Of several series, the first with a window counts."""
    midpoints = windows.cut(TimeAxis(start, 60, 1).between(start, end))[1]
    layers = np.full((len(LAYERS), len(stations), len(midpoints)), np.nan, np.float32)
    for row, (record, products) in enumerate(sites):
        for product in products:
            own_midpoints, own = _station_layers(record, product, windows)
            _, there, here = np.intersect1d(midpoints, own_midpoints, assume_unique=True, return_indices=True)
            is_new = np.isnan(layers[0, row, there])
            layers[:, row, there[is_new]] = own[:, here[is_new]]
    return Readings(stations, windows, midpoints, *layers)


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
    layers = np.array([gauge_mm, product_mm, split_mm, np.where(is_timed, peak_times(steps_mm, edges), np.nan)])
    layers[:, np.isnan(gauge_mm) | (np.diff(edges) < windows.minutes // axis.step_minutes)] = np.nan
    return midpoints, layers
