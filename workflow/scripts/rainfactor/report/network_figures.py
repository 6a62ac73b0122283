"""The gauges: where they stand, when they are read, and how complete they are."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.core.wording import counted
from rainfactor.geostatistics.distance import nearest_places, unit_vectors
from rainfactor.report.drawing import (
    MARKERS,
    NothingToDraw,
    headed_figure,
    legend_below,
    year_axis,
)
from rainfactor.report.maps import add_scale, draw_map, grid_around, map_figure, map_shape
from rainfactor.report.style import COLOURS, RAW_COLOUR, as_text
from rainfactor.storage.geotiff import Raster

MOST_NAMED_STATIONS, MOST_SCHEDULES = 25, 6
ROWS_PER_COLUMN, MOST_COLUMNS = 70, 3
OTHER = "other"
GAP_SCALE = LinearSegmentedColormap.from_list("gaps", ["#5A1A00", COLOURS[1], COLOURS[4], "#CFE5F3"])


def station_map(
    stations: Sequence[Station], years: pd.DataFrame, unused: Collection[str], area: Raster | None, with_zones: bool
) -> Figure:
    placed = [station for station in stations if np.isfinite(station.lon + station.lat)]
    if not placed:
        raise NothingToDraw("The stations have no coordinates.")
    grid, used = area.grid if area else grid_around(*_lon_lat(placed)), [s for s in placed if s.id not in unused]
    off_grid = np.count_nonzero(~grid.cells_of(*_lon_lat(placed))[2])
    detail = counted(len(placed), "station") + (f", {off_grid} beyond the map" if off_grid else "")
    zones = ". Lines bound each station's zone" if with_zones and area else ""
    figure, (axes,) = map_figure(map_shape(grid), 1, "The gauge network", detail + zones, margin_inches=0.6)
    if area and used:
        inside = area.layers()["inside"] > 0
        km, nearest = nearest_places(unit_vectors(*_lon_lat(used)), unit_vectors(*grid.lon_lat()))
        distance_km = np.where(inside, km.reshape(grid.shape), np.nan)
        image = draw_map(axes, grid, distance_km, ticks=6, cmap="Blues", vmin=0, alpha=0.75)
        add_scale(figure, image, [axes], "Distance to the nearest fitted station (km)", "neither")
        if with_zones:
            _zone_lines(axes, grid, np.where(inside, nearest.reshape(grid.shape), np.nan))
    else:
        draw_map(axes, grid, np.zeros(grid.shape), ticks=6, cmap="Greys", vmin=0, vmax=1)
    _mark_stations(axes, grid, placed, years, unused)
    legend_below(figure, [axes])
    return figure


def schedules(years: pd.DataFrame) -> Figure:
    years = years[years.completeness > 0]
    if years.year.nunique() < 2:
        raise NothingToDraw("There is only one year. The map shows each station's schedule.")
    colours = _schedule_colours(years)
    counts = pd.crosstab(years.year, years.schedule.where(years.schedule.isin(colours), OTHER))
    figure = headed_figure(2.4, "When the gauges are read", "Stations by their schedule at the end of each year")
    axes, below = figure.subplots(), np.zeros(len(counts))
    for schedule in (schedule for schedule in colours if schedule in counts):
        axes.bar(counts.index, counts[schedule], 0.8, below, color=colours[schedule], label=schedule)
        below += counts[schedule].to_numpy()
    year_axis(axes, counts.index)
    axes.set_ylabel("Stations")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, [axes], 5)
    return figure


def completeness(years: pd.DataFrame) -> Figure:
    span = range(years.year.min(), years.year.max() + 1)
    shares = 100 * years.pivot(index="station", columns="year", values="completeness").reindex(columns=span)
    names = years.groupby("station").name.first().fillna("")
    columns = min(-(-len(shares) // (ROWS_PER_COLUMN if len(span) > 10 else ROWS_PER_COLUMN // 3)), MOST_COLUMNS)
    rows = -(-len(shares) // columns)
    every = -(-rows // ROWS_PER_COLUMN)
    figure = headed_figure(
        0.9 + min(0.125 * rows, 7), "Completeness of each station's years", counted(len(shares), "station")
    )
    panels = figure.subplots(1, columns, squeeze=False)[0].tolist()
    for column, axes in enumerate(panels):
        part = shares.iloc[column * rows : (column + 1) * rows]
        extent = span.start - 0.5, span.stop - 0.5, len(part) - 0.5, -0.5
        image = axes.imshow(
            part, cmap=GAP_SCALE, vmin=0, vmax=100, extent=extent, aspect="auto", interpolation="nearest"
        )
        labels = [key if names[key] in ("", key) else f"{key} {names[key]}" for key in part.index]
        width = 32 if columns == 1 else 20
        labels = [label if len(label) <= width else f"{label[: width - 1]}…" for label in labels]
        axes.set_yticks(range(0, len(part), every), map(as_text, labels[::every]), size=7 if rows < 40 else 5.5)
        if every == 1:
            axes.hlines(np.arange(len(part)) - 0.5, *extent[:2], color="white", lw=0.6)
        year_axis(axes, span, 12 // columns**2 + 2)
        axes.set_ylim(rows - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
    add_scale(figure, image, panels, "Share of the year with a known depth (%)", "neither")
    return figure


def _mark_stations(
    axes: Axes, grid: Grid, stations: Sequence[Station], years: pd.DataFrame, unused: Collection[str]
) -> None:
    colours, latest = _schedule_colours(years), years.groupby("station").schedule.last()
    kinds = np.array([latest[s.id] if latest.get(s.id) in colours else OTHER for s in stations])
    left_out, (x, y) = np.array([s.id in unused for s in stations]), grid.project(*_lon_lat(stations))
    size = 34 if len(stations) < 80 else 16
    for index, (kind, colour) in enumerate(colours.items()):
        if (chosen := (kinds == kind) & ~left_out).any():
            marker = MARKERS[index % len(MARKERS)]
            axes.scatter(x[chosen], y[chosen], size, colour, marker=marker, ec="black", lw=0.4, label=kind, zorder=3)
    if left_out.any():
        axes.scatter(x[left_out], y[left_out], size, "black", marker="x", lw=0.9, label="left out of the fit", zorder=3)
    if len(stations) <= MOST_NAMED_STATIONS:
        _name_stations(axes, stations, x, y)


def _name_stations(axes: Axes, stations: Sequence[Station], x: np.ndarray, y: np.ndarray) -> None:
    """A name that would cover another is left out."""
    taken: list[np.ndarray] = []
    for station, place in zip(stations, np.column_stack([x, y]), strict=True):
        across = axes.transLimits.transform(place)
        if not any((np.abs(across - other) < (0.16, 0.035)).all() for other in taken):
            side = "left" if across[0] < 0.08 else "right" if across[0] > 0.92 else "center"
            name, lift = as_text((station.name or station.id)[:24]), 5 if across[1] < 0.95 else -11
            axes.annotate(name, place, (0, lift), textcoords="offset points", ha=side, size=6.5, in_layout=False)
            taken.append(across)


def _zone_lines(axes: Axes, grid: Grid, zone: np.ndarray) -> None:
    look: dict[str, Any] = {"color": "#555555", "lw": 0.4}
    rows, columns = np.nonzero(np.abs(np.diff(zone, axis=1)) > 0)
    axes.vlines(grid.x[columns] + grid.dx / 2, grid.y[rows] - grid.dy / 2, grid.y[rows] + grid.dy / 2, **look)
    rows, columns = np.nonzero(np.abs(np.diff(zone, axis=0)) > 0)
    axes.hlines(grid.y[rows] - grid.dy / 2, grid.x[columns] - grid.dx / 2, grid.x[columns] + grid.dx / 2, **look)


def _schedule_colours(years: pd.DataFrame) -> dict[str, str]:
    commonest = years.schedule[years.completeness > 0].value_counts().index[:MOST_SCHEDULES]
    return dict(zip(commonest, COLOURS, strict=False)) | {OTHER: RAW_COLOUR}


def _lon_lat(stations: Sequence[Station]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([station.lon for station in stations]), np.array([station.lat for station in stations])
