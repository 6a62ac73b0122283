"""The correlations in space that a fitted model gives, by the name of the series."""

import numpy as np

from rainfactor.generator.coupled import CoupledModel, with_regional
from rainfactor.generator.empirical import pair_lags_km
from rainfactor.generator.expansion import Expansion
from rainfactor.generator.latent import amount_link, indicator_link
from rainfactor.generator.model import Model
from rainfactor.generator.season import Fitted, Season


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
