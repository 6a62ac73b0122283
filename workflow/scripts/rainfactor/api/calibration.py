"""Fitting a method to a user's array and gauges."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from rainfactor.api.calls import checked, warned
from rainfactor.api.correction import Calibration
from rainfactor.api.gauges import records_of
from rainfactor.api.weather import HowToRead, Rain, Temperature
from rainfactor.calibration.fit import fit_stations
from rainfactor.calibration.model import Model
from rainfactor.calibration.notes import model_notes
from rainfactor.calibration.training import Archive, Training, in_years
from rainfactor.config.base import nearest_of
from rainfactor.config.methods import PRESETS, Method
from rainfactor.config.model import changed_preset
from rainfactor.config.periods import Periods
from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import Series
from rainfactor.core.windows import network_windows
from rainfactor.core.wording import some_of
from rainfactor.gauges.quality_table import assess
from rainfactor.screening.products import Gauges


def calibrate(
    precip: xr.DataArray | pd.Series,
    gauges: pd.DataFrame,
    method: str = "erosive",
    *,
    train: tuple[int, int] | None = None,
    temperature: xr.DataArray | pd.Series | None = None,
    units: str | None = None,
    stamp: Stamp = "end",
    **settings: Any,
) -> Calibration:
    """Fit a method to a product and the gauges under it.

    Args:
        precip: The product, as for `r_factor`: a georeferenced grid, series with a coordinate `station` that holds
            the gauges' ids, or one series for one gauge.
        gauges: A table as `read_gauges` returns it. It needs `station`, `start`, `end` and `depth_mm`, and for more
            than one station `lon` and `lat`.
        method: The name of a preset.
        train: The first and the last year to fit on. Default: all.
        temperature: As for `r_factor`. Warm rain gets sharper peaks.
        units: As for `r_factor`.
        stamp: As for `r_factor`.
        **settings: The method's keys that differ from the preset, and the other keys that `r_factor` reads `precip` by.
    """
    if method not in PRESETS:
        raise InputError("calibrate", f"the method '{method}' is unknown", nearest_of(str(method), list(PRESETS)))
    reading = {key: settings.pop(key) for key in HowToRead.model_fields if key in settings}
    chain = checked(Method, changed_preset("", settings | {"base": method}), "calibrate")
    rain = Rain(precip, checked(HowToRead, reading | {"units": units, "stamp": stamp}, "calibrate"))
    years = checked(Periods, {"train": train}, "calibrate").training_years(rain.years)
    if not years:
        problem = f"train holds none of the years of precip, {rain.years[0]}–{rain.years[-1]}"
        raise InputError("calibrate", problem, "Change it, or leave it out.")
    stations, records, of_gauges = records_of(gauges)
    archive, of_product = _archive(rain, stations, records, years, temperature)
    notes = [*of_gauges, *of_product, *assess(stations, archive.record, {}, {rain.name: archive.at_station}).notes]
    model, unusable = _fit(archive, chain, years, rain.years if chain.moving_window_years else [])
    warnings = warned([*notes, *model_notes(model, unusable, rain.axis.step_minutes)])
    return Calibration(method, model, archive, years, rain.axis.step_minutes, temperature, warnings)


def _archive(
    rain: Rain,
    stations: Sequence[Station],
    records: Mapping[str, GaugeRecord],
    years: Sequence[int],
    temperature: xr.DataArray | pd.Series | None,
) -> tuple[Archive, list[str]]:
    """With the notes on the product."""
    cells = rain.cells_at(stations)
    if (cells < 0).all():
        remedy = "Give a grid that covers them, or series with their ids as `station`. Check the gauges' lon and lat."
        raise InputError(rain.name, f"it has no series at any of the {len(stations)} gauges", remedy)
    covered = [station for station, cell in zip(stations, cells, strict=True) if cell >= 0]
    notes = rain.screen(Gauges(covered, records.__getitem__), cells[cells >= 0].tolist())
    depth_mm = rain.at_cells(cells, rain.axis)
    # A cell without any rain lies outside an export's region.
    wet_mm = {station.id: row for station, row in zip(stations, depth_mm, strict=True) if (row > 0).any()}

    def product(station_id: str) -> Series | None:
        return Series(rain.axis, wet_mm[station_id]) if station_id in wet_mm else None

    daily = {} if temperature is None else Temperature(temperature, rain).at_stations(stations, cells)
    windows = network_windows(in_years(record, years) for record in records.values())
    return Archive(stations, records.__getitem__, product, product, windows, celsius=daily.get), notes


def _fit(
    archive: Archive, method: Method, years: Sequence[int], table_years: Sequence[int]
) -> tuple[Model, dict[str, str]]:
    """With the reason for each station that could not be fitted."""
    fits, unusable = fit_stations(Training(archive, method, years), table_years)
    if not fits:
        reasons = some_of(f"{station} ({reason})" for station, reason in unusable.items())
        raise InputError("calibrate", f"no station can be fitted: {reasons}", "Check the years and places of both.")
    return Model(method, archive.windows_of(method), fits), unusable
