"""One station over a few days: its gauge, and each product raw and corrected."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.guards import anchor_ratios
from rainfactor.calibration.model import places_of
from rainfactor.calibration.model_file import model_of, read_fits
from rainfactor.calibration.training import Archive
from rainfactor.config.report import Event
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, year_of
from rainfactor.gauges.outages import without_outages
from rainfactor.report.outline import Run
from rainfactor.storage.cube import CubeSeries
from rainfactor.validation.holdout import HELD_OUT, IN_SAMPLE
from rainfactor.validation.tables import FOLLOWS_GAUGES, OTHER_YEARS

DAY = DAY_MINUTES * MINUTE
STEP_COLUMNS = ["product", "series", "start", "end", "depth_mm"]


class Trace(NamedTuple):
    run: Run
    series: Series
    scheme: str = ""


class Totals(NamedTuple):
    """`total_mm` and `largest_report_mm` cover the same intervals in every row."""

    product: str
    series: str
    scheme: str
    total_mm: float
    largest_report_mm: float
    peak_mm_h: float
    peak_minutes: float


@dataclass(frozen=True)
class EventSeries:
    """`start` and `end` are widened to whole reports."""

    station: Station
    start: np.datetime64
    end: np.datetime64
    reports: GaugeRecord
    traces: list[Trace]

    def compared(self) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """The starts and ends of the gauge's reports that every series covers, and the depths of each, gauge first.

        Where the gauge has no report, whole days stand in.
        """
        starts, ends, gauge_mm = self.reports.start, self.reports.end, self.reports.depth_mm
        if np.isnan(gauge_mm).all():
            starts = np.arange(self.start, self.end, DAY)
            ends, gauge_mm = starts + DAY, np.full(len(starts), np.nan)
        depths_mm = [gauge_mm, *(trace.series.totals(starts, ends) for trace in self.traces)]
        known = ~np.isnan(sum((mm for mm in depths_mm if not np.isnan(mm).all()), np.zeros(len(starts))))
        return starts[known], ends[known], [mm[known] for mm in depths_mm]

    def totals(self) -> Iterator[Totals]:
        gauge_mm, *traces_mm = self.compared()[2]
        yield Totals("", "gauge", "", *_sum_and_largest(gauge_mm), *_peak(self.reports.depth_mm, self.reports.minutes))
        for (run, series, scheme), depth_mm in zip(self.traces, traces_mm, strict=True):
            minutes = np.full(series.axis.size, series.axis.step_minutes)
            yield Totals(*run, scheme, *_sum_and_largest(depth_mm), *_peak(series.depth_mm, minutes))

    def steps(self) -> Iterator[tuple[Any, ...]]:
        """The rows of `STEP_COLUMNS`."""
        for step in zip(self.reports.start, self.reports.end, self.reports.depth_mm, strict=True):
            yield "", "gauge", *step
        for run, series, _ in self.traces:
            for start, depth_mm in zip(series.axis.starts, series.depth_mm, strict=True):
                yield *run, start, start + series.axis.step_minutes * MINUTE, depth_mm

    def notes(self) -> Iterator[str]:
        starts, ends, depths_mm = self.compared()
        if np.isnan(depths_mm[0]).all():
            yield "The gauge has no report in this period."
        if not self.traces:
            yield "No product covers this station in this period."
        share = (ends - starts).sum() / (self.end - self.start)
        if share < 0.999:
            yield f"Totals cover the {share:.0%} of the period in which all series have data."


def trace_event(
    event: Event, station: Station, archives: Mapping[str, Archive], files: Mapping[str, Mapping[str, Any]]
) -> EventSeries:
    """`files` holds each product's `held_out_years`, and its `models` and `stacks` by method."""
    start, end = np.datetime64(event.start, "m"), np.datetime64(event.last_day, "m") + DAY
    traces = [t for name in archives for t in _traces(name, archives[name], files[name], station, start, end)]
    record = without_outages(next(iter(archives.values())).record(station.id), traces[0].series if traces else None)
    reports = record[(record.end > start) & (record.start < end)]
    known = reports[~np.isnan(reports.depth_mm)]
    start, end = min([start, *known.start[:1]]), max([end, *known.end[-1:]])
    cut = [trace._replace(series=trace.series.on(trace.series.axis.between(start, end))) for trace in traces]
    return EventSeries(station, start, end, known, cut)


def _traces(
    product: str, archive: Archive, files: Mapping[str, Any], station: Station, start: np.datetime64, end: np.datetime64
) -> Iterator[Trace]:
    """The station's cell of the stacks, as the maps have it. Without one, the point series through the same chain."""
    cell, points = (_if_known(series(station.id), start, end) for series in (archive.on_raster, archive.at_station))
    if (raw := cell or points) is None:
        return
    yield Trace(Run(product, "raw"), raw)
    years = set(year_of([start, end - MINUTE]).tolist())
    for method, path in files["models"].items():
        fits, about = read_fits(path, range(min(years) - 2, max(years) + 3))
        model = model_of(fits, about)
        ratios = anchor_ratios(archive) if model.method.guards.anchor else {}
        follows = model.method.follow_gauges
        if cell and files["stacks"][method]:
            corrected = _cell_of(files["stacks"][method], station, start - 2 * DAY, end + 2 * DAY)
        elif follows:
            continue  # only its stacks follow the gauges, so the chain would show another method
        else:
            corrected = correct_series(raw, places_of([station]), model, ratios, archive.celsius(station.id))
        seen = years & {*about["training_years"], *ratios}
        scheme = IN_SAMPLE if seen else HELD_OUT if years <= set(files["held_out_years"]) else OTHER_YEARS
        yield Trace(Run(product, method), corrected, FOLLOWS_GAUGES if follows else scheme)


def _cell_of(paths: Sequence[str], station: Station, start: np.datetime64, end: np.datetime64) -> Series:
    stacks = CubeSeries(paths)
    (rows, columns, _), axis = stacks.grid.cells_of([station.lon], [station.lat]), stacks.axis.between(start, end)
    return Series(axis, stacks.at_cells(rows, columns, axis)[0])


def _if_known(series: Series | None, start: np.datetime64, end: np.datetime64) -> Series | None:
    return series if series and not np.isnan(series.on(series.axis.between(start, end)).depth_mm).all() else None


def _sum_and_largest(depth_mm: np.ndarray) -> tuple[float, float]:
    return (float(depth_mm.sum()), float(depth_mm.max())) if len(depth_mm) else (np.nan, np.nan)


def _peak(depth_mm: np.ndarray, minutes: np.ndarray) -> tuple[float, float]:
    """The highest rate, and the length of the step that it is the mean of."""
    if np.isnan(depth_mm).all():
        return np.nan, np.nan
    step = np.nanargmax(depth_mm / minutes)
    return float(60 * depth_mm[step] / minutes[step]), float(minutes[step])
