"""One look for every figure (colour-blind-safe, with Cyrillic, at print quality), and the parts that figures share."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from rainfactor import __version__
from rainfactor.core.grid import WGS84, Grid
from rainfactor.storage.formats import atomic_path
from rainfactor.storage.tables import write_json

PAGE_WIDTH_INCHES = 7.2
PRINT_DPI = 300
# Okabe and Ito's palette, then Paul Tol's muted one.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933", "#882255")
GAUGE_COLOUR, RAW_COLOUR = "#000000", "#8A8A8A"
RAIN_SCALE = "YlGnBu"

HEADING_INCHES = 0.55
HEADING_CHARACTERS = 115
MARKERS = "os^Dv"
FAINT = "#D0D0D0"
SOURCES: dict[str, dict[str, Any]] = {
    "estimated": {"label": "estimated from routine reports", "color": COLOURS[0], "marker": "o"},
    "measured": {"label": "measured by a recorder", "color": COLOURS[1], "marker": "D"},
}


matplotlib.rcParams.update(
    {
        "font.family": "DejaVu Sans",
        "font.size": 8,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "legend.frameon": False,
    }
)


def new_figure(height_inches: float) -> Figure:
    return Figure(figsize=(PAGE_WIDTH_INCHES, height_inches), layout="constrained")


def save_figure(figure: Figure, path: str | Path, synthetic: bool = False) -> None:
    if synthetic:
        label_synthetic(figure)
    with atomic_path(path) as partial:
        figure.savefig(partial, format="png", dpi=PRINT_DPI, metadata={"Software": f"rainfactor {__version__}"})


def draw_grid(axes: Axes, grid: Grid, values: np.ndarray, **colours: Any) -> AxesImage:
    """A map with the right aspect for its latitude. Cells without data are grey."""
    east, south = grid.west + grid.width * grid.dx, grid.north - grid.height * grid.dy
    aspect = 1 / np.cos(np.radians(grid.y.mean())) if grid.crs == WGS84 else 1
    axes.set_facecolor("#E4E4E4")
    extent = grid.west, east, south, grid.north
    return axes.imshow(values, extent=extent, aspect=aspect, interpolation="nearest", **colours)


def as_text(name: str) -> str:
    """A name from a user's file, which matplotlib must not read as a formula."""
    return name.replace("$", r"\$")


def label_synthetic(figure: Figure) -> None:
    """In the top right corner, beside the heading. A blank heading makes room where there is none."""
    if not figure.get_suptitle():
        figure.suptitle(" ")
    top = 1 - 0.045 / figure.get_figheight()
    figure.text(0.992, top, "SYNTHETIC DATA", ha="right", va="top", color=COLOURS[1], weight="bold")


class NothingToDraw(Exception):
    """The message says why, to the reader."""


def write_figures(paths: Any, drawings: Mapping[str, Callable[[], Figure]], about: Mapping[str, Any]) -> None:
    """A PNG for each drawing, and a `.json` beside it. Where there is nothing to draw, both give the reason."""
    for name, draw in drawings.items():
        reason = None
        try:
            figure = draw()
        except NothingToDraw as error:
            figure, reason = new_figure(0.8), str(error)
            figure.text(0.5, 0.4, as_text(reason), ha="center", wrap=True)
        write_json(f"{paths[name]}.json", {**about, "not_drawn": reason})
        save_figure(figure, paths[name], about["synthetic"])
        figure.clear()


def headed_figure(height_inches: float, title: str, detail: str) -> Figure:
    """The heading names the data, so that the file can stand alone."""
    lines = textwrap.wrap(detail, HEADING_CHARACTERS)
    figure = new_figure(height_inches + HEADING_INCHES + 0.15 * max(len(lines) - 1, 0))
    figure.text(0.008, 1 - 0.045 / figure.get_figheight(), as_text(title), va="top", size=9, weight="bold")
    # Its blank lines keep the panels clear of the title.
    figure.suptitle(as_text("\n".join(["", *lines, ""])), x=0.008, ha="left", size=8, color="#444444", linespacing=1.3)
    return figure


def add_panels(figure: Figure, count: int, columns: int, share: str = "xy") -> list[Axes]:
    """`share` names the shared axes. They are labelled on the left and under the last panel of each column."""
    rows = -(-count // columns)
    panels = figure.subplots(rows, columns, squeeze=False, sharex="x" in share, sharey="y" in share).ravel().tolist()
    for index in range(count, len(panels)):
        panels[index].remove()
        panels[index - columns].tick_params(labelbottom=True)
    return panels[:count]


def small_multiples(
    count: int, title: str, detail: str, shape: float = 0.95, share: str = "xy"
) -> tuple[Figure, list[Axes]]:
    """Panels `shape` times as high as wide."""
    columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    row_inches = min(PAGE_WIDTH_INCHES / columns, 3) * shape + 0.2
    figure = headed_figure(-(-count // columns) * row_inches + 0.3, title, detail)
    return figure, add_panels(figure, count, columns, share)


def name_axes(figure: Figure, x: str, y: str) -> None:
    figure.supxlabel(x, size=8)
    figure.supylabel(y, size=8)


def name_panel(axes: Axes, title: str) -> None:
    axes.set_title(as_text(title), size=7.5)


def year_axis(axes: Axes, years: Iterable[int], most_ticks: int = 12) -> None:
    years = list(years)
    axes.set_xlim(min(years) - 0.6, max(years) + 0.6)
    axes.xaxis.set_major_locator(
        MaxNLocator(most_ticks, integer=True, min_n_ticks=min(len(set(years)), 2), steps=[1, 2, 5, 10])
    )
    axes.xaxis.set_major_formatter("{x:.0f}")


def legend_below(figure: Figure, panels: Iterable[Axes], columns: int = 4) -> None:
    entries = {as_text(label): h for axes in panels for h, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def draw_boxes(axes: Axes, values: Sequence[pd.Series], colours: Sequence[str], perfect: float) -> None:
    axes.tick_params(axis="y", length=0)
    if not any(map(len, values)):
        axes.text(0.5, 0.5, "too few totals", transform=axes.transAxes, ha="center", color="#666666")
        axes.set_xticks([])
        return
    axes.axvline(perfect, color=FAINT, lw=1, zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for place, (own, colour) in enumerate(zip(values, colours, strict=True)):
        if len(own):
            low, first, median, third, high = np.quantile(own, [0.05, 0.25, 0.5, 0.75, 0.95])
            axes.hlines(place, low, high, color=colour, lw=0.8)
            axes.barh(place, third - first, 0.6, first, color=colour, alpha=0.75).patches[0].sticky_edges.x.clear()
            axes.vlines(median, place - 0.3, place + 0.3, color="black", lw=1.2)


def draw_step(axes: Axes, step: pd.Series, scale: float = 1, **look: Any) -> None:
    """A row of the table of breaks, as its two levels."""
    edges = step.first_year - 0.5, step.break_year - 0.5, step.last_year + 0.5
    axes.stairs([scale * step.before, scale * step.after], edges, baseline=None, ls=":", lw=1.4, zorder=3, **look)


def method_styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each method, the same in every figure."""
    named = [method for method in dict.fromkeys(methods) if method != "raw"]
    styles = {m: {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)]} for i, m in enumerate(named)}
    return styles | {"raw": {"color": RAW_COLOUR, "marker": "X"}}
