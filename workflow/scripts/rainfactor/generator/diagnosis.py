"""What a reader of a fitted model should be warned of."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from rainfactor.generator.amounts import TAIL_SHAPES
from rainfactor.generator.coupled import CoupledModel
from rainfactor.generator.curves import between_stations, curves
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.empirical import pair_correlations, pair_lags_km, pair_sums, split_series
from rainfactor.generator.fit import FEWEST_STATION_DAYS, fitted_days
from rainfactor.generator.model import Climate, Model
from rainfactor.generator.season import Fitted, Season, period_name

NEIGHBOURS = 5
CLEARLY_BETTER = 0.1
NOTABLE_SHORTFALL = 0.03
NOTABLE_REPAIR = 0.02
MOST_NAMES = 10
FEWEST_YEARS = 10


def diagnose(model: Fitted, record: DailyRecord) -> tuple[dict[str, Any], list[str]]:
    """Measures of the fit over all pairs of stations, for a season by month, and notes in plain sentences."""
    fitted_ids = {station.id for station in model.stations}
    left_out = [station.id for station in record.stations if station.id not in fitted_ids]
    when = "a month of the season" if isinstance(model, Season) else "this month"
    notes = [*record.notes, *_naming(f"Left out, with under {FEWEST_STATION_DAYS} daily sums in {when}", left_out)]
    if not isinstance(model, Model) and len(model.years) < FEWEST_YEARS:
        notes.append(f"The fit has only {len(model.years)} years, so it knows little of how much years differ.")
    if not isinstance(model, Season):
        measures, own_notes = _diagnose_month(model, record)
        return measures, notes + own_notes
    by_month = {period_name(month.months): _diagnose_month(month, record) for month in model.models}
    notes += [f"{name}: {note}" for name, (_, own_notes) in by_month.items() for note in own_notes]
    return {name: measures for name, (measures, _) in by_month.items()}, notes


def _diagnose_month(model: Model | CoupledModel, record: DailyRecord) -> tuple[dict[str, float], list[str]]:
    _, depth_mm = fitted_days(model, record)
    series, modelled = split_series(depth_mm, model.threshold_mm), between_stations(model)
    measures: dict[str, float] = {
        "station_days": int((~np.isnan(depth_mm)).sum()),
        "wet_station_days": int(np.nansum(series["indicator"])),
    }
    if isinstance(model, Model):
        for name, curve in curves(model, *pair_lags_km(model.places_km).T).items():
            measures[f"{name}_repair_rms"] = float(np.sqrt(np.mean((modelled[name] - curve) ** 2)))
    observed = pair_correlations(pair_sums(series["field"]))
    measures["observed_field_correlation"] = float(np.nanmean(observed))
    measures["model_field_correlation"] = float(modelled["field"][~np.isnan(observed)].mean())
    return measures, [*_station_notes(model, series["field"]), *_model_notes(model, measures)]


def _model_notes(model: Model | CoupledModel, measures: dict[str, float]) -> list[str]:
    notes = []
    observed, modelled = measures["observed_field_correlation"], measures["model_field_correlation"]
    found = f"Daily rain correlates by {observed:.2f} between stations on average, but by {modelled:.2f} in the model"
    if isinstance(model, Model) and observed - modelled > NOTABLE_SHORTFALL:
        notes.append(
            f"{found}, whose amounts do not grow with the wet area. Areal extremes are likely to be understated. "
            "Set `model: coupled`, in which they do."
        )
    elif isinstance(model, CoupledModel) and abs(observed - modelled) > NOTABLE_SHORTFALL:
        notes.append(f"{found}. Areal extremes are likely to be {'under' if observed > modelled else 'over'}stated.")
    for part in ("indicator", "amount"):
        if (repair := measures.get(f"{part}_repair_rms", 0)) > NOTABLE_REPAIR:
            notes.append(f"No valid Gaussian field gives the fitted {part} correlation: it is off by {repair:.2f} RMS.")
    if np.isclose(model.amounts.tail_shape, TAIL_SHAPES, rtol=0.01).any():
        notes.append(
            f"The Weibull tail's shape stopped at its limit of {model.amounts.tail_shape:.1f}. Check the largest "
            "daily sums, and treat amounts beyond the record with care."
        )
    return notes


def _station_notes(model: Climate, depth_mm: np.ndarray) -> list[str]:
    ids = np.array([station.id for station in model.stations])
    never_wet, day_off = ~(depth_mm > 0).any(axis=(0, 1)), seems_a_day_off(depth_mm, model.places_km)
    moved = "Closer to their neighbours when moved by a day, and used as they are, which lowers the correlations"
    return [
        *_naming("Never wet in this month, which lowers the wet probability", ids[never_wet].tolist()),
        *_naming(moved, ids[day_off].tolist()),
    ]


def _naming(finding: str, names: list[str]) -> list[str]:
    more = f", … ({len(names)} in all)" if names[MOST_NAMES:] else ""
    return [f"{finding}: {', '.join(names[:MOST_NAMES])}{more}."] if names else []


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
