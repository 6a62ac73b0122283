"""Fitting a month's or a season's model to daily records with gaps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.record import Station
from rainfactor.generator.amounts import FEWEST_DISTINCT_AMOUNTS, Link, amount_link, fit_amounts, indicator_link
from rainfactor.generator.correlation import (
    FEWEST_PAIR_DAYS,
    fit_in_time,
    fit_spatial,
    gaussian_counterpart,
    lag_correlations,
    pair_lags_km,
    split_series,
    usable_pairs,
)
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.coupled_fit import fit_coupled
from rainfactor.generator.daily import DailyRecord, month_lengths
from rainfactor.generator.heterogeneity import is_heterogeneous, varies, with_station_shares
from rainfactor.generator.layout import centred_crs
from rainfactor.generator.model import Climate, Dependence, Model, scale_amounts
from rainfactor.generator.season import Fitted, Season, day_slices, fit_between_months, months_of, period_name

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
    model: str = "independent"
    homogeneous: bool = False

    def training_years(self, available: range) -> list[int]:
        held_out = years_between(self.validate) if self.validate else ()
        return [year for year in (years_between(self.years) if self.years else available) if year not in held_out]


class Sample(NamedTuple):
    """`depth_mm` is (years, days, stations)."""

    stations: tuple[Station, ...]
    crs: str
    years: Sequence[int]
    depth_mm: np.ndarray


def years_between(ends: Sequence[int]) -> range:
    return range(ends[0], ends[1] + 1)


def fit_model(record: DailyRecord, month: int, settings: FitSettings, name: str = "generator") -> Model | CoupledModel:
    """`name` is the config entry, for errors."""
    return months_of(fit_period(record, [month], settings, name))[0]


def fit_period(record: DailyRecord, months: Sequence[int], settings: FitSettings, name: str = "generator") -> Fitted:
    """Fit the generator to one month, or to a season on the stations that have data enough in each month.

    In the independent model, rain = indicator × amount, each made from a Gaussian field of its own. `coupled` describes
    the other model.

    Parameters
    ----------
    record
        Daily sums in mm.
    months
        Consecutive months, from 1 to 12.
    settings
        The model, the years and the wet threshold.
    name
        The config entry, for errors.

    References
    ----------
    Ogorodnikov and Sereseva (2015), Multiplicative numerical stochastic model of daily sums of liquid precipitation
    fields.
    """
    training_years = settings.training_years(record.years)
    record = _long_enough(record, months, training_years, name)
    sample = Sample(record.stations, centred_crs(record.stations), *record.period(months, training_years))
    return fit_sample(sample, months, settings, name)


def fit_sample(
    sample: Sample, months: Sequence[int], settings: FitSettings, name: str = "generator", like: Fitted | None = None
) -> Fitted:
    """A refit is `like` the first fit in whether its correlations vary: repeated years would mislead the test."""
    if settings.model != "coupled":
        (month,) = months
        return _fit_independent(*_fit_climate(sample, month, settings, name))
    models = []
    for index, part in enumerate(_by_month(sample, months)):
        climate, indicator, amount_mm = _fit_climate(part, months[index], settings, name)
        field_mm = indicator * np.nan_to_num(amount_mm)
        model = fit_coupled(climate, indicator, field_mm)
        if like:
            vary = varies(months_of(like)[index])
        else:
            vary = not settings.homogeneous and is_heterogeneous(model, indicator)
        models.append(with_station_shares(model, indicator, field_mm) if vary else model)
    if len(models) == 1:
        return models[0]
    field_mm = split_series(sample.depth_mm, settings.wet_threshold_mm)["field"]
    return Season(tuple(models), tuple(sample.years), fit_between_months(models, field_mm))


def _by_month(sample: Sample, months: Sequence[int]) -> Iterator[Sample]:
    """Each with the calendar years in which it has data."""
    for month, days in zip(months, day_slices(month_lengths(months)) if months[1:] else [slice(None)], strict=True):
        has_data = ~np.isnan(sample.depth_mm[:, days]).all(axis=(1, 2))
        years = (np.array(sample.years)[has_data] + (month < months[0])).tolist()
        yield sample._replace(years=years, depth_mm=sample.depth_mm[has_data, days])


def fitted_days(model: Fitted, record: DailyRecord) -> tuple[list[int], np.ndarray]:
    """The years and the (years, days, stations) that a model was fitted on."""
    calendar_years = sorted({year for month in months_of(model) for year in month.years})
    return record.of_stations(model.stations).period(model.months, calendar_years)


def _fit_independent(climate: Climate, indicator: np.ndarray, amount_mm: np.ndarray) -> Model:
    lags_km = pair_lags_km(climate.places_km)
    return Model(
        **climate.shared(),
        indicator=_fit_dependence(indicator, lags_km, indicator_link(climate.wet_probability)),
        amount=_fit_dependence(amount_mm, lags_km, amount_link(climate.amounts)),
    )


def _fit_climate(
    sample: Sample, month: int, settings: FitSettings, name: str
) -> tuple[Climate, np.ndarray, np.ndarray]:
    """With the indicators, and the amounts without the stations' factors. Stops if they are too few for a model."""
    where, threshold_mm = f"{name}, {period_name([month])}", settings.wet_threshold_mm
    series = split_series(sample.depth_mm, threshold_mm)
    indicator, amount_mm = series["indicator"], series["amount"]
    _check_wet_days(amount_mm, threshold_mm, where)

    own_probability = own_factor = None
    if "wet_probability" in settings.kriged:
        own_probability = tuple(_station_means(indicator).tolist())
    if "amounts" in settings.kriged:
        factor = _station_means(amount_mm - threshold_mm) / np.nanmean(amount_mm - threshold_mm)
        amount_mm, own_factor = scale_amounts(amount_mm, 1 / factor, threshold_mm), tuple(factor.tolist())
    climate = Climate(
        month=month,
        years=tuple(sample.years),
        crs=sample.crs,
        stations=sample.stations,
        threshold_mm=threshold_mm,
        wet_probability=float(np.nanmean(indicator)),
        amounts=fit_amounts(amount_mm[~np.isnan(amount_mm)], threshold_mm),
        station_wet_probability=own_probability,
        station_amount_factor=own_factor,
    )
    for values, shared in (indicator, "days, wet and dry"), (amount_mm, "wet days"):
        if (pairs := len(usable_pairs(values, pair_lags_km(climate.places_km)).days)) < FEWEST_PAIRS:
            found = f"found {pairs} pairs of separate stations that share {FEWEST_PAIR_DAYS} or more {shared}"
            raise InputError(where, f"{found}, and {FEWEST_PAIRS} are needed", MORE_DATA)
    return climate, indicator, amount_mm


