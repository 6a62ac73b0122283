"""Every product and method against the gauges. Each figure names the scheme that it was scored under."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainfactor.core.scores import kge, pbias
from rainfactor.core.wording import counted
from rainfactor.report.drawing import (
    FAINT,
    NothingToDraw,
    as_text,
    draw_boxes,
    headed_figure,
    method_styles,
    name_axes,
    name_panel,
    small_multiples,
)
from rainfactor.report.scores import Scores, Side
from rainfactor.report.wording import EI30_LABEL, SCHEMES, number, percent
from rainfactor.validation.tables import FEWEST_YEARS_FOR_EXTREMES, with_errors

SCALES = ("daily", "monthly", "annual")
LOWEST_KGE = -1
NO_PAIRS = "No gauge report pairs with a product."


def score_boxes(scores: Scores) -> Figure:
    sides = scores.sides("metrics")
    scales = [scale for scale in SCALES if any((side.rows.scale == scale).any() for side in sides)]
    if not scales:
        raise NothingToDraw(NO_PAIRS)
    detail, labels = _schemes(sides, ", ")
    figure = headed_figure(2 * (0.6 + 0.2 * len(sides)), "Scores across stations, before and after", detail)
    panels = figure.subplots(2, len(scales), sharey=True, squeeze=False)
    for row, (metric, name, perfect) in zip(panels, [("kge", "KGE", 1), ("pbias", "PBIAS (%)", 0)], strict=True):
        for axes, scale in zip(row, scales, strict=True):
            values = [s.rows[(s.rows.scale == scale) & (s.rows.metric == metric)][s.column].dropna() for s in sides]
            draw_boxes(axes, values, [_style(scores, side)["color"] for side in sides], perfect)
            axes.set_xlabel(f"{name}, {scale}")
            if metric == "kge" and axes.get_xlim()[0] < LOWEST_KGE:
                _cut_at_lowest(axes, values)
    panels[0, 0].set_yticks(range(len(sides)), map(as_text, labels))
    panels[0, 0].set_ylim(len(sides) - 0.4, -0.6)
    return figure


def monthly_scatter(scores: Scores) -> Figure:
    def points(side: Side) -> tuple[pd.Series, pd.Series, str]:
        gauge_mm, own_mm = side.rows.gauge_mm, side.rows[f"{side.column}_mm"]
        both = own_mm.to_numpy(), gauge_mm.to_numpy()
        return gauge_mm, own_mm, f"KGE {number(kge(*both), 2)}\nPBIAS {percent(pbias(*both))}"

    if not (sides := scores.sides("monthly")):
        raise NothingToDraw("No month is covered by both gauge and product.")
    return _against_gauge(scores, sides, points, "Monthly totals at all stations", "mm")


def daily_quantiles(scores: Scores) -> Figure:
    def points(side: Side) -> tuple[pd.Series, pd.Series, str]:
        return side.rows.gauge_mm, side.rows[f"{side.column}_mm"], ""

    if not (sides := scores.sides("quantiles")):
        raise NothingToDraw(NO_PAIRS)
    return _against_gauge(scores, sides, points, "Quantiles of daily totals, 50 to 99.9 %", "mm a day")


def gauge_erosivity(scores: Scores) -> Figure:
    def points(side: Side) -> tuple[pd.Series, pd.Series, str]:
        sums = side.rows.pivot(index="station", columns="series", values="ei30_sum")
        bias = percent(pbias(sums[side.column].to_numpy(), sums.gauge.to_numpy()))
        return sums.gauge, sums[side.column], f"bias {bias}\n{counted(len(sums), 'gauge')}"

    if not (sides := scores.sides("storms")):
        raise NothingToDraw("No gauge and product both record hourly or finer, so R cannot be checked at a gauge.")
    return _against_gauge(scores, sides, points, "EI30 summed at each recording gauge", EI30_LABEL)


def extreme_years(scores: Scores) -> Figure:
    sides = list(_with_extremeness(scores))
    if not sides:
        raise NothingToDraw(f"It needs {FEWEST_YEARS_FOR_EXTREMES} whole years at a station.")
    detail, labels = _schemes(sides, "\n")
    figure, panels = small_multiples(len(sides), "Annual error against how extreme the year was", detail)
    for axes, side, label in zip(panels, sides, labels, strict=True):
        extremeness, error = side.rows.extremeness, side.rows[f"{side.column}_pbias"].abs()
        _dots(axes, extremeness, error, _style(scores, side)["color"])
        name_panel(axes, label)
        varies = len(error) > 2 and error.std() > 0 and extremeness.std() > 0
        _corner(axes, f"r = {number(error.corr(extremeness), 2)}" if varies else "")
    panels[0].set(xlim=(0, None), ylim=(0, None))
    name_axes(figure, "|total − median| / (P90 − P10) of the gauge's years", "|PBIAS| (%)")
    return figure


def _with_extremeness(scores: Scores) -> Iterator[Side]:
    """A year is extreme among all of its gauge's years, not only the scored ones."""
    extremeness = scores.years.drop_duplicates(["station", "year"])[["station", "year", "extremeness"]]
    for side in scores.sides("annual"):
        rows = with_errors(side.rows).drop(columns="extremeness").merge(extremeness)
        if len(rows := rows[np.isfinite(rows.extremeness + rows.raw_pbias)]):
            yield Side(side.run, side.column, side.scheme, rows)


