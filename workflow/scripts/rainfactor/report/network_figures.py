"""The gauge network in figures: places, schedules, completeness and R."""

import calendar
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rainfactor import paths
from rainfactor.config.base import nearest_of
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.core.wording import counted
from rainfactor.erosivity.layers import MONTH_LAYERS
from rainfactor.geostatistics.distance import nearest_places, unit_vectors
from rainfactor.report.drawing import (
    COLOURS,
    MARKERS,
    RAW_COLOUR,
    SOURCES,
    NothingToDraw,
    as_text,
    headed_figure,
    legend_below,
    year_axis,
)
from rainfactor.report.maps import (
    R_SCALE,
    add_scale,
    common_scale,
    draw_map,
    enlarge_labels,
    grid_around,
    map_figure,
    map_shape,
)
from rainfactor.report.wording import R_LABEL
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.stations import GaugeStore

MOST_SUGGESTED = 12

MOST_NAMED_STATIONS, MOST_SCHEDULES = 25, 6
ROWS_PER_COLUMN, MOST_COLUMNS = 70, 3
OTHER = "other"
GAP_SCALE = LinearSegmentedColormap.from_list("gaps", ["#5A1A00", COLOURS[1], COLOURS[4], "#CFE5F3"])

NO_COMPLETE_YEAR = "No station has a complete year."


def find_station(gauges: GaugeStore, wanted: str, key: str) -> Station:
    """By its id, or else by its name in any case. `key` is the config key, for errors."""
    if wanted in gauges:
        return gauges.station(wanted)
    where = f"config, {key}"
    if wanted in gauges.set_aside:
        raise InputError(where, f"station {wanted} is set aside: {gauges.set_aside[wanted]}", "Name another.")
    named = [station for station in gauges.stations if station.name.casefold() == wanted.casefold()]
    if len(named) > 1:
        raise InputError(where, f"'{wanted}' names {' and '.join(station.id for station in named)}", "Give its id.")
    if not named:
        hint = nearest_of(wanted, [text for station in gauges.stations for text in (station.id, station.name) if text])
        if len(gauges.stations) > MOST_SUGGESTED and hint.startswith("Choose"):
            hint = f"{paths.gauges.QUALITY} lists the stations."
        raise InputError(where, f"no station has the id or name '{wanted}'", f"{hint} Quote an id with leading zeros.")
    return named[0]


def station_label(station: Station) -> str:
    return f"{station.name} ({station.id})" if station.name and station.name != station.id else station.id


def station_years_of(quality: pd.DataFrame) -> pd.DataFrame:
    """The quality table's station-years, each with the schedule that it ended on."""
    years = quality.dropna(subset="year").astype({"year": int})
    last = years.schedule.fillna("").str.split("; ").str[-1].str.split(" from ").str[0]
    return years.assign(schedule=last.replace("", "irregular"))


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


def station_r(means: pd.DataFrame) -> Figure:
    known = means.dropna(subset="r_factor_30min")
    placed = known.dropna(subset=["lon", "lat"])
    if not len(placed):
        raise NothingToDraw("The stations have no coordinates." if len(known) else NO_COMPLETE_YEAR)
    grid = grid_around(placed.lon.to_numpy(), placed.lat.to_numpy())
    detail = f"{counted(len(placed), 'station')}, 30-minute basis. Each over its own complete years"
    figure, (axes,) = map_figure(map_shape(grid), 1, "Mean annual R at the stations", detail, margin_inches=0.5)
    draw_map(axes, grid, np.zeros(grid.shape), ticks=6, cmap="Greys", vmin=0, vmax=1)
    norm, beyond = common_scale([placed.r_factor_30min.to_numpy()])
    size = 70 if len(placed) < 80 else 30
    for source, look in SOURCES.items():
        if len(own := placed[placed.source == source]):
            edged = {"marker": look["marker"], "ec": "black", "lw": 0.5}
            dots = axes.scatter(
                *grid.project(own.lon, own.lat), size, own.r_factor_30min, cmap=R_SCALE, norm=norm, **edged
            )
            axes.scatter([], [], 30, "white", label=look["label"], **edged)
    add_scale(figure, dots, [axes], f"R ({R_LABEL})", beyond)
    enlarge_labels(figure)
    legend_below(figure, [axes])
    return figure


def station_r_years(years: pd.DataFrame) -> Figure:
    complete = years[years.complete.astype(bool)]
    if not len(complete):
        raise NothingToDraw(NO_COMPLETE_YEAR)
    figure = headed_figure(2.5, "R at the stations, by year and by month", "Complete years, 30-minute basis")
    by_year, by_month = figure.subplots(1, 2, width_ratios=[2, 1])
    for source, look in SOURCES.items():
        if len(own := complete[complete.source == source]):
            spread = own.groupby("year").r_factor_30min.quantile(np.array([0.1, 0.5, 0.9])).unstack()
            spread = spread.reindex(range(own.year.min(), own.year.max() + 1))
            by_year.vlines(spread.index, spread[0.1], spread[0.9], color=look["color"], lw=2.5, alpha=0.3)
            by_year.plot(spread[0.5], lw=1, ms=3, **look)
            months = own[list(MONTH_LAYERS)].sum()
            by_month.plot(range(12), 100 * months / (months.sum() or np.nan), lw=1, ms=3, **look)
    year_axis(by_year, complete.year, 8)
    by_year.set(ylabel=f"R ({R_LABEL})", ylim=(0, None))
    by_month.set_xticks(range(12), [name[0] for name in calendar.month_abbr[1:]])
    by_month.set(ylabel="Share of the year (%)", ylim=(0, None))
    legend_below(figure, [by_year])
    return figure