def _long_enough(record: DailyRecord, months: Sequence[int], years: list[int], name: str) -> DailyRecord:
    """Stations are chosen by their days with data, not their wet days, which would favour the wet ones."""
    days = np.min([(~np.isnan(record.month(month, years)[1])).sum(axis=(0, 1)) for month in months], axis=0)
    kept = [station for station, count in zip(record.stations, days, strict=True) if count >= FEWEST_STATION_DAYS]
    if len(kept) < FEWEST_STATIONS:
        period = f"{years[0]}–{years[-1]}" if years else "the years left to fit on"
        each = " in each month" if months[1:] else ""
        raise InputError(
            f"{name}, {period_name(months)}",
            f"found {len(kept)} stations with {FEWEST_STATION_DAYS} or more daily sums{each} in {period}, and "
            f"{FEWEST_STATIONS} are needed ({len(days)} were read, the fullest with {days.max()} days)",
            "Add stations or years, or shorten the season." if months[1:] else MORE_DATA,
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


def _fit_dependence(series: np.ndarray, lags_km: np.ndarray, link: Link) -> Dependence:
    pairs = usable_pairs(series, lags_km)
    fitted = fit_spatial(*pairs)
    in_time = fit_in_time(*lag_correlations(series, LAGS_IN_TIME), link)
    return Dependence(fitted, gaussian_counterpart(fitted, link, pairs.lags_km), in_time)
