"""One run's erosivity: its mean, its years, its trend and its months."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from rainfactor.core.record import Station
from rainfactor.erosivity.trend import FEWEST_YEARS
from rainfactor.report.drawing import FAINT, NothingToDraw, headed_figure, legend_below, name_panel, year_axis
from rainfactor.report.maps import (
    CHANGE_SCALE,
    R_SCALE,
    add_scale,
    common_scale,
    draw_map,
    hatch,
    map_figure,
    map_shape,
)
from rainfactor.report.results import MappedRun
from rainfactor.report.style import COLOURS, RAIN_SCALE
from rainfactor.report.wording import EI30_LABEL, R_LABEL, counted, number, p_text

NO_COMPLETE_YEAR = "No year is complete."
NO_TREND = f"A trend needs {FEWEST_YEARS} complete years."


def mean_r(run: MappedRun, stations: Sequence[Station]) -> Figure:
    shown = run.main_map
    if np.isnan(shown.r_factor).all():
        raise NothingToDraw("No cell has data.")
    title = f"{'Mean annual R,' if run.about['years'] else 'R in'} {shown.period}"
    snow = "snow counted as rain" if "nothing" in run.about["snow_removed_by"] else "snow left out"
    detail = f"{run.run.label}, {run.about['step_minutes']}-minute steps, {snow}"
    figure, (axes,) = map_figure(map_shape(run.grid), 1, title, detail)
    norm, beyond = common_scale([shown.r_factor])
    image = draw_map(axes, run.grid, shown.r_factor, ticks=6, cmap=R_SCALE, norm=norm)
    x, y = run.grid.project([station.lon for station in stations], [station.lat for station in stations])
    axes.scatter(x, y, s=14 if len(stations) < 80 else 6, c="black", edgecolors="white", linewidths=0.5)
    add_scale(figure, image, [axes], f"{'EI30 of those steps' if shown.is_partial else 'R'} ({shown.units})", beyond)
    return figure


def annual_maps(run: MappedRun) -> Figure:
    if len(run.annual) < 2:
        raise NothingToDraw("There is only one year.")
    years = [run.year(year) for year in run.annual.year]
    norm, beyond = common_scale([layers["r_factor"] for layers in years])
    figure, panels = map_figure(map_shape(run.grid), len(years), "R in each year", run.run.label)
    for axes, layers, row in zip(panels, years, run.annual.itertuples(), strict=True):
        image = draw_map(axes, run.grid, layers["r_factor"], ticks=3 * (len(years) <= 6), cmap=R_SCALE, norm=norm)
        hatch(axes, (layers["data_share"] > 0) & (layers["data_share"] < run.least_share), "////")
        axes.set_title(f"{row.year}{'' if row.complete else ' partial'}", size=8 if len(years) <= 30 else 6.5, pad=2)
        axes.label_outer()
    add_scale(figure, image, panels, f"R ({R_LABEL})", beyond)
    return figure


def area_series(run: MappedRun) -> Figure:
    annual, summary = run.annual, run.summary
    if len(annual) < 2:
        raise NothingToDraw("There is only one year.")
    figure = headed_figure(2.7, "Annual R, averaged over the study area", run.run.label)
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
        axes.fill_between(
            ends, summary.low, summary.high, color="black", lw=0, alpha=0.13, label="95 % interval of the mean"
        )
        slope = summary.slope_per_year
        label = f"Sen's slope, {number(slope, signed=True)} a year ({p_text(summary.p_value)})"
        axes.plot(
            ends, slope * ends + np.median(used.r_factor - slope * used.year), "--", color=COLOURS[1], label=label
        )
    year_axis(axes, annual.year)
    axes.set(ylabel=f"R ({R_LABEL})", ylim=(0, None))
    legend_below(figure, [axes], 2)
    return figure


def trend_maps(run: MappedRun) -> Figure:
    trend, interval = run.product("trend"), run.product("mean_interval")
    slope, significant = trend["slope_pct_per_decade"], trend["significant"] == 1
    if np.isnan(slope).all():
        raise NothingToDraw(NO_TREND)
    figure, panels = _three_maps(run, "Trend, variation and sampling error of annual R")
    size, beyond = common_scale([np.abs(slope)])
    image = draw_map(panels[0], run.grid, slope, cmap=CHANGE_SCALE, norm=CenteredNorm(0, size.vmax))
    hatch(panels[0], significant, "....")
    name_panel(panels[0], f"Sen's slope: {counted(int(significant.sum()), 'cell')} significant")
    add_scale(figure, image, panels[:1], "% of the mean per decade", "both" if beyond in ("max", "both") else "neither")
    half_width = (
        50 * (interval["high"] - interval["low"]) / np.where(interval["r_factor"] > 0, interval["r_factor"], np.nan)
    )
    _own_scale(figure, panels[1], run, run.product("variation")["cv_pct"], "Coefficient of variation", "%")
    _own_scale(figure, panels[2], run, half_width, "95 % interval of the mean", "half its width, % of the mean")
    return figure


def storm_maps(run: MappedRun) -> Figure:
    if not run.about["years"]:
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure, panels = _three_maps(run, "The storms behind R")
    largest = run.product("largest_i30")["largest_i30_mm_h"]
    _own_scale(figure, panels[0], run, run.product("storm_count")["storms"], "Erosive storms", "storms a year")
    _own_scale(figure, panels[1], run, largest, "Largest I30", f"mm/h, from {run.about['step_minutes']}-minute steps")
    _own_scale(figure, panels[2], run, run.product("density")["density"], "Erosivity density", "MJ ha⁻¹ h⁻¹")
    return figure


def monthly_cycle(run: MappedRun) -> Figure:
    months = run.table("area_monthly")
    if months.r.isna().all():
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure = headed_figure(2.5, "R by month, averaged over the study area", f"{run.run.label}, {run.period}")
    axes = figure.subplots()
    axes.bar(months.month, months.r, 0.7, color=COLOURS[5], label="Mean, with its share of the year below")
    axes.vlines(months.month, months.lowest_r, months.highest_r, color="black", lw=0.8, label="Lowest to highest year")
    names = [f"{calendar.month_abbr[row.month]}\n{number(row.share_pct, 0)} %" for row in months.itertuples()]
    axes.set_xticks(months.month, names)
    axes.set(ylabel=f"R ({EI30_LABEL})", ylim=(0, None))
    legend_below(figure, [axes])
    return figure


def _three_maps(run: MappedRun, title: str) -> tuple[Figure, list[Axes]]:
    return map_figure(map_shape(run.grid), 3, title, f"{run.run.label}, {run.period}", columns=3)


def _own_scale(figure: Figure, axes: Axes, run: MappedRun, values: np.ndarray, title: str, units: str) -> None:
    norm, beyond = common_scale([values])
    add_scale(figure, draw_map(axes, run.grid, values, cmap=RAIN_SCALE, norm=norm), [axes], units, beyond)
    name_panel(axes, title)
    axes.label_outer()
