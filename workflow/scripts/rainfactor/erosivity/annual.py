"""One year's erosivity on a grid or on any set of series, and the share of it that the year's data hold."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import Grid, Window
from rainfactor.core.parallel import map_in_order
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, TimeAxis, minutes_of, month_of, year_minutes, year_start
from rainfactor.core.year_sums import sum_known, year_sums
from rainfactor.erosivity.climate import Snow
from rainfactor.erosivity.layers import DEFINITION_LAYERS, LAYER_UNITS, MONTH_LAYERS
from rainfactor.erosivity.storms import storm_rule, sum_storms

LEAD_MINUTES = 3 * DAY_MINUTES  # longer than any gap, so a storm that began last year is seen to have
SHORT_OVERRUN_MINUTES, OVERRUN_MINUTES = 10 * DAY_MINUTES, 60 * DAY_MINUTES
WHOLE_YEAR_SHARE = 0.9

Layers = dict[str, np.ndarray]
Phase = tuple[np.ndarray, np.ndarray]

# ln of a day's expected erosivity swings by this much around its mean, for each degree of latitude.
SWING_PER_DEGREE, LARGEST_SWING = 0.024, 1.3
STORMIEST_DAY = 200  # north of the equator
GROWTH_PER_C = 0.15
SEASON_DAYS = 45
WETNESS_POWER, EVEN_SHARE = 1.5, 0.25


class Steps(Protocol):
    """Rain a tile at a time, as `CubeSeries` gives it. What `read` returns may be overwritten."""

    grid: Grid
    axis: TimeAxis

    def read(self, tile: Window, axis: TimeAxis) -> np.ndarray: ...


@dataclass(frozen=True)
class ErosiveYear:
    layers: Layers
    notes: list[str]


def map_year(
    stacks: Steps, year: int, settings: Erosivity, snow: Snow | None, threads: int, keep_dry: bool = False
) -> ErosiveYear:
    """The layers of `LAYER_UNITS`. `stacks` holds the year and, where they exist, the quarters on both sides."""
    held, start = stacks.axis, year_start(year) - LEAD_MINUTES * MINUTE
    ends = (year_start(year + 1) + minutes * MINUTE for minutes in (SHORT_OVERRUN_MINUTES, OVERRUN_MINUTES))
    axes = dict.fromkeys(held.between(max(start, held.start), min(end, held.end)) for end in ends)
    tiles, snow_kind = stacks.grid.tiles(), snow.kind if snow else None
    layers = {name: np.empty(stacks.grid.shape, np.float32) for name in (*LAYER_UNITS, "all_masked")}

    def scan(tile: Window) -> Layers:
        lon, lat = map(np.ravel, stacks.grid.lon_lat(tile))
        for axis in axes:
            depth_mm, phase = stacks.read(tile, axis).reshape(-1, axis.size), snow.at(lon, lat, axis) if snow else None
            found, runs_on = _scan(depth_mm, axis, year, settings, snow_kind, phase, lat)
            if not runs_on:
                break
        return found

    for tile, found in zip(tiles, map_in_order(scan, tiles, threads), strict=True):
        for name, values in found.items():
            layers[name][tile] = values.reshape(tile.shape)
    return finish_year(layers, year, settings, snow_kind, keep_dry)


def scan_cells(
    depth_mm: np.ndarray,
    axis: TimeAxis,
    year: int,
    settings: Erosivity,
    snow_kind: str | None = None,
    phase: Phase | None = None,
    latitude: np.ndarray | None = None,
) -> Layers:
    """`depth_mm` is (cells, steps), and masks overwrite it. `phase` is what `Snow.at` returns."""
    return _scan(depth_mm, axis, year, settings, snow_kind, phase, latitude)[0]


def _scan(
    depth_mm: np.ndarray,
    axis: TimeAxis,
    year: int,
    settings: Erosivity,
    snow_kind: str | None,
    phase: Phase | None,
    latitude: np.ndarray | None,
) -> tuple[Layers, bool]:
    """With whether one of the year's storms may run on beyond the axis."""
    in_year = axis.in_year(year)
    precipitation_mm, known, negative_steps = sum_known(depth_mm, np.array([in_year.start, in_year.stop]))[..., 0]
    data_share = known * axis.step_minutes / year_minutes(year)
    shares = {"data_share": data_share, "erosive_share": data_share.copy()}
    if len(gappy := np.flatnonzero((data_share > 0) & (data_share < 1))):
        temperature = (phase[0][gappy], phase[1]) if phase and snow_kind == "temperature" else None
        of_gappy = None if latitude is None else latitude[gappy]
        shares["erosive_share"][gappy] = _erosive_share(depth_mm[gappy], axis, year, settings, temperature, of_gappy)

    is_cold, day_of_step = np.zeros((len(depth_mm), 1), bool), np.zeros(axis.size, np.int64)
    phase_share, all_masked = np.zeros(len(depth_mm)), np.zeros(len(depth_mm), bool)
    if phase is not None:
        values, own_step = phase
        phase_share = data_share.copy()
        unknown = np.isnan(values).take(np.unique(own_step[in_year]), axis=1).any(axis=1) & (data_share > 0)
        phase_share[unknown] = year_sums(depth_mm[unknown] + 0 * values[unknown][:, own_step], axis, year)[1]
        if snow_kind == "temperature":
            is_cold, day_of_step = values < settings.snow_below_c, own_step
        else:
            np.copyto(depth_mm, 0, where=(values < 0.5).take(own_step, axis=1))
            all_masked = (precipitation_mm > 0) & (year_sums(depth_mm, axis, year)[0] == 0)

    month_of_step = np.full(axis.size, -1)
    month_of_step[in_year] = month_of(axis.starts[in_year])
    rules = [storm_rule(each, axis.step_minutes) for each in (settings, *map(settings.under, DEFINITION_LAYERS))]
    distinct = list(dict.fromkeys(rules))
    padded = (*distinct, *rules)[: len(rules)]  # one length, so that the kernel is compiled once
    by_rule, storms, largest_i30, runs_on = sum_storms(
        depth_mm, padded, len(distinct), month_of_step, is_cold, day_of_step
    )
    r_factor, *named = (by_rule[:, distinct.index(rule)].sum(axis=1) for rule in rules)
    layers = {
        "r_factor": r_factor,
        "precipitation_mm": precipitation_mm,
        "negative_steps": negative_steps,
        "storms": storms,
        "largest_i30_mm_h": largest_i30,
        "snow_data_share": phase_share,
        "all_masked": all_masked,
        **dict(zip(MONTH_LAYERS, by_rule[:, 0].T, strict=True)),
        **dict(zip(DEFINITION_LAYERS.values(), named, strict=True)),
    }
    return {name: np.where(data_share > 0, values, np.nan) for name, values in layers.items()} | shares, runs_on


