"""What the report's figures share: headings, panels, and files that say what they show."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rainfactor.report.style import (
    COLOURS,
    PAGE_WIDTH_INCHES,
    RAW_COLOUR,
    as_text,
    new_figure,
    save_figure,
)
from rainfactor.storage.tables import write_json

HEADING_INCHES = 0.55
HEADING_CHARACTERS = 115
MARKERS = "os^Dv"
FAINT = "#D0D0D0"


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


def add_panels(figure: Figure, count: int, columns: int, share: bool = True) -> list[Axes]:
    """Shared axes are labelled on the left and under the last panel of each column."""
    rows = -(-count // columns)
    panels = figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).ravel().tolist()
    for index in range(count, len(panels)):
        panels[index].remove()
        panels[index - columns].tick_params(labelbottom=True)
    return panels[:count]


def small_multiples(
    count: int, title: str, detail: str, shape: float = 0.95, share: bool = True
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


def method_styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each method, the same in every figure."""
    named = [method for method in dict.fromkeys(methods) if method != "raw"]
    styles = {m: {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)]} for i, m in enumerate(named)}
    return styles | {"raw": {"color": RAW_COLOUR, "marker": "X"}}
