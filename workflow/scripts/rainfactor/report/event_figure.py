"""One event: a panel for each series, on one scale, above their running totals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rainfactor.core.timeline import MINUTE, minutes_of
from rainfactor.report.drawing import NothingToDraw, headed_figure, method_styles
from rainfactor.report.events import EventSeries, Totals
from rainfactor.report.stations import station_label
from rainfactor.report.style import GAUGE_COLOUR, as_text
from rainfactor.report.wording import EVENT_SCHEMES, number

LINES = ("-", "--", ":", "-.")
RATE_INCHES, TOTAL_INCHES = 0.75, 1.7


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
