"""Consecutive months of the coupled model as one sequence of days, and the correlations of any fitted model."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rainfactor.core.record import Station
from rainfactor.generator.amounts import amount_link, indicator_link
from rainfactor.generator.correlation import anomalies, pair_lags_km, ratio
from rainfactor.generator.coupled import CoupledModel, Expansion, Persistence, with_regional
from rainfactor.generator.daily import month_lengths
from rainfactor.generator.gaussian_fields import lower_root
from rainfactor.generator.model import Model


@dataclass(frozen=True)
class Season:
    """The months share their stations. `between_months` is the correlation of any two months' year effects.

    A season has the number of the year in which it starts.
    """

    models: tuple[CoupledModel, ...]
    years: tuple[int, ...]
    between_months: float

    @property
    def months(self) -> tuple[int, ...]:
        return tuple(model.month for model in self.models)

    @property
    def stations(self) -> tuple[Station, ...]:
        return self.models[0].stations

    @property
    def crs(self) -> str:
        return self.models[0].crs

    @property
    def threshold_mm(self) -> float:
        return self.models[0].threshold_mm

    @property
    def places_km(self) -> np.ndarray:
        return self.models[0].places_km


Fitted = Model | CoupledModel | Season


def months_of(model: Fitted) -> Sequence[Model | CoupledModel]:
    return model.models if isinstance(model, Season) else [model]


def period_name(months: Sequence[int]) -> str:
    return " to ".join(calendar.month_name[month] for month in dict.fromkeys([months[0], months[-1]]))


def day_slices(lengths: Sequence[int]) -> list[slice]:
    ends = np.cumsum(lengths).tolist()
    return [slice(end - length, end) for end, length in zip(ends, lengths, strict=True)]


def correlation_of_days(parts: Sequence[Persistence], lengths: Sequence[int], between_months: float) -> np.ndarray:
    """(days, days). Within a month it is that month's own, and the weather carries over into the next.

    Each day weighs the same past noise by its own month's Cholesky factor, so the whole is positive definite.
    """
    days, month = sum(lengths), np.repeat(np.arange(len(parts)), lengths)
    weather = np.concatenate(
        [lower_root(part.weather.matrix(days))[rows] for part, rows in zip(parts, day_slices(lengths), strict=True)]
    )
    year_share = np.array([part.year_share for part in parts])[month]
    weather *= np.sqrt(1 - year_share)[:, None]
    years = np.sqrt(np.outer(year_share, year_share)) * np.where(month[:, None] == month, 1, between_months)
    return weather @ weather.T + years


def fit_between_months(models: Sequence[CoupledModel], field_mm: np.ndarray) -> float:
    """The value at which the months' network means covary between years as in `field_mm`, (years, days, stations)."""
    lengths = month_lengths([model.month for model in models])
    by_month = [field_mm[:, rows] for rows in day_slices(lengths)]
    reports = np.array([(~np.isnan(month_mm)).sum(axis=(1, 2)) for month_mm in by_month], float)
    sums_mm = np.array([anomalies(month_mm).sum(axis=(1, 2)) for month_mm in by_month])
    shared_years = (reports > 0).astype(float) @ (reports > 0).T
    covariance = ratio(sums_mm @ sums_mm.T, reports @ reports.T) * ratio(shared_years, shared_years - 1)
    known = np.triu(~np.isnan(covariance), 1)
    apart, together = (_covariance_of_means(models, lengths, value)[known].sum() for value in (0, 1))
    return float(np.nan_to_num(ratio(covariance[known].sum() - apart, together - apart)).clip(0, 1))


def _covariance_of_means(models: Sequence[CoupledModel], lengths: Sequence[int], between_months: float) -> np.ndarray:
    """(months, months) in mm² above the diagonal. Months correlate so little that the expansion's first terms do."""
    lags_km, days = pair_lags_km(models[0].places_km).T, day_slices(lengths)
    terms_mm = np.array([Expansion(model, model.coupling).terms_mm for model in models])
    covariance = np.zeros((len(models), len(models)))
    for latents, slope_mm in (
        ([model.occurrence for model in models], terms_mm[:, 1, 0]),
        ([model.intensity for model in models], terms_mm[:, 0, 1]),
    ):
        regional = np.array([latent.regional_share for latent in latents])
        local = (1 - regional) * [latent.local(*lags_km).mean() for latent in latents]
        for parts, share in (
            ([latent.regional_in_time for latent in latents], regional),
            ([latent.local_in_time for latent in latents], local),
        ):
            of_days, spread_mm = correlation_of_days(parts, lengths, between_months), slope_mm * np.sqrt(share)
            for one, other in combinations(range(len(models)), 2):
                covariance[one, other] += spread_mm[one] * spread_mm[other] * of_days[days[one], days[other]].mean()
    return covariance


def curves(model: Fitted, x_km: np.ndarray, y_km: np.ndarray) -> dict[str, np.ndarray]:
    """The curves that were fitted for the whole region, at these lags. A season has none of its own."""
    if isinstance(model, Season):
        return {}
    if isinstance(model, Model):
        return {"indicator": model.indicator.fitted(x_km, y_km), "amount": model.amount.fitted(x_km, y_km)}
    return coupled_correlations(model, model.occurrence(x_km, y_km), model.intensity(x_km, y_km))


def coupled_correlations(model: CoupledModel, occurrence: np.ndarray, intensity: np.ndarray) -> dict[str, np.ndarray]:
    """Where U and V correlate as given."""
    return {
        "indicator": indicator_link(model.wet_probability)(occurrence.clip(max=1)),
        "field": Expansion(model, model.coupling).field_correlation(occurrence, intensity),
    }


def between_stations(model: Model | CoupledModel) -> dict[str, np.ndarray]:
    """What simulations give for each pair of stations, at the pooled wet probability."""
    lags_km = pair_lags_km(model.places_km).T
    if isinstance(model, CoupledModel):
        share, (first, second) = model.regional_shares(None)[0], np.triu_indices(len(model.stations), 1)
        occurrence = with_regional(model.occurrence.local(*lags_km), share[first], share[second])
        return coupled_correlations(model, occurrence, model.intensity(*lags_km))
    indicator = indicator_link(model.wet_probability)(model.indicator.gaussian(*lags_km))
    amount = amount_link(model.amounts)(model.amount.gaussian(*lags_km))
    # The whole field is a product of independent factors.
    p, (mean_mm, variance) = model.wet_probability, model.amounts.moments()
    product = (p**2 + indicator * p * (1 - p)) * (mean_mm**2 + amount * variance)
    field = (product - (p * mean_mm) ** 2) / (p * (mean_mm**2 + variance) - (p * mean_mm) ** 2)
    return {"indicator": indicator, "amount": amount, "field": field}
