"""R at the stations themselves, which needs no product."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rainfactor.core.wording import counted
from rainfactor.erosivity.layers import MONTH_LAYERS
from rainfactor.report.drawing import SOURCES, NothingToDraw, headed_figure, legend_below, year_axis
from rainfactor.report.maps import (
    R_SCALE,
    add_scale,
    common_scale,
    draw_map,
    enlarge_labels,
    grid_around,
    map_figure,
    map_shape,
)
from rainfactor.report.wording import R_LABEL

NO_COMPLETE_YEAR = "No station has a complete year."


def station_r(means: pd.DataFrame) -> Figure:
    known = means.dropna(subset="r_factor_30min")
    placed = known.dropna(subset=["lon", "lat"])
    if not len(placed):
        raise NothingToDraw("The stations have no coordinates." if len(known) else NO_COMPLETE_YEAR)
    grid = grid_around(placed.lon.to_numpy(), placed.lat.to_numpy())
    detail = f"{counted(len(placed), 'station')}, 30-minute basis. Each over its own complete years"
    figure, (axes,) = map_figure(map_shape(grid), 1, "Mean annual R at the stations", detail, margin_inches=0.5)
    draw_map(axes, grid, np.zeros(grid.shape), ticks=6, cmap="Greys", vmin=0, vmax=1)
    norm, beyond = common_scale([placed.r_factor_30min.to_numpy()])
    size = 70 if len(placed) < 80 else 30
    for source, look in SOURCES.items():
        if len(own := placed[placed.source == source]):
            edged = {"marker": look["marker"], "ec": "black", "lw": 0.5}
            dots = axes.scatter(
                *grid.project(own.lon, own.lat), size, own.r_factor_30min, cmap=R_SCALE, norm=norm, **edged
            )
            axes.scatter([], [], 30, "white", label=look["label"], **edged)
    add_scale(figure, dots, [axes], f"R ({R_LABEL})", beyond)
    enlarge_labels(figure)
    legend_below(figure, [axes])
    return figure


def station_r_years(years: pd.DataFrame) -> Figure:
    complete = years[years.complete.astype(bool)]
    if not len(complete):
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure = headed_figure(2.5, "R at the stations, by year and by month", "Complete years, 30-minute basis")
    by_year, by_month = figure.subplots(1, 2, width_ratios=[2, 1])
    for source, look in SOURCES.items():
        if len(own := complete[complete.source == source]):
            spread = own.groupby("year").r_factor_30min.quantile(np.array([0.1, 0.5, 0.9])).unstack()
            spread = spread.reindex(range(own.year.min(), own.year.max() + 1))
            by_year.vlines(spread.index, spread[0.1], spread[0.9], color=look["color"], lw=2.5, alpha=0.3)
            by_year.plot(spread[0.5], lw=1, ms=3, **look)
            months = own[list(MONTH_LAYERS)].sum()
            by_month.plot(range(12), 100 * months / (months.sum() or np.nan), lw=1, ms=3, **look)
    year_axis(by_year, complete.year, 8)
    by_year.set(ylabel=f"R ({R_LABEL})", ylim=(0, None))
    by_month.set_xticks(range(12), [name[0] for name in calendar.month_abbr[1:]])
    by_month.set(ylabel="Share of the year (%)", ylim=(0, None))
    legend_below(figure, [by_year])
    return figure
