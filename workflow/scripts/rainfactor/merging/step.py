"""One step: screen the gauges, choose the variogram, b, D and the drift's covariance, and estimate anywhere."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from rainfactor.config.merge import Screening
from rainfactor.geostatistics.dense import krige_dense, nearest_km
from rainfactor.geostatistics.distance import distances_km
from rainfactor.geostatistics.kriging import krige, merge_coincident, ordinary_kriging
from rainfactor.geostatistics.variogram import Variogram, likely_variogram
from rainfactor.merging.estimators import Correction, Drift, Parts, Trials, search_correction, search_drift
from rainfactor.merging.gauges import Readings, Suspect, screen

FEWEST_GAUGES = 3
DRY = "dry at every gauge"
FEW_GAUGES = "fewer than three gauges"
FEW_UNDER_RADAR = "fewer than three gauges under the radar"
NO_RADAR = "no radar"


@dataclass(frozen=True)
class Choice:
    """Without a variogram there is no kriging; without `power` (b) and `radius_km` (D), no correction.
    Without `drift`, that estimate is the radar.

    `gauges` counts those used, coincident ones once. `fallback` says why a step is not merged in full.
    """

    gauges: int
    suspects: list[Suspect] = field(default_factory=list)
    fallback: str = ""
    variogram: Variogram | None = None
    power: float | None = None
    radius_km: float | None = None
    drift: Drift | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        suspects = [Suspect(**suspect) for suspect in stored["suspects"]]
        variogram = stored["variogram"] and Variogram(**stored["variogram"])
        drift = stored["drift"] and Drift(**stored["drift"])
        return replace(cls(**stored), suspects=suspects, variogram=variogram, drift=drift)


def choose(readings: Readings, screening: Screening, step_hours: float, types: int) -> tuple[Choice, Trials]:
    """Gauges that are to stay unseen must be NaN in `readings`."""
    suspects = _suspects(readings, screening, step_hours) if screening.enabled else []
    used, distance_km = _usable(readings, suspects)
    choice = Choice(len(used), suspects)
    if len(used) < FEWEST_GAUGES:
        return replace(choice, fallback=FEW_GAUGES), Trials.none(types)
    variogram = likely_variogram(distance_km, used.gauge_mm)
    choice = replace(choice, variogram=variogram)
    seen = np.flatnonzero(~np.isnan(used.radar_mm))
    gauge_mm, radar_mm = used.gauge_mm[seen], used.radar_mm[seen]
    if len(seen) < FEWEST_GAUGES:
        return replace(choice, fallback=FEW_UNDER_RADAR), Trials.none(types)
    if not (used.gauge_mm.any() or radar_mm.any()):
        return replace(choice, fallback=DRY), Trials.none(types)
    search = search_correction(distance_km[np.ix_(seen, seen)], radar_mm, gauge_mm)
    first_mm = used.gauge_mm[0]  # departures from it keep a constant field exactly constant
    kriged_mm = ordinary_kriging(distance_km, variogram).left_out(used.gauge_mm[:, None] - first_mm)[:, 0] + first_mm
    left_out = Parts(kriged_mm[seen].clip(min=0), search.left_out_mm, np.partition(distance_km[seen], 1)[:, 1])
    trials = Trials.run(left_out, gauge_mm, used.rain_type[seen], types)
    drift = search_drift(used[seen], distance_km[np.ix_(seen, seen)])
    return replace(choice, power=search.power, radius_km=search.radius_km, drift=drift), trials


def estimate(readings: Readings, choice: Choice, targets: np.ndarray, radar_mm: np.ndarray, reach_km: float) -> Parts:
    """At `unit_vectors` where the radar has `radar_mm`. Distances to gauges are measured up to `reach_km`.

    With too few gauges both parts are the radar itself.
    """
    radar_mm = radar_mm.astype(float)
    if choice.variogram is None:
        return Parts(radar_mm, radar_mm, np.full(len(targets), np.inf))
    used, _ = _usable(readings, choice.suspects)
    kriged_mm = krige_dense(krige(used.places, used.gauge_mm, choice.variogram), targets).clip(min=0)
    corrected_mm = radar_mm.copy()
    if choice.power and choice.radius_km:
        seen, covered = used[~np.isnan(used.radar_mm)], ~np.isnan(radar_mm)
        correction = Correction(seen.places, seen.radar_mm - seen.gauge_mm, choice.power, choice.radius_km)
        corrected_mm[covered] = correction.apply(targets[covered], radar_mm[covered])
    return Parts(kriged_mm, corrected_mm, nearest_km(targets, used.places, float(reach_km)))


def estimate_drift(readings: Readings, choice: Choice, targets: np.ndarray, radar_mm: np.ndarray) -> np.ndarray:
    """As `estimate`. It is missing where the radar is."""
    drift_mm = radar_mm.astype(float)
    if choice.drift:
        used, distance_km = _usable(readings, choice.suspects)
        seen, covered = ~np.isnan(used.radar_mm), ~np.isnan(radar_mm)
        apart_km = distance_km[np.ix_(seen, seen)]
        drift_mm[covered] = choice.drift.apply(used[seen], apart_km, targets[covered], drift_mm[covered])
    return drift_mm


def _suspects(readings: Readings, screening: Screening, step_hours: float) -> list[Suspect]:
    reporting = np.flatnonzero(~np.isnan(readings.gauge_mm))
    if not len(reporting):
        return []
    places = readings.places[reporting]
    suspects = screen(readings[reporting], distances_km(places, places), screening, step_hours)
    return [replace(suspect, gauge=int(reporting[suspect.gauge])) for suspect in suspects]


def _usable(readings: Readings, suspects: list[Suspect]) -> tuple[Readings, np.ndarray]:
    """The gauges to fit on, and their distances. Coincident ones become one, or each would give away its twin."""
    usable = ~np.isnan(readings.gauge_mm)
    usable[[suspect.gauge for suspect in suspects]] = False
    used = readings[usable]
    if not len(used):
        return used, np.empty((0, 0))
    distance_km = distances_km(used.places, used.places)
    np.fill_diagonal(distance_km, 0)
    kept, averaging = merge_coincident(distance_km)
    return replace(used[kept], gauge_mm=averaging @ used.gauge_mm), distance_km[np.ix_(kept, kept)]
