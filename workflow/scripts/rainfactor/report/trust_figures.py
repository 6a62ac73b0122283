"""How far one run's mean R can be trusted, and how it changes over the years."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from rainfactor.core.scores import pbias
from rainfactor.core.wording import counted, spans
from rainfactor.erosivity.products import divided
from rainfactor.erosivity.trend import FEWEST_YEARS
from rainfactor.report.drawing import FAINT, SOURCES, NothingToDraw, headed_figure, legend_below, name_panel
from rainfactor.report.erosivity_figures import NO_COMPLETE_YEAR, own_scale, three_maps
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
from rainfactor.report.wording import R_LABEL, number, percent

FEWEST_STATIONS_FOR_PATTERN = 5


def uncertainty_maps(run: MappedRun) -> Figure:
    layers = run.product("uncertainty")
    if np.isnan(layers["low"]).all():
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure, panels = three_maps(run, "The range of mean R that a recorder would find, with 95 % chance")
    _pair_of_r(figure, panels[:2], run, {"Low": layers["low"], "High": layers["high"]})
    own_scale(figure, panels[2], run, divided(layers["high"], layers["low"]), "Width of the range", "high / low")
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
    figure, panels = three_maps(run, "Trend and variation of annual R")
    per_decade = "% of the mean per decade"
    _change(figure, panels[0], run, trend["slope_pct_per_decade"], trend["significant"], "Sen's slope", per_decade)
    width = trend["slope_high_per_year"] - trend["slope_low_per_year"]
    own_scale(figure, panels[1], run, divided(500 * width, run.main_map.r_factor), "Half its 95 % interval", per_decade)
    own_scale(figure, panels[2], run, run.product("variation")["cv_pct"], "Coefficient of variation", "%")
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
