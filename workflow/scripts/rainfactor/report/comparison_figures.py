"""The maps of all products and methods, side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rainfactor import paths
from rainfactor.core.wording import spans
from rainfactor.erosivity.products import mean_of_known
from rainfactor.report.drawing import (
    NothingToDraw,
    add_panels,
    headed_figure,
    legend_below,
    method_styles,
    name_panel,
    small_multiples,
    year_axis,
)
from rainfactor.report.maps import R_SCALE, add_scale, common_scale, draw_map, map_figure, map_shape
from rainfactor.report.results import MainMap, MappedRun, area_mean
from rainfactor.report.style import COLOURS, RAIN_SCALE
from rainfactor.report.wording import R_LABEL, number
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import read_frame

LOGARITHMIC_FROM_RATIO = 3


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
