"""One look for every figure: colour-blind-safe, with Cyrillic, at print quality."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler

from rainfactor import __version__
from rainfactor.core.grid import WGS84, Grid
from rainfactor.storage.atomic import atomic_path

PAGE_WIDTH_INCHES = 7.2
PRINT_DPI = 300
# Okabe and Ito's palette, then Paul Tol's muted one.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933", "#882255")
GAUGE_COLOUR, RAW_COLOUR = "#000000", "#8A8A8A"
RAIN_SCALE = "YlGnBu"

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