def _against_gauge(
    scores: Scores,
    sides: list[Side],
    points: Callable[[Side], tuple[pd.Series, pd.Series, str]],
    title: str,
    units: str,
) -> Figure:
    detail, labels = _schemes(sides, "\n")
    figure, panels = small_multiples(len(sides), title, detail, share="")
    for axes, side, label in zip(panels, sides, labels, strict=True):
        gauge, own, remark = points(side)
        axes.axline((0, 0), slope=1, color=FAINT, lw=1, zorder=0)
        _dots(axes, gauge, own, _style(scores, side)["color"])
        _corner(axes, remark)
        name_panel(axes, label)
        limits = 0, 1.08 * max(gauge.max(), own.max()) or 1
        axes.set(xlim=limits, ylim=limits, aspect="equal")
        axes.locator_params(nbins=4, steps=[1, 2, 2.5, 5, 10])
        axes.tick_params(labelsize=7)
    name_axes(figure, f"Gauge ({units})", f"Product ({units})")
    return figure


def _schemes(sides: Sequence[Side], joint: str) -> tuple[str, list[str]]:
    """The heading's detail and each side's label: whichever has to name the scheme does."""
    if len({side.scheme for side in sides}) == 1:
        return f"Scheme: {SCHEMES[sides[0].scheme]}", [side.run.label for side in sides]
    return "The schemes differ", [f"{side.run.label}{joint}{SCHEMES[side.scheme]}" for side in sides]


def _style(scores: Scores, side: Side) -> dict[str, str]:
    return method_styles(run.method for run in scores.runs)[side.run.method]


def _dots(axes: Axes, x: pd.Series, y: pd.Series, colour: str) -> None:
    size, alpha = (
        (5.5, 1) if len(x) < 5 else (3.5, 0.8) if len(x) < 100 else (2.5, 0.5) if len(x) < 2000 else (1.2, 0.25)
    )
    axes.plot(x, y, "o", color=colour, ms=size, mew=0, alpha=alpha, zorder=4 if len(x) < 100 else 2)


def _corner(axes: Axes, text: str) -> None:
    backing = {"color": "white", "alpha": 0.7, "pad": 1, "lw": 0}
    axes.text(0.97, 0.03, text, transform=axes.transAxes, ha="right", va="bottom", size=7, bbox=backing)


def _cut_at_lowest(axes: Axes, values: Sequence[pd.Series]) -> None:
    """A median beyond the edge is written there."""
    axes.set_xlim(LOWEST_KGE, 1.05)
    for place, own in enumerate(values):
        if own.median() < LOWEST_KGE:
            backing = {"color": "white", "pad": 0.5, "lw": 0}
            axes.text(LOWEST_KGE + 0.03, place, f"← {number(own.median(), 1)}", va="center", size=7, bbox=backing)
