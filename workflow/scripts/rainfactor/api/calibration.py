"""Fitting a method to a user's array and gauges, and correcting arrays with it."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainfactor import __version__
from rainfactor.api.arrays import HOW_TO_PLACE, Block
from rainfactor.api.calls import checked, warned
from rainfactor.api.gauges import records_of
from rainfactor.api.weather import HowToRead, Rain, Temperature
from rainfactor.calibration.chain import correct_and_guard, held_note, hold_to_possible
from rainfactor.calibration.fit import fit_stations
from rainfactor.calibration.gauge_adjustment import (
    FOLLOWING_MARGIN,
    GaugeCoverage,
    GaugeReports,
    read_years,
)
from rainfactor.calibration.guards import anchor_ratios
from rainfactor.calibration.model import Model
from rainfactor.calibration.notes import annual_guard_notes, model_notes
from rainfactor.calibration.residual_kriging import GaugeAdjustment, ResidualModel, fit_residual_models
from rainfactor.calibration.training import Archive, Training, in_years
from rainfactor.config.base import nearest_of
from rainfactor.config.methods import PRESETS, Method
from rainfactor.config.model import changed_preset
from rainfactor.config.periods import Periods
from rainfactor.config.products import Stamp
from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import SEASONS, Series, TimeAxis, year_of, year_start
from rainfactor.core.windows import network_windows
from rainfactor.core.wording import some_of
from rainfactor.gauges.quality_table import assess
from rainfactor.geostatistics.distance import nearest_places, unit_vectors
from rainfactor.geostatistics.interpolation import Places
from rainfactor.screening.products import Gauges

CORRECTED = "corrected precipitation"
FAR_KM, OTHER_CLIMATE_KM = 100, 1000
SAME_PRODUCT_WITHIN = 1.05


class Calibration:
    """What `calibrate` returns. `method` is the preset's name, and `notes` repeats the warnings of the fit."""

    def __init__(
        self,
        method: str,
        model: Model,
        archive: Archive,
        training_years: Sequence[int],
        step_minutes: int,
        temperature: xr.DataArray | pd.Series | None,
        notes: str,
    ) -> None:
        self.method, self.notes = method, notes
        self._model, self._archive, self._training_years = model, archive, training_years
        self._step_minutes, self._temperature = step_minutes, temperature

    def __repr__(self) -> str:
        years = f"{self._training_years[0]}–{self._training_years[-1]}"
        return f"<Calibration {self.method}: {len(self._model.fits)} stations, {years}, {self._model.windows}>"

    @property
    def tables(self) -> pd.DataFrame:
        """The quantile tables of the whole training period: `station`, `season`, `level`, `product_mm`, `gauge_mm`."""
        model = self._model
        keys = {"station": [fit.station.id for fit in model.fits], "season": SEASONS, "level": model.levels}
        depths_mm = model.values("typical").transpose(0, 1, 3, 2).reshape(-1, 2)
        index = pd.MultiIndex.from_product(keys.values(), names=list(keys))
        return pd.DataFrame(depths_mm, index, ["product_mm", "gauge_mm"]).reset_index()

    def apply(
        self,
        precip: xr.DataArray | pd.Series,
        *,
        temperature: xr.DataArray | pd.Series | None = None,
        units: str | None = None,
        stamp: Stamp = "end",
        **settings: Any,
    ) -> xr.DataArray:
        """Correct any years and places of the product that was fitted. The result is held in memory.

        Args:
            precip: As for `r_factor`, with coordinates. `kriging_drift` needs a further one, `elevation_m`.
            temperature: Default: the one given to `calibrate`.
            units: As for `r_factor`.
            stamp: As for `r_factor`.
            **settings: The other keys that `r_factor` reads `precip` by.

        Returns:
            mm per step in the shape of `precip`, stamped at each step's end whatever `stamp` was.
        """
        rain = Rain(precip, checked(HowToRead, settings | {"units": units, "stamp": stamp}, "apply"))
        temperature = self._temperature if temperature is None else temperature
        air = Temperature(temperature, rain) if temperature is not None and self._model.follows_peak_law else None
        if rain.array.attrs.get("long_name") == CORRECTED and rain.array.attrs.get("method") != "raw":
            problem = f"it has been corrected already, by `{rain.array.attrs.get('method')}`"
            raise InputError(rain.name, problem, "Give the product as it was before, which is what was fitted.")
        places, notes = self._places(rain), rain.screen()
        notes += [*self._distance_notes(rain, places), *self._other_product_notes(rain)]
        if self._model.follows_peak_law and rain.axis.step_minutes != self._step_minutes:
            notes.append(
                f"The peaks were fitted on steps of {self._step_minutes} minutes, but precip has "
                f"{rain.axis.step_minutes}. Calibrate on the step that you correct."
            )
        corrected_mm = np.empty((*rain.shape, len(rain.times.steps)), np.float32)
        for year in np.unique(year_of(rain.times.starts)).tolist():
            notes += self._correct_year(rain, places, air, year, corrected_mm)
        about = {"units": "mm", "long_name": CORRECTED, "method": self.method}
        about |= {"settings": json.dumps(self._model.method.params()), "rainfactor_version": __version__}
        return rain.labelled(corrected_mm, about | {"notes": "\n".join([self.notes, warned(notes)]).strip()})

    def _distance_notes(self, rain: Rain, places: Places) -> Iterator[str]:
        """The workflow needs a gauge on the rasters. Here the array may lie beside those that were fitted."""
        if rain.lon_lat is None or any(np.isnan(fit.station.lon) for fit in self._model.fits):
            return
        km = float(nearest_places(self._model.places.vectors, places.vectors)[0].min())
        problem = f"its nearest cell is {km:,.0f} km from any fitted gauge"
        if km > OTHER_CLIMATE_KM:
            raise InputError(rain.name, problem, "Check its coordinates, or calibrate on gauges of its own region.")
        if km > FAR_KM:
            yield f"{rain.name}: {problem}, so the correction may not suit it."

    def _other_product_notes(self, rain: Rain) -> Iterator[str]:
        """Arithmetic drops the attributes that mark a corrected array, but at the gauges its values tell."""
        if not (rain.is_grid or "station" in rain.coordinates or rain.lon_lat is None):
            return
        stations, totals_mm = self._archive.stations, np.zeros(2)
        for station, given_mm in zip(stations, rain.at_cells(rain.cells_at(stations), rain.axis), strict=True):
            if (fitted := self._archive.at_station(station.id)) and fitted.axis.has_rhythm_of(rain.axis):
                both_mm = np.array([given_mm, fitted.on(rain.axis).depth_mm], float)
                totals_mm += both_mm[:, ~np.isnan(both_mm).any(axis=0)].sum(axis=1)
        if totals_mm.all() and max(totals_mm) > SAME_PRODUCT_WITHIN * min(totals_mm):
            yield (
                f"At the gauges, {rain.name} holds {totals_mm[0] / totals_mm[1]:.2f} times the rain of the array that "
                "was fitted, over the same steps. It may be corrected already, in other units, or another product."
            )

    def _correct_year(
        self, rain: Rain, places: Places, air: Temperature | None, year: int, corrected_mm: np.ndarray
    ) -> list[str]:
        """Fill in the year's steps, and return the notes on them."""
        model, ratios = self._model, self._anchor_ratios.get(year, {})
        axis = rain.axis.between(max(year_start(year), rain.axis.start), min(year_start(year + 1), rain.axis.end))
        padded = axis.between(axis.start - FOLLOWING_MARGIN, axis.end + FOLLOWING_MARGIN)
        adjustments, notes = self._adjustments(rain, axis, padded) if model.method.follow_gauges else (None, [])
        (times, steps), data_share, impossible = rain.held(axis), np.zeros(rain.numbers.size), 0
        for block in rain.blocks(padded.size):
            cells, depth_mm = rain.numbers[block].ravel(), rain.read(block, padded)
            celsius = partial(air.at_times, air.cells[block]) if air else None
            adjustment = adjustments(block) if adjustments else None
            if guarded := correct_and_guard(
                depth_mm, padded, places[cells], model, {year: ratios}, celsius, adjustment
            ):
                data_share[cells] = guarded[year][1]
            depth_mm = depth_mm[:, padded.overlap(axis)[0]]
            impossible += hold_to_possible(depth_mm, axis)
            corrected_mm[(*block, times)] = depth_mm[:, steps].reshape(*np.shape(rain.numbers[block]), -1)
        notes += annual_guard_notes(model, year, ratios, data_share)
        return [*notes, held_note(impossible, axis)] if impossible else notes

    def _adjustments(
        self, rain: Rain, axis: TimeAxis, padded: TimeAxis
    ) -> tuple[Callable[[Block], GaugeAdjustment], list[str]]:
        """With the notes on where and when the gauges are followed."""
        network = GaugeReports.gather(
            self._archive, axis.start, axis.end, self._statistics, self._model.method.following
        )
        at_places, cells = network.adjustments(self._model, padded), rain.cells_at(self._archive.stations)

        def adjustment(block: Block) -> GaugeAdjustment:
            return at_places(cells, rain.numbers[block].ravel())

        coverage, weight = GaugeCoverage(network, axis), np.empty(0)
        if rain.is_grid:
            weight = coverage.weight_layers(rain.grid, np.ones(rain.grid.shape))["gauge_weight"]
        return adjustment, list(coverage.notes(weight))

    def _places(self, rain: Rain) -> Places:
        elevation_m = np.full(rain.numbers.size, np.nan)
        if self._model.method.interpolation == "kriging_drift":
            if "elevation_m" not in rain.coordinates:
                raise InputError(rain.name, "kriging_drift needs its elevation", "Give it a coordinate `elevation_m`.")
            elevation_m = np.ravel(rain.coordinates["elevation_m"].set_dims(rain.sizes))
        if rain.lon_lat is not None and np.isfinite(rain.lon_lat).all():
            return Places(unit_vectors(*rain.lon_lat), elevation_m)
        stations = [fit.station for fit in self._model.fits]
        cells = rain.cells_at(stations)
        if not np.isin(rain.numbers, cells).all():
            raise InputError(rain.name, "not all of its series have a place, or a fitted station's id", HOW_TO_PLACE)
        return self._model.places[(rain.numbers.reshape(-1, 1) == cells).argmax(axis=1)]

    @cached_property
    def _anchor_ratios(self) -> Mapping[int, Mapping[str, float]]:
        return anchor_ratios(self._archive) if self._model.method.guards.anchor else {}

    @cached_property
    def _statistics(self) -> list[ResidualModel]:
        readings = read_years(self._archive, self._training_years).in_years(self._training_years)
        return fit_residual_models(readings, self._model.method.following)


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
