"""The best map's figures at the width of a journal's column."""

import calendar
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from rainfactor import __version__, paths
from rainfactor.best.answer import Answer
from rainfactor.best.maps import AREA
from rainfactor.best.scores import BEST, LABELS
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.report.drawing import (
    COLOURS,
    PRINT_DPI,
    RAW_COLOUR,
    SOURCES,
    NothingToDraw,
    as_text,
    label_synthetic,
    year_axis,
)
from rainfactor.report.maps import R_SCALE, add_scale, common_scale, draw_map, map_shape
from rainfactor.report.wording import R_LABEL, percent
from rainfactor.storage.formats import atomic_path
from rainfactor.storage.tables import read_frame, write_json

COLUMN_INCHES = 3.4
BASIS = "30-minute basis"
MOST_ZONE_LINES, MOST_LARGE_MARKS = 12, 60

matplotlib.rcParams.update({"font.size": 7, "pdf.fonttype": 42})  # journals refuse Type 3 fonts


def write_figures(answer: Answer, polygons: Mapping[str, Any], synthetic: bool) -> None:
    """Each as PDF and PNG. Where there is nothing to draw, they and a `.json` beside the PNG give the reason."""
    drawings = {
        "r_factor": lambda: _r_factor(answer, polygons),
        "range": lambda: _range(answer, polygons),
        "series": lambda: _series(answer),
        "scores": lambda: _scores(answer),
        "seasons": lambda: _seasons(answer),
    }
    for name in paths.best.FIGURES:
        reason = None
        try:
            if not answer:
                raise NothingToDraw(answer.about["notes"][0])
            figure = drawings[name]()
        except NothingToDraw as error:
            figure, reason = _figure(1), str(error)
            figure.text(0.5, 0.2, as_text(reason), ha="center", wrap=True)
        if synthetic:
            label_synthetic(figure)
        write_json(
            paths.best.FIGURE.format(figure=name, kind="png.json"), {"synthetic": synthetic, "not_drawn": reason}
        )
        software = f"rainfactor {__version__}"
        for kind, metadata in ("png", {"Software": software}), ("pdf", {"Creator": software, "CreationDate": None}):
            with atomic_path(paths.best.FIGURE.format(figure=name, kind=kind)) as partial:
                figure.savefig(partial, format=kind, dpi=PRINT_DPI, metadata=metadata)


def _figure(height_inches: float) -> Figure:
    return Figure(figsize=(COLUMN_INCHES, height_inches), layout="constrained")


def _r_factor(answer: Answer, polygons: Mapping[str, Any]) -> Figure:
    label = f"R, {answer.period}, {BASIS} ({R_LABEL})"
    return _map(answer, polygons, answer.map.layers()["r_factor"], label, R_SCALE)


def _range(answer: Answer, polygons: Mapping[str, Any]) -> Figure:
    layers = answer.map.layers()
    return _map(
        answer, polygons, layers["high"] / layers["r_factor"], f"Top of the 95 % range over R, {BASIS}", "Purples"
    )


def _map(answer: Answer, polygons: Mapping[str, Any], values: np.ndarray, label: str, colours: str) -> Figure:
    grid, stations = answer.map.grid, answer.stations
    figure = _figure(min((COLUMN_INCHES - 0.5) * map_shape(grid), 5) + 1.15)
    axes, (scale, beyond) = figure.subplots(), common_scale([values])
    image = draw_map(axes, grid, values, ticks=4, cmap=colours, norm=scale)
    for polygon in polygons.values():
        for ring in shapely.get_rings(shapely.get_parts(polygon)):
            axes.plot(*grid.project(*ring.xy), color="#333333", lw=0.5)
    size = 3.2 if len(stations) <= MOST_LARGE_MARKS else 1.8
    marks: dict[str, Any] = {"ls": "", "ms": size, "mec": "black", "mew": 0.4, "color": "white"}
    for source, name in ("estimated", "routine gauge"), ("measured", "recorder"):
        if len(own := stations[stations.source == source]):
            axes.plot(*grid.project(own.lon, own.lat), marker=SOURCES[source]["marker"], label=name, **marks)
    if len(own := stations[stations.doubted]):
        axes.plot(*grid.project(own.lon, own.lat), "x", ms=size + 2, mew=0.8, color="black", label="weighed down")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, handletextpad=0, columnspacing=1)
    _add_scale_bar(axes, answer)
    add_scale(figure, image, [axes], label, beyond, shrink=0.95)
    return figure


