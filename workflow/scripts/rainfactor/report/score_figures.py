"""Figures of the scores at the gauges, from days to annual totals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainfactor import paths
from rainfactor.core.record import Station
from rainfactor.core.scores import kge, pbias
from rainfactor.core.wording import counted
from rainfactor.report.drawing import (
    FAINT,
    GAUGE_COLOUR,
    NothingToDraw,
    add_panels,
    as_text,
    draw_boxes,
    draw_step,
    headed_figure,
    legend_below,
    method_styles,
    name_axes,
    name_panel,
    small_multiples,
    year_axis,
)
from rainfactor.report.network_figures import station_label
from rainfactor.report.results import significant_breaks
from rainfactor.report.scores import Scores, Side
from rainfactor.report.wording import EI30_LABEL, SCHEMES, number, percent
from rainfactor.storage.tables import read_frame
from rainfactor.validation.holdout import IN_SAMPLE
from rainfactor.validation.homogeneity import CORRECTED, RAW
from rainfactor.validation.tables import FEWEST_YEARS_FOR_EXTREMES, GOOD_PBIAS_PCT, with_errors

SCALES = ("daily", "monthly", "annual")
LOWEST_KGE = -1
NO_PAIRS = "No gauge report pairs with a product."

NO_WHOLE_YEAR = "No year is covered by both gauge and product."
FEWEST_STATIONS_FOR_SPREAD = 3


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


def fullest_station(scores: Scores, stations: Sequence[Station]) -> Station:
    years = scores.years.groupby("station").year.nunique()
    return max(stations, key=lambda station: years.get(station.id, 0))


def station_years(scores: Scores, station: Station) -> Figure:
    sides, detail = _record(scores, station)
    figure, panels = _by_product(sides, "Annual totals at one station", detail)
    for side in sides:
        axes = panels[side.run.product]
        if side.column == "raw":
            axes.plot(_by_year(side, "gauge_mm"), "o-", color=GAUGE_COLOUR, lw=1.6, ms=3, label="gauge", zorder=3)
        _draw_years(axes, scores, side, _by_year(side, f"{side.column}_mm"))
        axes.set_ylabel("mm a year")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    legend_below(figure, panels.values(), 6)
    return figure


def station_ratios(scores: Scores, station: Station) -> Figure:
    sides, detail = _record(scores, station)
    products = _products(sides)
    figure = headed_figure(0.7 + 1.8 * len(products), "Annual ratio to the gauge at one station", detail)
    rows = figure.subplots(len(products), 2, sharey=True, width_ratios=[6, 1], squeeze=False)
    for (series, envelopes), product in zip(rows, products, strict=True):
        for place, side in enumerate(side for side in sides if side.run.product == product):
            ratios = 1 + _by_year(side, f"{side.column}_pbias") / 100
            _draw_years(series, scores, side, ratios)
            ends, colour = ratios.quantile([0, 0.1, 1, 0.9]).to_numpy(), _style(scores, side)["color"]
            envelopes.vlines([place] * 2, ends[:2], ends[2:], color=colour, lw=[0.8, 4])
        for axes in series, envelopes:
            axes.axhline(1, color=FAINT, lw=1, zorder=0)
        name_panel(series, product)
        name_panel(envelopes, "Envelope")
        series.set_ylabel("Product / gauge")
        year_axis(series, _years(sides, product), 10)
        envelopes.set(xticks=[], xlim=(-0.7, place + 0.7))
    legend_below(figure, rows[:, 0], 6)
    return figure


def station_errors(scores: Scores, station: Station) -> Figure:
    """The progression of the mean from method to method, its spread, and its years."""
    sides, detail = _record(scores, station)
    products, errors = _products(sides), [_by_year(side, f"{side.column}_pbias").abs() for side in sides]
    heights = [0.7 + 0.2 * len(sides), 0.3 + 1.6 * len(products)]
    figure = headed_figure(sum(heights) + 0.4, "Error of annual totals at one station", detail)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    means, boxes = above.subplots(1, 2, sharey=True)
    colours = [_style(scores, side)["color"] for side in sides]
    bars = means.barh(range(len(sides)), [own.mean() for own in errors], 0.6, color=colours)
    means.bar_label(bars, fmt=lambda mean: number(mean, 1), padding=2, size=7)
    means.set_yticks(range(len(sides)), [as_text(side.run.label) for side in sides])
    means.set(xlabel="Mean |PBIAS| (%)", xmargin=0.15, ylim=(len(sides) - 0.4, -0.6))
    draw_boxes(boxes, [own.dropna() for own in errors], colours, 0)
    boxes.set_xlabel("|PBIAS| of the years (%)")
    panels = below.subplots(len(products), sharey=True, squeeze=False)[:, 0]
    for side, own in zip(sides, errors, strict=True):
        axes = panels[products.index(side.run.product)]
        _draw_years(axes, scores, side, own)
        name_panel(axes, side.run.product)
        axes.set_ylabel("|PBIAS| (%)")
        year_axis(axes, _years(sides, side.run.product))
    axes.set_ylim(0, None)
    legend_below(figure, panels, 6)
    return figure


def error_spread(scores: Scores) -> Figure:
    sides = scores.whole_record()
    typical = [side.rows[f"{side.column}_pbias"].abs().groupby(side.rows.station).median().dropna() for side in sides]
    if max(map(len, typical), default=0) < FEWEST_STATIONS_FOR_SPREAD:
        raise NothingToDraw(f"It needs a whole year at {FEWEST_STATIONS_FOR_SPREAD} stations.")
    products = _products(sides)
    figure = headed_figure(2.4, "Error of annual totals across the stations", f"Scheme: {SCHEMES[sides[0].scheme]}")
    panels = dict(zip(products, add_panels(figure, len(products), len(products)), strict=True))
    for side, own in zip(sides, typical, strict=True):
        steps = [0, *np.sort(own)], np.arange(len(own) + 1)
        panels[side.run.product].step(*steps, where="post", color=_style(scores, side)["color"], label=side.run.method)
    for product, axes in panels.items():
        axes.axvline(GOOD_PBIAS_PCT, color=FAINT, lw=1, zorder=0)
        axes.set_xscale("symlog", linthresh=2 * GOOD_PBIAS_PCT, linscale=2)
        axes.set_xticks(ticks := [0, 5, 10, 15, 20, 50, 100, 200, 500], map(str, ticks))
        axes.set(xlim=(0, 1.1 * max(20, *(own.max() for own in typical if len(own)))), ylim=(0, None))
        axes.set(xlabel="A station's median |PBIAS| (%)", ylabel="Stations within it")
        axes.locator_params(axis="y", integer=True, nbins=5)
        axes.label_outer()
        name_panel(axes, product)
    legend_below(figure, panels.values(), 6)
    return figure


def network_ratios(scores: Scores) -> Figure:
    ratios = {run: read_frame(run.path(paths.trends.RATIOS)).set_index("year") for run in scores.runs}
    ratios = {run: own for run, own in ratios.items() if own[RAW].count() > 1}
    if not ratios:
        raise NothingToDraw("It needs two years that both gauges and product cover.")
    products, styles = list(dict.fromkeys(run.product for run in ratios)), method_styles(r.method for r in scores.runs)
    figure = headed_figure(0.7 + 1.7 * len(products), "Each year's ratio to the gauges", "Annual totals of the network")
    panels = dict(zip(products, add_panels(figure, len(products), 1, "y"), strict=True))
    for run, own in ratios.items():
        axes, breaks, own = panels[run.product], significant_breaks(run), _without_gaps(own)
        shown = {} if axes.lines else {RAW: "raw"}
        for series, method in (shown | ({} if run.method == "raw" else {CORRECTED: run.method})).items():
            axes.plot(own[series], lw=1, ms=3, label=method, **styles[method])
            if series in breaks.index:
                draw_step(axes, breaks.loc[series], color=styles[method]["color"])
    for product, axes in panels.items():
        axes.axhline(1, color=FAINT, lw=1, zorder=0)
        axes.set_ylabel("Product / gauges")
        name_panel(axes, product)
        year_axis(axes, [year for run, own in ratios.items() if run.product == product for year in own.index])
    legend_below(figure, panels.values(), 6)
    return figure


def _record(scores: Scores, station: Station) -> tuple[list[Side], str]:
    """The station's sides, and a heading that says how independent they are."""
    if not (sides := scores.whole_record(station.id)):
        raise NothingToDraw(NO_WHOLE_YEAR)
    fitted = any((side.rows.scheme == IN_SAMPLE).any() for side in sides if side.column != "raw")
    return sides, f"{station_label(station)}, {SCHEMES[sides[0].scheme]}{'. Hollow marks are in-sample' * fitted}"


