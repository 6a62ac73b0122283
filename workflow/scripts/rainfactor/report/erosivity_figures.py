"""One run's erosivity: its mean, its years, its storms and its months."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainfactor.core.record import Station
from rainfactor.erosivity.layers import counted_share
from rainfactor.report.drawing import (
    FAINT,
    NothingToDraw,
    draw_step,
    headed_figure,
    legend_below,
    name_panel,
    year_axis,
)
from rainfactor.report.maps import (
    R_SCALE,
    add_scale,
    common_scale,
    draw_map,
    enlarge_labels,
    hatch,
    map_figure,
    map_shape,
)
from rainfactor.report.results import MappedRun, significant_breaks
from rainfactor.report.style import COLOURS, RAIN_SCALE
from rainfactor.report.wording import EI30_LABEL, R_LABEL, number, p_text
from rainfactor.validation.homogeneity import AREA_R

NO_COMPLETE_YEAR = "No year is complete."


def mean_r(run: MappedRun, stations: Sequence[Station]) -> Figure:
    shown = run.main_map
    if np.isnan(shown.r_factor).all():
        raise NothingToDraw("No cell has data.")
    title = f"{'Mean annual R,' if run.about['years'] else 'R in'} {shown.period}"
    snow = "snow counted as rain" if "nothing" in run.about["snow_removed_by"] else "snow left out"
    detail = f"{run.detail}, {snow}"
    figure, (axes,) = map_figure(map_shape(run.grid), 1, title, detail)
    norm, beyond = common_scale([shown.r_factor])
    image = draw_map(axes, run.grid, shown.r_factor, ticks=6, cmap=R_SCALE, norm=norm)
    x, y = run.grid.project([station.lon for station in stations], [station.lat for station in stations])
    axes.scatter(x, y, s=14 if len(stations) < 80 else 6, c="black", edgecolors="white", linewidths=0.5)
    add_scale(figure, image, [axes], f"{'EI30 of those steps' if shown.is_partial else 'R'} ({shown.units})", beyond)
    enlarge_labels(figure)
    return figure


def annual_maps(run: MappedRun) -> Figure:
    if len(run.annual) < 2:
        raise NothingToDraw("There is only one year.")
    years = [_r_and_partial(run, year) for year in run.annual.year]
    norm, beyond = common_scale([r_factor for r_factor, _ in years])
    figure, panels = map_figure(map_shape(run.grid), len(years), "R in each year", run.detail)
    for axes, (r_factor, partial), row in zip(panels, years, run.annual.itertuples(), strict=True):
        image = draw_map(axes, run.grid, r_factor, ticks=3 * (len(years) <= 6), cmap=R_SCALE, norm=norm)
        hatch(axes, partial, "////")
        axes.set_title(f"{row.year}{'' if row.complete else ' partial'}", size=8 if len(years) <= 30 else 6.5, pad=2)
        axes.label_outer()
    add_scale(figure, image, panels, f"R ({R_LABEL})", beyond)
    return figure


def area_series(run: MappedRun) -> Figure:
    annual, summary = run.annual, run.summary
    if len(annual) < 2:
        raise NothingToDraw("There is only one year.")
    figure = headed_figure(2.7, "Annual R, averaged over the study area", run.detail)
    axes, used = figure.subplots(), annual[annual.counted]
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "Complete year": (annual.counted, {"color": COLOURS[5]}),
        "Outside the mean's period": (annual.complete & ~annual.counted, {"color": FAINT}),
        "Partial year, not counted": (~annual.complete, {"color": "white", "edgecolor": "#777777", "hatch": "////"}),
    }
    for label, (chosen, look) in kinds.items():
        if chosen.any():
            axes.bar(annual.year[chosen], annual.r_factor[chosen], 0.7, label=label, linewidth=0.5, **look)
    if len(used):
        ends = np.array([used.year.min() - 0.5, used.year.max() + 0.5])
        axes.plot(ends, [summary.r_factor] * 2, color="black", lw=1, label=f"Mean, {number(summary.r_factor)}")
    if not np.isnan(summary.slope_per_year):
        slope = summary.slope_per_year
        label = f"Sen's slope, {number(slope, signed=True)} a year ({p_text(summary.p_value)})"
        axes.plot(
            ends, slope * ends + np.median(used.r_factor - slope * used.year), "--", color=COLOURS[1], label=label
        )
    if AREA_R in (breaks := significant_breaks(run.run)).index:
        step = breaks.loc[AREA_R]
        draw_step(
            axes, step, run.to_30min, color="black", label=f"Break in {step.break_year:.0f} ({p_text(step.p_value)})"
        )
    year_axis(axes, annual.year)
    axes.set(ylabel=f"R ({R_LABEL})", ylim=(0, None))
    legend_below(figure, [axes], 2)
    return figure


def storm_maps(run: MappedRun) -> Figure:
    if not run.about["years"]:
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure, panels = three_maps(run, "The storms behind R")
    largest = run.product("largest_i30")["largest_i30_mm_h"]
    own_scale(figure, panels[0], run, run.product("storm_count")["storms"], "Erosive storms", "storms a year")
    own_scale(figure, panels[1], run, largest, "Largest I30", f"mm/h, from {run.about['step_minutes']}-minute steps")
    own_scale(figure, panels[2], run, run.product("density")["density"], "Erosivity density", "MJ ha⁻¹ h⁻¹")
    return figure


def monthly_cycle(run: MappedRun) -> Figure:
    months = run.table("area_monthly")
    if months.r.isna().all():
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure = headed_figure(2.5, "R by month, averaged over the study area", f"{run.detail}, {run.period}")
    axes = figure.subplots()
    axes.bar(months.month, months.r, 0.7, color=COLOURS[5], label="Mean, with its share of the year below")
    axes.vlines(months.month, months.lowest_r, months.highest_r, color="black", lw=0.8, label="Lowest to highest year")
    names = [f"{calendar.month_abbr[row.month]}\n{number(row.share_pct, 0)} %" for row in months.itertuples()]
    axes.set_xticks(months.month, names)
    axes.set(ylabel=f"R ({EI30_LABEL})", ylim=(0, None))
    legend_below(figure, [axes])
    return figure


def _r_and_partial(run: MappedRun, year: int) -> tuple[np.ndarray, np.ndarray]:
    layers = run.year(year)
    return layers["r_factor"], (layers["data_share"] > 0) & (counted_share(layers) < run.least_share)


def three_maps(run: MappedRun, title: str) -> tuple[Figure, list[Axes]]:
    return map_figure(map_shape(run.grid), 3, title, f"{run.detail}, {run.period}", columns=3)


def own_scale(figure: Figure, axes: Axes, run: MappedRun, values: np.ndarray, title: str, units: str) -> None:
    norm, beyond = common_scale([values])
    add_scale(figure, draw_map(axes, run.grid, values, cmap=RAIN_SCALE, norm=norm), [axes], units, beyond)
    name_panel(axes, title)
    axes.label_outer()
