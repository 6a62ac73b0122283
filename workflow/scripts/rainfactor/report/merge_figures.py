"""Figures of a merge: the five estimates as maps, against withheld gauges, and their scores through time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rainfactor.core.grid import WGS84, Grid
from rainfactor.merging.gauges import EventGauges
from rainfactor.merging.summary import Scores
from rainfactor.report.drawing import COLOURS, GAUGE_COLOUR, RAIN_SCALE, RAW_COLOUR, as_text, draw_grid, new_figure

TITLES = {"radar": "Radar", "kriged": "Kriged gauges", "corrected": "Corrected radar", "merged": "Merged"}
TITLES |= {"drift": "Kriged with drift"}
ESTIMATE_COLOURS = {"radar": RAW_COLOUR, "kriged": COLOURS[2], "corrected": COLOURS[0], "merged": COLOURS[1]}
ESTIMATE_COLOURS |= {"drift": COLOURS[3]}
SCORE_LABELS = {"rmse": "RMSE (mm)", "rmae": "RMAE", "rmb": "RMB", "cc": "CC"}


def _panels(figure: Figure) -> list[Axes]:
    *panels, spare = figure.subplots(2, 3, sharex=True, sharey=True).flat
    spare.remove()
    return panels


def draw_maps(
    event: str, grid: Grid, fields_mm: Mapping[str, np.ndarray], gauging: EventGauges, step: int, set_aside: list[int]
) -> Figure:
    """Gauges are filled on the fields' scale, so that one that disagrees stands out."""
    figure = new_figure(5.2)
    gauge_mm, (x, y) = gauging.depth_mm[step], grid.project(gauging.lon, gauging.lat)
    highest_mm = max(np.fmax.reduce(field, axis=None, initial=1) for field in fields_mm.values())
    colours: dict[str, Any] = {"cmap": RAIN_SCALE, "norm": PowerNorm(0.5, 0, highest_mm)}
    size = np.clip(1500 / len(x), 2, 18)
    panels = _panels(figure)
    for axes, (name, field_mm) in zip(panels, fields_mm.items(), strict=True):
        image = draw_grid(axes, grid, field_mm, **colours)
        axes.set(title=TITLES[name], autoscale_on=False)
        for marker, label, shown in ("o", "gauge", ~gauging.withheld[0]), ("s", "withheld gauge", gauging.withheld[0]):
            if (shown := shown & ~np.isnan(gauge_mm)).any():
                edge: dict[str, Any] = {"edgecolors": GAUGE_COLOUR, "linewidths": size**0.5 / 10}
                axes.scatter(x[shown], y[shown], size, gauge_mm[shown], marker=marker, label=label, **edge, **colours)
        if set_aside:
            axes.scatter(x[set_aside], y[set_aside], 40, COLOURS[1], marker="x", linewidths=1, label="set aside")
        if grid.crs == WGS84:
            axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
            axes.label_outer()
        else:
            axes.set(xticks=[], yticks=[])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.colorbar(image, ax=panels, shrink=0.6, label=f"mm in {gauging.step_minutes} minutes")
    figure.suptitle(f"{as_text(event)}: the step that ends at {str(gauging.ends[step]).replace('T', ' ')} UTC")
    return figure


def draw_scatter(
    event: str, gauge_mm: np.ndarray, estimates_mm: Mapping[str, np.ndarray], scores: Mapping[str, Scores]
) -> Figure:
    figure = new_figure(5.2)
    highest_mm = max(values.max(initial=1) for values in (gauge_mm, *estimates_mm.values()))
    limits_mm = -0.03 * highest_mm, 1.03 * highest_mm  # a false zero must not hide on the axis
    panels = _panels(figure)
    for axes, (name, estimate_mm) in zip(panels, estimates_mm.items(), strict=True):
        wet = (gauge_mm > 0) | (estimate_mm > 0)
        axes.axline((0, 0), slope=1, color=GAUGE_COLOUR, linewidth=0.5)
        axes.plot(gauge_mm[wet], estimate_mm[wet], ".", markersize=4, alpha=0.6, color=ESTIMATE_COLOURS[name])
        lines = [f"{label} {getattr(scores[name], key):.3f}" for key, label in SCORE_LABELS.items()]
        axes.text(0.04, 0.97, "\n".join([f"n {scores[name].n:,}", *lines]), va="top", transform=axes.transAxes)
        axes.set(title=TITLES[name], xlim=limits_mm, ylim=limits_mm, aspect=1)
        axes.set(xlabel="Withheld gauge (mm)", ylabel="Estimate for its cell (mm)")
        axes.label_outer()
    figure.suptitle(f"{as_text(event)}: estimates at withheld gauges")
    return figure


def draw_score_series(event: str, gauging: EventGauges, step_scores: Mapping[str, Sequence[Scores]]) -> Figure:
    figure = new_figure(6.4)
    panels = figure.subplots(len(SCORE_LABELS), sharex=True)
    ends, step = gauging.ends, np.timedelta64(gauging.step_minutes, "m")
    gaps = np.flatnonzero(np.diff(ends) > step) + 1  # no line is drawn across them
    for axes, (key, label) in zip(panels, SCORE_LABELS.items(), strict=True):
        for name, scores in step_scores.items():
            values = np.insert([getattr(own, key) for own in scores], gaps, np.nan)
            line = {"color": ESTIMATE_COLOURS[name], "label": TITLES[name], "linewidth": 0.8, "markersize": 3}
            axes.plot(np.insert(ends, gaps, ends[gaps]), values, ".-", **line)
        axes.set(ylabel=label, xlim=(ends[0] - step, ends[-1] + step))
        if key in ("rmae", "rmb") and axes.get_ylim()[1] > 3:  # a nearly dry step would flatten all the others
            axes.set_yscale("symlog", linthresh=1)
            axes.set_ylim(bottom=-1.1 if key == "rmb" else 0)
    axes.xaxis.set_major_locator(locator := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_xlabel("End of the step (UTC)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(step_scores))
    figure.suptitle(f"{as_text(event)}: scores at withheld gauges, step by step")
    return figure
