"""Fitting one month's model to daily records with gaps (Ogorodnikov and Sereseva, 2015)."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.generator.amounts import FEWEST_DISTINCT_AMOUNTS, fit_amounts
from rainfactor.generator.correlation import fit_in_time, fit_spatial, gaussian_counterpart
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.empirical import (
    FEWEST_PAIR_DAYS,
    lag_correlations,
    pair_correlations,
    pair_lags_km,
    pair_sums,
    split_series,
)
from rainfactor.generator.latent import Link, amount_link, indicator_link
from rainfactor.generator.layout import centred_crs, station_places_km
from rainfactor.generator.model import Dependence, Model, scale_amounts
from rainfactor.interpolation.kriging import COINCIDENT_KM

FEWEST_STATIONS = 5
FEWEST_STATION_DAYS = 50
FEWEST_WET_DAYS = 100
FEWEST_PAIRS = 10
LAGS_IN_TIME = 5
# A station's own value is mixed with this many days of the network's, so that none is 0 or undefined.
POOLED_DAYS = 5
MORE_DATA = "Add stations or years, or leave this month out."


@dataclass(frozen=True)
class FitSettings:
    years: Sequence[int] | None = None
    validate: Sequence[int] | None = None
    wet_threshold_mm: float = 0.1
    kriged: Sequence[str] = ()

    def training_years(self, available: range) -> list[int]:
        held_out = years_between(self.validate) if self.validate else ()
        return [year for year in (years_between(self.years) if self.years else available) if year not in held_out]


def years_between(ends: Sequence[int]) -> range:
    return range(ends[0], ends[1] + 1)


def fit_model(record: DailyRecord, month: int, settings: FitSettings, name: str = "generator") -> Model:
    """`name` is the config entry, for errors."""
    where = f"{name}, {calendar.month_name[month]}"
    training_years = settings.training_years(record.years)
    record = _long_enough(record, month, training_years, where)
    years, depth_mm = record.month(month, training_years)
    threshold_mm = settings.wet_threshold_mm
    series = split_series(depth_mm, threshold_mm)
    indicator, amount_mm = series["indicator"], series["amount"]
    _check_wet_days(amount_mm, threshold_mm, where)

    own_probability = own_factor = None
    wet_probability = float(np.nanmean(indicator))
    if "wet_probability" in settings.kriged:
        own_probability = tuple(_station_means(indicator).tolist())
    if "amounts" in settings.kriged:
        factor = _station_means(amount_mm - threshold_mm) / np.nanmean(amount_mm - threshold_mm)
        amount_mm, own_factor = scale_amounts(amount_mm, 1 / factor, threshold_mm), tuple(factor.tolist())
    amounts = fit_amounts(amount_mm[~np.isnan(amount_mm)], threshold_mm)

    crs = centred_crs(record.stations)
    lags_km = pair_lags_km(station_places_km(record.stations, crs))
    return Model(
        month=month,
        years=tuple(years),
        crs=crs,
        stations=record.stations,
        threshold_mm=threshold_mm,
        wet_probability=wet_probability,
        amounts=amounts,
        indicator=_fit_dependence(indicator, lags_km, indicator_link(wet_probability), where, "days, wet and dry"),
        amount=_fit_dependence(amount_mm, lags_km, amount_link(amounts), where, "wet days"),
        station_wet_probability=own_probability,
        station_amount_factor=own_factor,
    )


def _long_enough(record: DailyRecord, month: int, years: list[int], where: str) -> DailyRecord:
    """Stations are chosen by their days with data, not their wet days, which would favour the wet ones."""
    days = (~np.isnan(record.month(month, years)[1])).sum(axis=(0, 1))
    kept = [station for station, count in zip(record.stations, days, strict=True) if count >= FEWEST_STATION_DAYS]
    if len(kept) < FEWEST_STATIONS:
        period = f"{years[0]}–{years[-1]}" if years else "the years left to fit on"
        raise InputError(
            where,
            f"found {len(kept)} stations with {FEWEST_STATION_DAYS} or more daily sums in {period}, and "
            f"{FEWEST_STATIONS} are needed ({len(days)} were read, the fullest with {days.max()} days)",
            MORE_DATA,
        )
    return record.of_stations(kept)


def _check_wet_days(amount_mm: np.ndarray, threshold_mm: float, where: str) -> None:
    wet_mm = amount_mm[~np.isnan(amount_mm)]
    if len(wet_mm) < FEWEST_WET_DAYS:
        found = f"found {len(wet_mm)} wet days (from {threshold_mm:g} mm) at all stations together"
        raise InputError(where, f"{found}, and {FEWEST_WET_DAYS} are needed", MORE_DATA)
    if (distinct := len(np.unique(wet_mm.round(4)))) < FEWEST_DISTINCT_AMOUNTS:
        found = f"found {distinct} different wet amounts, and {FEWEST_DISTINCT_AMOUNTS} are needed"
        raise InputError(where, found, "Check that the files hold depths in mm.")


def _station_means(series: np.ndarray) -> np.ndarray:
    days = (~np.isnan(series)).sum(axis=(0, 1))
    return (np.nansum(series, axis=(0, 1)) + POOLED_DAYS * np.nanmean(series)) / (days + POOLED_DAYS)


def _fit_dependence(series: np.ndarray, lags_km: np.ndarray, link: Link, where: str, shared: str) -> Dependence:
    sums = pair_sums(series)
    correlations, days = pair_correlations(sums), sums[0][np.triu_indices(series.shape[-1], 1)]
    usable = ~np.isnan(correlations) & (np.hypot(*lags_km.T) > COINCIDENT_KM)
    if usable.sum() < FEWEST_PAIRS:
        found = f"found {usable.sum()} pairs of separate stations that share {FEWEST_PAIR_DAYS} or more {shared}"
        raise InputError(where, f"{found}, and {FEWEST_PAIRS} are needed", MORE_DATA)
    fitted = fit_spatial(lags_km[usable], correlations[usable], days[usable])
    in_time = fit_in_time(*lag_correlations(series, LAGS_IN_TIME), link)
    return Dependence(fitted, gaussian_counterpart(fitted, link, lags_km[usable]), in_time)
