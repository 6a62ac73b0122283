"""What a reader of a fitted model should be warned of."""

import numpy as np
from scipy.spatial.distance import cdist

from rainfactor.generator.amounts import TAIL_SHAPES
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.empirical import pair_correlations, pair_lags_km, pair_sums, split_series
from rainfactor.generator.fit import FEWEST_STATION_DAYS
from rainfactor.generator.latent import amount_link, indicator_link
from rainfactor.generator.model import Model

NEIGHBOURS = 5
CLEARLY_BETTER = 0.1
NOTABLE_SHORTFALL = 0.03
NOTABLE_REPAIR = 0.02
MOST_NAMES = 10


def diagnose(model: Model, record: DailyRecord) -> tuple[dict[str, float], list[str]]:
    """Measures of the fit over all pairs of stations, and notes in plain sentences."""
    _, depth_mm = record.of_stations(model.stations).month(model.month, model.years)
    series = split_series(depth_mm, model.threshold_mm)
    lags_km = pair_lags_km(model.places_km).T
    indicator = indicator_link(model.wet_probability)(model.indicator.gaussian(*lags_km))
    amount = amount_link(model.amounts)(model.amount.gaussian(*lags_km))
    observed = pair_correlations(pair_sums(series["field"]))
    measures = {
        "station_days": int((~np.isnan(depth_mm)).sum()),
        "wet_station_days": int(np.nansum(series["indicator"])),
        "indicator_repair_rms": float(np.sqrt(np.mean((indicator - model.indicator.fitted(*lags_km)) ** 2))),
        "amount_repair_rms": float(np.sqrt(np.mean((amount - model.amount.fitted(*lags_km)) ** 2))),
        "observed_field_correlation": float(np.nanmean(observed)),
        "model_field_correlation": float(field_correlation(model, indicator, amount)[~np.isnan(observed)].mean()),
    }
    return measures, [*record.notes, *_station_notes(model, record, series["field"]), *_model_notes(model, measures)]


def field_correlation(model: Model, indicator: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """The correlation of a product of independent fields, from those of its factors."""
    p, (mean_mm, variance) = model.wet_probability, model.amounts.moments()
    product = (p**2 + indicator * p * (1 - p)) * (mean_mm**2 + amount * variance)
    return (product - (p * mean_mm) ** 2) / (p * (mean_mm**2 + variance) - (p * mean_mm) ** 2)


def _model_notes(model: Model, measures: dict[str, float]) -> list[str]:
    notes = []
    observed, modelled = measures["observed_field_correlation"], measures["model_field_correlation"]
    if observed - modelled > NOTABLE_SHORTFALL:
        notes.append(
            f"Daily rain correlates by {observed:.2f} between stations on average, but by {modelled:.2f} in the "
            "model, whose amounts do not grow with the wet area. Areal extremes are likely to be understated."
        )
    for part in ("indicator", "amount"):
        if (repair := measures[f"{part}_repair_rms"]) > NOTABLE_REPAIR:
            notes.append(f"No valid Gaussian field gives the fitted {part} correlation: it is off by {repair:.2f} RMS.")
    if np.isclose(model.amounts.tail_shape, TAIL_SHAPES, rtol=0.01).any():
        notes.append(
            f"The Weibull tail's shape stopped at its limit of {model.amounts.tail_shape:.1f}. Check the largest "
            "daily sums, and treat amounts beyond the record with care."
        )
    return notes


def _station_notes(model: Model, record: DailyRecord, depth_mm: np.ndarray) -> list[str]:
    ids = np.array([station.id for station in model.stations])
    findings = {
        f"Left out, with under {FEWEST_STATION_DAYS} daily sums in this month": [
            station.id for station in record.stations if station.id not in ids
        ],
        "Never wet in this month, which lowers the wet probability": ids[~(depth_mm > 0).any(axis=(0, 1))].tolist(),
        "Closer to their neighbours when moved by a day, and used as they are, which lowers the correlations": ids[
            seems_a_day_off(depth_mm, model.places_km)
        ].tolist(),
    }
    return [
        f"{finding}: {', '.join(names[:MOST_NAMES])}{f', … ({len(names)} in all)' if names[MOST_NAMES:] else ''}."
        for finding, names in findings.items()
        if names
    ]


def seems_a_day_off(depth_mm: np.ndarray, places_km: np.ndarray) -> np.ndarray:
    """For each station: does it follow its neighbours' day before or after clearly better than their same day?"""
    # Roots keep a few storms from deciding.
    roots = np.ma.masked_invalid(np.sqrt(depth_mm))
    is_off = np.zeros(len(places_km), bool)
    for station, order in enumerate(np.argsort(cdist(places_km, places_km), axis=1)):
        around = roots[..., order[order != station][:NEIGHBOURS]].mean(axis=-1).filled(np.nan)
        own = roots[:, 1:-1, station].filled(np.nan)
        together = np.stack([own, around[:, 1:-1], around[:, :-2], around[:, 2:]], axis=-1)
        same_day, *moved = pair_correlations(pair_sums(together))[:3]
        is_off[station] = np.max(moved) > same_day + CLEARLY_BETTER
    return is_off