def _erosive_share(
    depth_mm: np.ndarray,
    axis: TimeAxis,
    year: int,
    settings: Erosivity,
    temperature: Phase | None,
    latitude: np.ndarray | None,
) -> np.ndarray:
    """Masks are no guide to a gap, since they often come from the product itself and share it."""
    edges = -((minutes_of(axis.start) - minutes_of(days_of(year))) // axis.step_minutes)
    rain_mm, known, _ = sum_known(depth_mm, edges.clip(0, axis.size))
    temperature_c = None
    if temperature:
        values, own_step = temperature
        middles = (edges[:-1] + edges[1:]) // 2
        on_axis = (middles >= 0) & (middles < axis.size)
        temperature_c = np.where(on_axis, values[:, own_step[middles.clip(0, axis.size - 1)]], np.nan)
    known /= np.maximum(np.diff(edges), 1)
    return erosive_share(known, rain_mm, latitude, temperature_c, settings.snow_below_c)


def finish_year(
    layers: Layers, year: int, settings: Erosivity, snow_kind: str | None, keep_dry: bool = False
) -> ErosiveYear:
    """What `scan_cells` found, in any shape, with the notes on it.

    A cell without a drop in a whole year is an export's fill and becomes nodata, in place, unless `keep_dry`.
    """
    notes = [] if keep_dry else _blank_dry_cells(layers, year)
    notes += _notes(layers, year, settings, snow_kind)
    return ErosiveYear({name: layers[name] for name in LAYER_UNITS}, notes)


def _blank_dry_cells(layers: Layers, year: int) -> list[str]:
    dry = (np.maximum(layers["data_share"], layers["erosive_share"]) > WHOLE_YEAR_SHARE) & (
        layers["precipitation_mm"] == 0
    )
    for name, layer in layers.items():
        layer[dry] = 0 if name in ("data_share", "erosive_share") else np.nan
    note = (
        f"{dry.sum()} cells are 0 in all of {year}, so they are nodata in that year. Check its export, or in a desert "
        "set the product's outside_after_dry_days to null."
    )
    return [note] if dry.any() else []


def _notes(layers: Layers, year: int, settings: Erosivity, snow_kind: str | None) -> list[str]:
    share, erosive = layers["data_share"], layers["erosive_share"]
    has_data = share > 0
    if not has_data.any():
        return [f"{year} has no data."]
    notes = []
    if (partial := has_data & (erosive < np.float32(settings.min_year_share))).any():
        notes.append(
            f"{year} is a partial year in {partial.sum()} of {has_data.sum()} cells (median "
            f"{np.median(share[partial]):.0%} of its steps, which hold about {np.median(erosive[partial]):.1%} of a "
            "usual year's erosivity). R there sums those steps only, and stays out of means."
        )
    if masked := np.count_nonzero(layers["all_masked"] == 1):
        notes.append(
            f"The masks call all of {year} snow in {masked} cells, so R is 0 there. Earth Engine writes 0 outside an "
            "export's region: check that the masks cover those cells."
        )
    if snow_kind is None:
        notes.append("No temperature or liquid masks cover these storms, so snowfall counts as rain in R.")
    elif (unchecked := has_data & (layers["snow_data_share"] < 0.98 * share)).any():
        notes.append(
            f"In {year}, {snow_kind} is missing for part of the time in {unchecked.sum()} of {has_data.sum()} cells. "
            "Snowfall counts as rain there."
        )
    return notes


def days_of(year: int) -> np.ndarray:
    """The start of each day, and the end of the last."""
    return year_start(year) + np.arange(year_minutes(year) // DAY_MINUTES + 1) * np.timedelta64(1, "D")


def erosive_share(
    known: np.ndarray,
    rain_mm: np.ndarray,
    latitude: np.ndarray | None,
    temperature_c: np.ndarray | None,
    snow_below_c: float,
) -> np.ndarray:
    """From each day's share with data, known rain and mean temperature, all as (places, days of one year).

    Days are weighed twice, by the warm season and by the wet one, and the lower share counts. One year's own rain
    cannot vouch for a gap: the weeks around a missing storm may well be dry. A day of snow has no weight.
    """
    warmth = np.broadcast_to(_warmth(known.shape[1], latitude, temperature_c), known.shape)
    thawed = True if temperature_c is None else ~(temperature_c < snow_below_c)
    shares = []
    for weight in thawed * warmth, thawed * np.sqrt(warmth) * _wetness(known, rain_mm) ** WETNESS_POWER:
        whole = weight.sum(axis=1)
        shares.append(np.divide((weight * known).sum(axis=1), whole, out=known.mean(axis=1), where=whole > 0))
    return np.minimum(*shares)


def _warmth(days: int, latitude: np.ndarray | None, temperature_c: np.ndarray | None) -> np.ndarray:
    if latitude is not None:
        swing = np.nan_to_num(SWING_PER_DEGREE * np.asarray(latitude)).clip(-LARGEST_SWING, LARGEST_SWING)
        return np.exp(np.outer(swing, np.cos(2 * np.pi * (np.arange(days) - STORMIEST_DAY) / days)))
    if temperature_c is not None:
        # A day without temperature is taken for as warm as any.
        warmest_c = np.fmax.reduce(temperature_c, axis=1, keepdims=True)
        return np.exp(GROWTH_PER_C * np.nan_to_num(temperature_c - warmest_c))
    return np.ones(days)


def _wetness(known: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    """The rain of the season around each day against the year's; 1 where too little of that season is known."""
    season_known, season_mm = _around(known), _around(rain_mm)
    usual_mm = season_known * (rain_mm.sum(axis=1) / np.maximum(known.sum(axis=1), 1e-9))[:, None]
    telling = (season_known >= SEASON_DAYS / 3) & (usual_mm > 0)
    return EVEN_SHARE + (1 - EVEN_SHARE) * np.divide(season_mm, usual_mm, out=np.ones(known.shape), where=telling)


def _around(daily: np.ndarray) -> np.ndarray:
    """Sums over `SEASON_DAYS` on both sides, with December next to January."""
    running = np.pad(daily, ((0, 0), (SEASON_DAYS + 1, SEASON_DAYS)), mode="wrap").cumsum(axis=1, dtype=float)
    return running[:, 2 * SEASON_DAYS + 1 :] - running[:, : -2 * SEASON_DAYS - 1]