def _by_product(sides: Sequence[Side], title: str, detail: str) -> tuple[Figure, dict[str, Axes]]:
    products = _products(sides)
    figure = headed_figure(0.7 + 2 * len(products), title, detail)
    panels = dict(zip(products, add_panels(figure, len(products), 1, "y"), strict=True))
    for product, axes in panels.items():
        name_panel(axes, product)
        year_axis(axes, _years(sides, product))
    return figure, panels


def _draw_years(axes: Axes, scores: Scores, side: Side, values: pd.Series) -> None:
    style: dict[str, Any] = {**_style(scores, side), "ms": 4 if len(values) < 30 else 3}
    axes.plot(values, lw=1, label=side.run.method, **style)
    if side.column != "raw":
        axes.plot(values[_by_year(side, "scheme") == IN_SAMPLE], ls="", markerfacecolor="white", **style)


def _by_year(side: Side, column: str) -> pd.Series:
    return _without_gaps(side.rows.set_index("year"))[column]


def _without_gaps(by_year: pd.DataFrame) -> pd.DataFrame:
    """A missing year breaks the line."""
    return by_year.reindex(range(by_year.index.min(), by_year.index.max() + 1))


def _products(sides: Iterable[Side]) -> list[str]:
    return list(dict.fromkeys(side.run.product for side in sides))


def _years(sides: Iterable[Side], product: str) -> list[int]:
    return [year for side in sides if side.run.product == product for year in side.rows.year]
