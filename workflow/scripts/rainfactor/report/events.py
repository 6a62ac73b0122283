"""A single event at a station: the gauge's, raw and corrected series, and their figure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.guards import anchor_ratios
from rainfactor.calibration.model import places_of
from rainfactor.calibration.model_file import model_of, read_fits
from rainfactor.calibration.training import Archive
from rainfactor.config.results import Event
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, minutes_of, year_of
from rainfactor.gauges.outages import without_outages
from rainfactor.report.drawing import GAUGE_COLOUR, NothingToDraw, as_text, headed_figure, method_styles
from rainfactor.report.network_figures import station_label
from rainfactor.report.outline import Run
from rainfactor.report.wording import EVENT_SCHEMES, number
from rainfactor.storage.cube import CubeSeries
from rainfactor.validation.holdout import HELD_OUT, IN_SAMPLE
from rainfactor.validation.tables import FOLLOWS_GAUGES, OTHER_YEARS

DAY = DAY_MINUTES * MINUTE
STEP_COLUMNS = ["product", "series", "start", "end", "depth_mm"]

LINES = ("-", "--", ":", "-.")
RATE_INCHES, TOTAL_INCHES = 0.75, 1.7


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


def draw_event(event: EventSeries, methods: Sequence[str]) -> Figure:
    if not (event.traces or len(event.reports)):
        raise NothingToDraw("Neither the gauge nor a product has data in this period.")
    styles, products = method_styles(methods), list(dict.fromkeys(trace.run.product for trace in event.traces))
    looks = [{"color": GAUGE_COLOUR, "ls": "-"}]
    steps = [(event.reports.start, event.reports.end, event.reports.depth_mm)]
    for run, series, _ in event.traces:
        looks.append({"color": styles[run.method]["color"], "ls": LINES[products.index(run.product) % len(LINES)]})
        steps.append((series.axis.starts, series.axis.starts + series.axis.step_minutes * MINUTE, series.depth_mm))
    heights = [RATE_INCHES] * len(steps) + [TOTAL_INCHES]
    span = f"{event.start} to {event.end}".replace("T", " ")
    figure = headed_figure(sum(heights) + 0.4, station_label(event.station), f"{span} UTC, in whole gauge reports")
    *rates, running = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _, ends, depths_mm = event.compared()
    rows = list(event.totals())
    highest = np.nanmax([0, *(row.peak_mm_h for row in rows)]) or 1
    for axes, own, row, look, depth_mm in zip(rates, steps, rows, looks, depths_mm, strict=True):
        _rates(axes, *own, look["color"])
        _describe(axes, row)
        axes.set(ylim=(0, 1.05 * highest), ylabel="mm/h")
        if not np.isnan(depth_mm).all():
            running.plot([event.start, *ends], [0, *depth_mm.cumsum()], lw=1.2, label=_name(row), **look)
    if 0 < len(running.lines) <= 6:
        running.legend(fontsize=7)
    running.set(ylabel="Running total (mm)", xlim=(event.start, event.end), ylim=(0, None))
    running.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=10))
    running.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    figure.align_ylabels()
    return figure


def _rates(axes: Axes, starts: np.ndarray, ends: np.ndarray, depth_mm: np.ndarray, colour: str) -> None:
    """Each step as a block of its mean rate, on grey where nothing is known."""
    known = ~np.isnan(depth_mm)
    edges = np.column_stack([starts, ends, ends]).ravel()
    rate_mm_h = (60 * depth_mm / (minutes_of(ends) - minutes_of(starts))).repeat(3)
    follows = np.append(starts[1:] == ends[:-1], False)[: len(starts)]
    drawn = np.column_stack([known, known, known & follows]).ravel()
    axes.set_facecolor("#E4E4E4")
    axes.fill_between(edges, 0, 1, drawn, color="white", lw=0, transform=axes.get_xaxis_transform())
    axes.fill_between(edges, 0, rate_mm_h, drawn, color=colour, lw=0.4)


def _name(row: Totals) -> str:
    return as_text(f"{row.product} · {row.series}" if row.product else row.series)


def _describe(axes: Axes, row: Totals) -> None:
    axes.set_title(_name(row) + (f" ({EVENT_SCHEMES[row.scheme]})" if row.scheme else ""), loc="left", size=7.5, pad=2)
    if not np.isnan(row.peak_mm_h):
        peak = f"peak {number(row.peak_mm_h, 1)} mm/h over {row.peak_minutes / 60:.3g} h"
        axes.set_title(f"total {number(row.total_mm, 1)} mm, {peak}", loc="right", size=7.5, pad=2)
