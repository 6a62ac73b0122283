"""One year's erosivity on the grid."""

from dataclasses import dataclass

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import Window
from rainfactor.core.parallel import map_in_order
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis, month_of, year_of, year_start
from rainfactor.core.year_sums import year_sums
from rainfactor.erosivity.layers import LAYER_UNITS, MONTH_LAYERS
from rainfactor.erosivity.snow import Snow
from rainfactor.erosivity.storms import storm_rule, sum_storms
from rainfactor.storage.cube import CubeSeries

LEAD_MINUTES = 3 * DAY_MINUTES  # longer than any gap, so a storm that began last year is seen to have
OVERRUN_MINUTES = 60 * DAY_MINUTES
WHOLE_YEAR_SHARE = 0.9


@dataclass(frozen=True)
class ErosiveYear:
    layers: dict[str, np.ndarray]
    notes: list[str]


def map_year(
    stacks: CubeSeries, year: int, settings: Erosivity, snow: Snow | None, threads: int, keep_dry: bool = False
) -> ErosiveYear:
    """The layers of `LAYER_UNITS`. `stacks` holds the year and, where they exist, the quarters on both sides.

    A cell without a drop in a whole year is an export's fill and becomes nodata, unless `keep_dry`.
    """
    start, end = year_start(year), year_start(year + 1)
    axis = stacks.axis.between(start - LEAD_MINUTES * MINUTE, end + OVERRUN_MINUTES * MINUTE)
    tiles = stacks.grid.tiles()
    layers = {name: np.empty(stacks.grid.shape, np.float32) for name in (*LAYER_UNITS, "all_masked")}

    def scan(tile: Window) -> dict[str, np.ndarray]:
        lon, lat = stacks.grid.lon_lat(tile)
        phase = snow.at(lon.ravel(), lat.ravel(), axis) if snow else None
        depth_mm = stacks.read(tile, axis).reshape(-1, axis.size)
        return scan_cells(depth_mm, axis, year, settings, snow.kind if snow else None, phase)

    for tile, found in zip(tiles, map_in_order(scan, tiles, threads), strict=True):
        for name, values in found.items():
            layers[name][tile] = values.reshape(tile.shape)
    notes = [] if keep_dry else _blank_dry_cells(layers, year)
    notes += _notes(layers, year, settings, snow)
    return ErosiveYear({name: layers[name] for name in LAYER_UNITS}, notes)


def _blank_dry_cells(layers: dict[str, np.ndarray], year: int) -> list[str]:
    dry = (layers["data_share"] > WHOLE_YEAR_SHARE) & (layers["precipitation_mm"] == 0)
    for name, layer in layers.items():
        layer[dry] = 0 if name == "data_share" else np.nan
    note = (
        f"{dry.sum()} cells are 0 in all of {year}, so they are nodata in that year. Check its export, or in a desert "
        "set the product's outside_after_dry_days to null."
    )
    return [note] if dry.any() else []


def scan_cells(
    depth_mm: np.ndarray,
    axis: TimeAxis,
    year: int,
    settings: Erosivity,
    snow_kind: str | None = None,
    phase: tuple[np.ndarray, np.ndarray] | None = None,
) -> dict[str, np.ndarray]:
    """`depth_mm` is (cells, steps), and masks overwrite it. `phase` is what `Snow.at` returns."""
    in_year = year_of(axis.starts) == year
    precipitation_mm, data_share = year_sums(depth_mm, axis, year)
    negative_steps = np.count_nonzero(depth_mm[:, axis.in_year(year)] < 0, axis=1)
    is_cold, day_of_step = np.zeros((len(depth_mm), 1), bool), np.zeros(axis.size, np.int64)
    phase_share, all_masked = np.zeros(len(depth_mm)), np.zeros(len(depth_mm), bool)
    if phase is not None:
        values, own_step = phase
        phase_share = data_share.copy()
        gappy = np.isnan(values[:, np.unique(own_step[in_year])]).any(axis=1)
        phase_share[gappy] = year_sums(depth_mm[gappy] + 0 * values[gappy][:, own_step], axis, year)[1]
        if snow_kind == "temperature":
            is_cold, day_of_step = values < settings.snow_below_c, own_step
        else:
            depth_mm[(values < 0.5)[:, own_step]] = 0
            all_masked = (precipitation_mm > 0) & (year_sums(depth_mm, axis, year)[0] == 0)
    month_of_step = np.where(in_year, month_of(axis.starts), -1)
    rule = storm_rule(settings, axis.step_minutes)
    monthly, storms, largest_i30 = sum_storms(depth_mm, rule, month_of_step, is_cold, day_of_step)
    layers = {
        "r_factor": monthly.sum(axis=1),
        "precipitation_mm": precipitation_mm,
        "negative_steps": negative_steps,
        "storms": storms,
        "largest_i30_mm_h": largest_i30,
        "snow_data_share": phase_share,
        "all_masked": all_masked,
        **dict(zip(MONTH_LAYERS, monthly.T, strict=True)),
    }
    layers = {name: np.where(data_share > 0, values, np.nan) for name, values in layers.items()}
    return layers | {"data_share": data_share}


def _notes(layers: dict[str, np.ndarray], year: int, settings: Erosivity, snow: Snow | None) -> list[str]:
    share = layers["data_share"]
    has_data = share > 0
    if not has_data.any():
        return [f"{year} has no data."]
    notes = []
    if (partial := has_data & (share < settings.min_year_share)).any():
        notes.append(
            f"{year} is a partial year in {partial.sum()} of {has_data.sum()} cells (median "
            f"{np.median(share[partial]):.0%} of its steps). R there sums those steps only, and stays out of means."
        )
    if masked := np.count_nonzero(layers["all_masked"] == 1):
        notes.append(
            f"The masks call all of {year} snow in {masked} cells, so R is 0 there. Earth Engine writes 0 outside an "
            "export's region: check that the masks cover those cells."
        )
    if snow is None:
        notes.append("No temperature or liquid masks cover these storms, so snowfall counts as rain in R.")
    elif (unchecked := has_data & (layers["snow_data_share"] < 0.98 * share)).any():
        notes.append(
            f"In {year}, {snow.kind} is missing for part of the time in {unchecked.sum()} of {has_data.sum()} cells. "
            "Snowfall counts as rain there."
        )
    return notes
