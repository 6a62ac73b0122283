"""Map panels with degrees on their edges."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from rainfactor.core.grid import WGS84, Grid
from rainfactor.report.drawing import PAGE_WIDTH_INCHES, add_panels, draw_grid, headed_figure

R_SCALE, CHANGE_SCALE = "YlOrBr", "PuOr_r"
TALLEST_MAP_INCHES, TALLEST_FIGURE_INCHES = 4.6, 8.5
HATCHED_PIXELS = 300
OUTLIER_SHARE, FEWEST_WITH_OUTLIERS = 0.01, 200

matplotlib.rcParams["hatch.linewidth"] = 0.5


def map_shape(grid: Grid) -> float:
    """Height over width, on the ground."""
    narrowing = np.cos(np.radians(grid.y.mean())) if grid.crs == WGS84 else 1
    return float(grid.height * grid.dy / (grid.width * grid.dx * narrowing))


def grid_around(lon: np.ndarray, lat: np.ndarray) -> Grid:
    """One cell that holds these places, as a map's frame."""
    if np.ptp(lon % 360) < np.ptp(lon) - 1e-6:  # they lie across the 180th meridian
        lon = lon % 360
    margin = max(0.12 * max(np.ptp(lon), np.ptp(lat)), 0.05)
    return Grid(WGS84, lon.min() - margin, lat.max() + margin, np.ptp(lon) + 2 * margin, np.ptp(lat) + 2 * margin, 1, 1)


def map_figure(
    shape: float, count: int, title: str, detail: str, columns: int | None = None, margin_inches: float = 0.25
) -> tuple[Figure, list[Axes]]:
    """As few columns as keep the figure on a page. Each row has `margin_inches` for its titles and scales."""

    def height_inches(columns: int) -> float:
        map_inches = min(((PAGE_WIDTH_INCHES - 0.7) / columns - 0.15) * shape, TALLEST_MAP_INCHES)
        return -(-count // columns) * (map_inches + margin_inches)

    room_inches = min(3 + 0.45 * count, TALLEST_FIGURE_INCHES)
    columns = columns or next((n for n in range(1, count) if height_inches(n) <= room_inches), count)
    if count % columns and not count % (columns + 1):
        columns += 1
    figure = headed_figure(height_inches(columns) + 0.7, title, detail)
    figure.set_layout_engine("compressed")
    return figure, add_panels(figure, count, columns, share="")


def draw_map(axes: Axes, grid: Grid, values: np.ndarray, ticks: int = 3, **colours: Any) -> ScalarMappable:
    """With about so many labels on each edge."""
    image = draw_grid(axes, grid, values, interpolation_stage="data", **colours)
    axes.set_autoscale_on(False)
    _label_edges(axes, grid.crs, ticks)
    return image


def _label_edges(axes: Axes, crs: str, ticks: int) -> None:
    axes.spines[:].set(visible=True, linewidth=0.4, color="#777777")
    axes.tick_params(labelsize=7 if ticks > 3 else 6, length=2, width=0.4)
    if not ticks:
        axes.set(xticks=[], yticks=[])
        return
    for axis, sides in (axes.xaxis, "EW"), (axes.yaxis, "NS"):
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(partial(_degrees, sides) if crs == WGS84 else "{x:,.0f}")


def hatch(axes: Axes, cells: np.ndarray, pattern: str) -> None:
    """Over the last map drawn. Small grids are enlarged first, so that the marks end at the cells' edges."""
    if cells.any():
        scale = max(HATCHED_PIXELS // max(cells.shape), 2)
        enlarged = cells.repeat(scale, axis=0).repeat(scale, axis=1).astype(np.float32)
        extent = axes.images[-1].get_extent()
        marks = axes.contourf(enlarged, [0.5, 1.5], colors="none", hatches=[pattern], extent=extent, origin="upper")
        marks.set(edgecolor="#333333", linewidth=0)


def common_scale(maps: Sequence[np.ndarray], logarithmic: bool = False) -> tuple[Normalize, str]:
    """The colour range of several maps, and which of its ends a few outlying cells lie beyond."""
    values = np.concatenate([each[each > 0 if logarithmic else ~np.isnan(each)] for each in maps])
    if not len(values):
        return Normalize(0, 1), "neither"
    share = OUTLIER_SHARE if len(values) >= FEWEST_WITH_OUTLIERS else 0
    low, high = np.quantile(values, [share, 1 - share])
    if low == high:
        low, high = min(values.min(), 0.9 * low), max(values.max(), 1.1 * high) or 1
    beyond = ("neither", "min", "max", "both")[int(values.min() < low) + 2 * int(values.max() > high)]
    return (LogNorm if logarithmic else Normalize)(low, high), beyond


def add_scale(
    figure: Figure, image: ScalarMappable, panels: Sequence[Axes], label: str, beyond: str, **size: Any
) -> None:
    """Under the panels."""
    shared = len(panels) > 1 or len(figure.axes) == 1
    size = ({"shrink": 0.6, "aspect": 35} if shared else {"shrink": 0.9, "aspect": 25}) | size
    bar = figure.colorbar(image, ax=panels, location="bottom", label=label, extend=beyond, pad=0.03, **size)
    bar.ax.tick_params(labelsize=7, length=2, width=0.4)
    bar.ax.spines["outline"].set_linewidth(0.4)
    if isinstance(image.norm, LogNorm):
        bar.locator = LogLocator(subs=(1, 2, 5))
        bar.ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        bar.locator = MaxNLocator(6 if shared else 4, steps=[1, 2, 2.5, 5, 10])
    bar.ax.xaxis.set_major_formatter("{x:,g}")


def enlarge_labels(figure: Figure) -> None:
    """For a map that the page's first screen shows at two thirds of its width."""
    for axes in figure.axes:
        axes.tick_params(labelsize=9)
        axes.xaxis.label.set_fontsize(10)


def _degrees(sides: str, angle: float, _position: int) -> str:
    angle = round((angle + 180) % 360 - 180, 6)
    return f"{abs(angle):g}°{sides[int(angle < 0)] if angle else ''}"
