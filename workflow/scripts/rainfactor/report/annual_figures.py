"""Annual totals against the gauges: at one station, across the network, and through the years."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainfactor import paths
from rainfactor.core.record import Station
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
    name_panel,
    year_axis,
)
from rainfactor.report.network_figures import station_label
from rainfactor.report.results import significant_breaks
from rainfactor.report.scores import Scores, Side
from rainfactor.report.wording import SCHEMES, number
from rainfactor.storage.tables import read_frame
from rainfactor.validation.holdout import IN_SAMPLE
from rainfactor.validation.homogeneity import CORRECTED, RAW
from rainfactor.validation.tables import GOOD_PBIAS_PCT

NO_WHOLE_YEAR = "No year is covered by both gauge and product."
FEWEST_STATIONS_FOR_SPREAD = 3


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


def _style(scores: Scores, side: Side) -> dict[str, Any]:
    return method_styles(run.method for run in scores.runs)[side.run.method]
