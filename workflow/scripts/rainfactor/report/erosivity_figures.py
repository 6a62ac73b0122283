"""Figures of a product's own R: its mean, years, range and trend, and all methods side by side."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from rainfactor import paths
from rainfactor.core.record import Station
from rainfactor.core.scores import pbias
from rainfactor.core.wording import counted, spans
from rainfactor.erosivity.layers import counted_share
from rainfactor.erosivity.products import divided, mean_of_known
from rainfactor.erosivity.trend import FEWEST_YEARS
from rainfactor.report.drawing import (
    COLOURS,
    FAINT,
    RAIN_SCALE,
    SOURCES,
    NothingToDraw,
    add_panels,
    draw_step,
    headed_figure,
    legend_below,
    method_styles,
    name_panel,
    small_multiples,
    year_axis,
)
from rainfactor.report.maps import (
    CHANGE_SCALE,
    R_SCALE,
    add_scale,
    common_scale,
    draw_map,
    enlarge_labels,
    hatch,
    map_figure,
    map_shape,
)
from rainfactor.report.results import MainMap, MappedRun, area_mean, significant_breaks
from rainfactor.report.wording import EI30_LABEL, R_LABEL, number, p_text, percent
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_frame
from rainfactor.validation.homogeneity import AREA_R

NO_COMPLETE_YEAR = "No year is complete."

FEWEST_STATIONS_FOR_PATTERN = 5

LOGARITHMIC_FROM_RATIO = 3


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


def _three_maps(run: MappedRun, title: str) -> tuple[Figure, list[Axes]]:
    return map_figure(map_shape(run.grid), 3, title, f"{run.detail}, {run.period}", columns=3)


def _own_scale(figure: Figure, axes: Axes, run: MappedRun, values: np.ndarray, title: str, units: str) -> None:
    norm, beyond = common_scale([values])
    add_scale(figure, draw_map(axes, run.grid, values, cmap=RAIN_SCALE, norm=norm), [axes], units, beyond)
    name_panel(axes, title)
    axes.label_outer()


def uncertainty_maps(run: MappedRun) -> Figure:
    layers = run.product("uncertainty")
    if np.isnan(layers["low"]).all():
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure, panels = _three_maps(run, "The range of mean R that a recorder would find, with 95 % chance")
    _pair_of_r(figure, panels[:2], run, {"Low": layers["low"], "High": layers["high"]})
    _own_scale(figure, panels[2], run, divided(layers["high"], layers["low"]), "Width of the range", "high / low")
    return figure


def map_against_stations(run: MappedRun) -> Figure:
    stations = run.table("at_stations").dropna(subset=["gauge_r", "map_r"])
    if not len(stations):
        raise NothingToDraw("No station on the map has a complete year that the map has too.")
    detail = f"{run.detail}. Over each station's own years"
    if run.about_table("at_stations")["follows_gauges"]:
        detail += ". The method follows these gauges, so their agreement is no test"
    figure = headed_figure(3.3, "The map against R at the stations", detail)
    axes, remarks = figure.subplots(1, 2, width_ratios=[3, 2])
    axes.axline((0, 0), slope=1, color=FAINT, lw=1, zorder=0)
    lines = []
    for source, look in SOURCES.items():
        if len(own := stations[stations.source == source]):
            axes.scatter(own.gauge_r, own.map_r, 28 if len(own) < 50 else 12, lw=0.4, ec="white", **look)
            lines += [
                f"{counted(len(own), 'station')}, {source}:",
                *_agreement(own.map_r.to_numpy(), own.gauge_r.to_numpy()),
                "",
            ]
    limits = 0, 1.08 * max(stations.gauge_r.max(), stations.map_r.max()) or 1
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel=f"Station ({R_LABEL})", ylabel="Its cell of the map")
    remarks.set_axis_off()
    remarks.text(0, 1, "\n".join(lines), va="top", linespacing=1.5)
    legend_below(figure, [axes])
    return figure


def trend_maps(run: MappedRun) -> Figure:
    trend = run.product("trend")
    if np.isnan(trend["slope_pct_per_decade"]).all():
        raise NothingToDraw(f"A trend needs {FEWEST_YEARS} complete years.")
    figure, panels = _three_maps(run, "Trend and variation of annual R")
    per_decade = "% of the mean per decade"
    _change(figure, panels[0], run, trend["slope_pct_per_decade"], trend["significant"], "Sen's slope", per_decade)
    width = trend["slope_high_per_year"] - trend["slope_low_per_year"]
    _own_scale(
        figure, panels[1], run, divided(500 * width, run.main_map.r_factor), "Half its 95 % interval", per_decade
    )
    _own_scale(figure, panels[2], run, run.product("variation")["cv_pct"], "Coefficient of variation", "%")
    return figure


def difference_maps(run: MappedRun) -> Figure:
    layers, about = run.product("difference"), run.about_table("area_difference")
    if np.isnan(layers["difference"]).all():
        raise NothingToDraw("It needs a complete year in each of the two periods.")
    figure, panels = map_figure(map_shape(run.grid), 3, "Mean R in two periods", run.detail, columns=3)
    periods = {_short(about[f"{which}_years"], which): layers[f"r_{which}"] for which in ("first", "second")}
    _pair_of_r(figure, panels[:2], run, periods)
    _change(figure, panels[2], run, layers["difference"], layers["significant"], "Change", R_LABEL)
    return figure


def _agreement(map_r: np.ndarray, gauge_r: np.ndarray) -> list[str]:
    lines = [f"bias of the map {percent(pbias(map_r, gauge_r))}"]
    if (gauge_r > 0).any():
        error_pct = 100 * np.nanmedian(np.abs(divided(map_r, gauge_r) - 1))
        lines.append(f"median difference {number(error_pct, 0)} %")
    if len(map_r) >= FEWEST_STATIONS_FOR_PATTERN and map_r.std() > 0 and gauge_r.std() > 0:
        lines.append(f"correlation {number(np.corrcoef(map_r, gauge_r)[0, 1], 2)}")
    return [f"    {line}" for line in lines]


def _short(years: list[int], which: str) -> str:
    """Gaps would not fit above a panel."""
    return spans(range(years[0], years[-1] + 1)) if years else f"The {which} period"


def _pair_of_r(figure: Figure, panels: list[Axes], run: MappedRun, maps: dict[str, np.ndarray]) -> None:
    norm, beyond = common_scale(list(maps.values()))
    for axes, (title, values) in zip(panels, maps.items(), strict=True):
        image = draw_map(axes, run.grid, values, cmap=R_SCALE, norm=norm)
        name_panel(axes, title)
        axes.label_outer()
    add_scale(figure, image, panels, f"R ({R_LABEL})", beyond)


def _change(
    figure: Figure, axes: Axes, run: MappedRun, values: np.ndarray, significant: np.ndarray, title: str, units: str
) -> None:
    size, beyond = common_scale([np.abs(values)])
    image = draw_map(axes, run.grid, values, cmap=CHANGE_SCALE, norm=CenteredNorm(0, size.vmax))
    hatch(axes, significant == 1, "....")
    tested = not np.isnan(significant).all()
    name_panel(axes, f"{title}: {counted(int(np.nansum(significant)), 'cell')} significant" if tested else title)
    add_scale(figure, image, [axes], units, "both" if beyond in ("max", "both") else "neither")
    axes.label_outer()


def r_side_by_side(runs: Sequence[MappedRun], truth: Raster | None) -> Figure:
    shown = [(run.run.label, run.grid, run.main_map) for run in runs]
    if truth:
        true_r = truth.layers()["r_factor"] * runs[0].to_30min  # the truth has the product's step
        shown.insert(0, ("True R, converted alike", truth.grid, MainMap(true_r, spans(truth.about["years"]), False)))
    if len(shown) < 2:
        raise NothingToDraw("Only one method is mapped. List raw among the product's methods to compare with.")
    means = np.array([area_mean(grid, each.r_factor) for _, grid, each in shown])
    positive = means[means > 0]
    logarithmic = bool(len(positive) and positive.max() > LOGARITHMIC_FROM_RATIO * positive.min())
    norm, beyond = common_scale([each.r_factor for *_, each in shown], logarithmic)
    periods = list(dict.fromkeys(each.period for *_, each in shown))
    detail = f"{periods[0] if len(periods) == 1 else 'The periods differ'}, 30-minute basis"
    shape, margin_inches = max(map_shape(grid) for _, grid, _ in shown), 0.6
    figure, panels = map_figure(
        shape, len(shown), "R by product and method", detail, min(len(shown), 3 + (len(shown) > 9)), margin_inches
    )
    for axes, (label, grid, each), mean in zip(panels, shown, means, strict=True):
        values = np.maximum(each.r_factor, 1e-9)  # a logarithmic scale would show 0 as missing
        image = draw_map(axes, grid, values, ticks=3 * (len(shown) <= 3), cmap=R_SCALE, norm=norm)
        period = f"{each.period}, " if len(periods) > 1 else "area "
        name_panel(axes, f"{label}\n{period}mean {number(mean)}")
        if all(grid.matches(other) for _, other, _ in shown):
            axes.label_outer()
    units = next((each.units for *_, each in shown if not each.is_partial), shown[0][2].units)
    add_scale(figure, image, panels, f"R ({units}){', logarithmic' * logarithmic}", beyond)
    return figure


def r_series(runs: Sequence[MappedRun], methods: Sequence[str]) -> Figure:
    runs = [run for run in runs if run.annual.complete.sum() > 1]
    if len(runs) < 2:
        raise NothingToDraw("It needs two mapped methods, and two complete years.")
    products, styles = list(dict.fromkeys(run.run.product for run in runs)), method_styles(methods)
    figure = headed_figure(0.7 + 2 * len(products), "Annual R by product and method", "Complete years, 30-minute basis")
    panels = dict(zip(products, add_panels(figure, len(products), 1), strict=True))
    for run in runs:
        annual, method = run.annual, run.run.method
        complete = annual.r_factor.where(annual.complete)
        panels[run.run.product].plot(annual.year, complete, lw=1, ms=3, label=method, **styles[method])
    for product, axes in panels.items():
        year_axis(axes, [year for run in runs for year in run.annual.year])
        axes.set(ylabel=f"R ({R_LABEL})", ylim=(0, None))
        name_panel(axes, product)
    legend_below(figure, panels.values(), 5)
    return figure


def grid_envelope(runs: Sequence[MappedRun]) -> Figure:
    if not any(run.annual.complete.any() for run in runs):
        raise NothingToDraw("No year is complete.")
    figure, panels = small_multiples(
        len(runs), "Annual precipitation across the grid's cells", "Complete years", 0.7, "y"
    )
    for axes, run in zip(panels, runs, strict=True):
        table = read_frame(run.run.path(paths.validation.GRID_ENVELOPE))
        whole = run.annual.year[run.annual.complete & (run.annual.data_share >= float(run.least_share) - 1e-6)]
        years = table[(table.quantity == "precipitation_mm") & table.year.isin(whole)]
        axes.bar(years.year, years["max"] - years["min"], 0.7, years["min"], color="#CFE5F3", label="Lowest to highest")
        for column, label, colour in (
            ("p99", "99th percentile", COLOURS[1]),
            ("p90", "90th", COLOURS[0]),
            ("p50", "Median", "black"),
        ):
            axes.hlines(years[column], years.year - 0.35, years.year + 0.35, color=colour, lw=1.2, label=label)
        name_panel(axes, run.run.label)
        year_axis(axes, run.annual.year, max(12 // len(runs), 3))
    panels[0].set_ylim(0, 1.03 * panels[0].get_ylim()[1])
    figure.supylabel("mm a year", size=8)
    legend_below(figure, panels)
    return figure


def gauge_weights(runs: Sequence[MappedRun]) -> Figure:
    runs = [run for run in runs if run.about["settings"].get("follow_gauges")]
    if not runs:
        raise NothingToDraw("No mapped method follows the gauges.")
    figure = headed_figure(0.6 + 2.2 * len(runs), "Where and when the gauges are followed", "The gauges' mean weight")
    rows = figure.subplots(len(runs), 2, width_ratios=[2, 3], squeeze=False)
    for (where, when), run in zip(rows, runs, strict=True):
        files = (run.run.path(paths.calibration.GAUGE_WEIGHT, year=year) for year in run.annual.year)
        weights = np.stack([Raster(file).layers()["gauge_weight"] for file in files], axis=-1)
        image = draw_map(where, run.grid, mean_of_known(weights), cmap=RAIN_SCALE, vmin=0, vmax=1)
        name_panel(where, run.run.label)
        when.bar(run.annual.year, mean_of_known(weights.reshape(-1, len(run.annual)).T), 0.7, color=COLOURS[5])
        when.set(ylim=(0, 1), ylabel="Mean over the cells")
        year_axis(when, run.annual.year, 8)
    add_scale(figure, image, [where], "Mean over the years", "neither")
    return figure