def _add_scale_bar(axes: Axes, answer: Answer) -> None:
    """True along the map's middle row."""
    grid = answer.map.grid
    lon, lat = (degrees[grid.height // 2, max(grid.width // 2 - 1, 0) :][:2] for degrees in grid.lon_lat())
    places = unit_vectors(lon, lat)
    if cell_km := float(distances_km(places, places).max()):
        about_km = cell_km * grid.width / 4
        length_km = max(km for km in 10.0 ** np.floor(np.log10(about_km)) * np.array([1, 2, 5]) if km <= about_km)
        bar = AnchoredSizeBar(
            axes.transData, length_km / cell_km * grid.dx, f"{length_km:g} km", "lower right", sep=2, pad=0.3
        )
        bar.patch.set(alpha=0.8, linewidth=0)
        axes.add_artist(bar)


def _series(answer: Answer) -> Figure:
    series, area, figure = answer.series, answer.area, _figure(2.3)
    axes = figure.subplots()
    axes.vlines(
        series.year, series.low, series.high, color=COLOURS[5], lw=min(6, 130 / len(series)), label="95 % range"
    )
    axes.plot(series.year, series.r_factor, "o", ms=2.5, color=COLOURS[0], label="R of the area")
    years = np.array(answer.about["years"])[[0, -1]]
    slope = area.trend_pct_per_decade * area.r_factor / 1000 if answer.has_trend else 0
    label = f"trend, {percent(area.trend_pct_per_decade)} a decade" if answer.has_trend else "mean"
    axes.plot(years, area.r_factor + slope * (years - years.mean()), color="black", lw=0.8, label=label)
    year_axis(axes, series.year, 6)
    axes.set(ylim=(0, None), ylabel=f"R, {BASIS}\n({R_LABEL})")
    figure.legend(loc="outside lower center", ncols=3, handletextpad=0.4, columnspacing=1)
    return figure


def _scores(answer: Answer) -> Figure:
    if not (standing := answer.standing):
        raise NothingToDraw("No gauge can be left out, so the map is not scored.")
    rows = answer.scores[(answer.scores.scale == "mean") & (answer.scores.truth == standing.truth)].sort_values(
        "rms_log"
    )
    figure = _figure(0.8 + 0.17 * len(rows))
    axes, colours = figure.subplots(), np.where(rows.estimate == BEST, COLOURS[0], RAW_COLOUR).tolist()
    bars = axes.barh([as_text(LABELS.get(name, name)) for name in rows.estimate], rows.rms_log, 0.7, color=colours)
    axes.bar_label(bars, fmt="%.2f", padding=2)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.tick_params(axis="y", length=0)
    figure.supxlabel(f"RMS of ln(estimate / {standing.truth} R) at {standing.stations} gauges left out", size=7)
    return figure


def _seasons(answer: Answer) -> Figure:
    zones, figure = dict(tuple(read_frame(paths.best.HALF_MONTHS).groupby("zone", sort=False))), _figure(2.2)
    axes, edges = figure.subplots(), np.arange(25) / 2
    for index, (name, rows) in enumerate(list(zones.items())[: MOST_ZONE_LINES + 1]):
        look: dict[str, Any] = (
            {"color": COLOURS[0], "lw": 1.4, "zorder": 3} if name == AREA else {"color": RAW_COLOUR, "lw": 0.5}
        )
        axes.plot(edges, [0, *rows.cumulative_pct], label=("the area", "zones")[index] if index < 2 else None, **look)
    axes.set_xticks(range(13), [""] * 13)
    axes.set_xticks(np.arange(12) + 0.5, [name[0] for name in calendar.month_name[1:]], minor=True)
    axes.tick_params(axis="x", which="minor", length=0)
    axes.set(xlim=(0, 12), ylim=(0, 101), ylabel=f"Cumulative share of R (%),\n{BASIS}")
    axes.legend(loc="upper left")
    return figure
