"""Storms and annual R of a user's array."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainfactor import __version__
from rainfactor.api.calls import checked, warned
from rainfactor.api.weather import HowToRead, Rain, Temperature
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import MINUTE, Series, year_start
from rainfactor.erosivity.annual import LEAD_MINUTES, OVERRUN_MINUTES, Layers, finish_year, scan_cells
from rainfactor.erosivity.layers import R_UNITS, basis_label, counted_share
from rainfactor.erosivity.storms import find_storms

PLAUSIBLE_YEAR_MM = (5, 15_000)


class _Keywords(HowToRead, Erosivity):
    @property
    def rules(self) -> Erosivity:
        return Erosivity(**self.params(*Erosivity.model_fields))


def r_factor(
    precip: xr.DataArray | pd.Series,
    *,
    units: str | None = None,
    stamp: Stamp = "end",
    temperature: xr.DataArray | pd.Series | None = None,
    **settings: Any,
) -> xr.DataArray:
    """Annual rainfall erosivity R, in MJ mm ha⁻¹ h⁻¹ yr⁻¹: the sum of EI30 over the storms that start in each year.

    Args:
        precip: Steps of at most 3 hours, with a dimension `time` in UTC and any others. NaN and absent times are
            missing. A lazily opened array is read a block at a time.
        units: Such as `mm` (per step), `mm/h`, `m` or `kg m-2 s-1`. Default: the attribute `units`.
        stamp: The moment of a step that its time names.
        temperature: Hourly or daily air temperature in K or °C, to leave out snow. It may be one series, or lie on
            the cells of `precip`, or on another grid.
        **settings: Keys of the config's `erosivity`, such as `definition="rusle2"`; and a product's
            `step_minutes`, `scale`, `accumulated`, `restart_hours` and `trust`.

    Returns:
        R with a dimension `year` in place of `time`, on the basis of the step of `precip`. A partial year sums only
        the steps that it has, so average with `r.where(r.complete).mean("year")`. The coordinate `data_share` is
        the share of the year's steps with data.
    """
    keywords = checked(_Keywords, settings | {"units": units, "stamp": stamp}, "r_factor")
    rules, rain = keywords.rules, Rain(precip, keywords)
    air = None if temperature is None else Temperature(temperature, rain)
    snow_kind = "temperature" if air else None
    years, found, notes = rain.years, [], rain.screen()
    for year in years:
        judged = finish_year(_scan_year(rain, air, year, rules), year, rules, snow_kind, keep_dry=True)
        found.append({name: judged.layers[name] for name in ("r_factor", "data_share")})
        found[-1]["complete"] = counted_share(judged.layers) >= np.float32(rules.min_year_share)
        notes += [*judged.notes, *_total_notes(judged.layers["precipitation_mm"][found[-1]["complete"]], year)]
    layers = {name: (("year", *rain.sizes), np.array([year[name] for year in found])) for name in found[0]}
    about = {"units": R_UNITS, "long_name": "rainfall erosivity", "step_minutes": rain.axis.step_minutes}
    about["basis"] = basis_label(rain.axis.step_minutes, rules.time_step_factor)
    about |= {"erosivity": json.dumps(rules.params()), "snow_removed_by": snow_kind or "nothing"}
    about |= {"rainfactor_version": __version__, "notes": warned(notes)}
    dims, values = layers.pop("r_factor")
    coordinates = {name: values for name, values in rain.coordinates.items() if name not in ("year", *layers)}
    result = xr.DataArray(values, coordinates | layers | {"year": years}, dims, "r_factor", about)
    return rain.with_crs(result).transpose(*("year" if dim not in rain.sizes else dim for dim in rain.array.dims))


def _scan_year(rain: Rain, air: Temperature | None, year: int, rules: Erosivity) -> Layers:
    start = max(year_start(year) - LEAD_MINUTES * MINUTE, year_start(rain.years[0]))
    axis = rain.axis.between(start, year_start(year + 1) + OVERRUN_MINUTES * MINUTE)
    layers: Layers = {}
    for block in rain.blocks(axis.size):
        phase = air.at(air.cells[block], axis) if air else None
        latitude = None if rain.lon_lat is None else np.ravel(rain.lon_lat[1][block])
        found = scan_cells(rain.read(block, axis), axis, year, rules, "temperature" if air else None, phase, latitude)
        for name, values in found.items():
            layer = layers.setdefault(name, np.empty(rain.shape, np.float32))
            layer[block] = values.reshape(layer[block].shape)
    return layers


def _total_notes(total_mm: np.ndarray, year: int) -> list[str]:
    """On the totals of the cells whose year is complete."""
    notes, wet_mm, (least_mm, most_mm) = [], total_mm[total_mm > 0], PLAUSIBLE_YEAR_MM
    if dry := len(total_mm) - len(wet_mm):
        notes.append(
            f"{dry} cells are 0 in all of {year}, so their R is 0. Earth Engine writes 0 outside an export's region: "
            "if that is the cause, mask those cells, or open the files with open_rasters."
        )
    if len(wet_mm) and not least_mm <= np.median(wet_mm) <= most_mm:
        notes.append(f"A typical cell has {np.median(wet_mm):,.1f} mm in all of {year}. Check the units.")
    return notes


def storms(
    precip: xr.DataArray | pd.Series,
    *,
    units: str | None = None,
    stamp: Stamp = "end",
    **settings: Any,
) -> pd.DataFrame:
    """The erosive storms of one series, snowfall included. The arguments are those of `r_factor`.

    Returns:
        A row a storm: `start` and `end` in UTC, `depth_mm`, `i30_mm_h`, `energy` in MJ ha⁻¹, and `ei30` in
        MJ mm ha⁻¹ h⁻¹.
    """
    keywords = checked(_Keywords, settings | {"units": units, "stamp": stamp}, "storms")
    rules, rain = keywords.rules, Rain(precip, keywords)
    if rain.numbers.size > 1:
        remedy = "Select one, as with .sel(x=49.1, y=55.8, method='nearest')."
        raise InputError(rain.name, f"storms are listed for one series, but it has {rain.sizes}", remedy)
    notes = rain.screen()
    depth_mm = rain.at_cells(np.zeros(1, int), rain.axis)[0]
    table = pd.DataFrame(asdict(find_storms(Series(rain.axis, depth_mm), rules)))
    if missing := np.count_nonzero(np.isnan(depth_mm)):
        notes.append(f"{missing:,} of {len(depth_mm):,} steps are missing. They add nothing to any storm.")
    table.attrs = {"step_minutes": rain.axis.step_minutes, "erosivity": rules.params(), "notes": warned(notes)}
    return table
