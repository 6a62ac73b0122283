"""Gauges that both the radar and their neighbours contradict. One witness is never enough against a high reading."""

from dataclasses import dataclass

import numpy as np

from rainfactor.config.merge import Screening
from rainfactor.merging.readings import Readings

NEIGHBOURS = 8
FEWEST_WITNESSES = 3
UNPROVEN_RATIO = 0.25  # stands in for missing witnesses: the radar may be four times too high
TOO_LOW, TOO_HIGH = "too low", "too high"


@dataclass(frozen=True)
class Suspect:
    """`bound_mm` is the least rain that there is evidence for if the gauge is too low, and the most if too high."""

    gauge: int
    reason: str
    bound_mm: float


def screen(readings: Readings, distance_km: np.ndarray, settings: Screening, step_hours: float) -> list[Suspect]:
    """Every gauge must have a value. One without radar above it is not judged, but is a neighbour to others."""
    # Radar errors grow with the total, so a longer step needs more rain for a verdict.
    scale = np.sqrt(max(step_hours, 1))
    rain_mm, spike_mm, factor = settings.rain_mm * scale, settings.spike_mm * scale, settings.factor
    gauge_mm, low_mm, high_mm = readings.gauge_mm, readings.radar_low_mm, readings.radar_high_mm
    under_rain = np.flatnonzero(low_mm >= rain_mm / 4)
    suspects = []
    for gauge in under_rain.tolist():
        witnesses = _nearest(distance_km, gauge, under_rain)
        least_mm = low_mm[gauge] * _cautious_ratio(gauge_mm[witnesses] / low_mm[witnesses])
        if least_mm >= rain_mm and gauge_mm[gauge] * factor < least_mm:
            suspects.append(Suspect(gauge, TOO_LOW, float(least_mm)))
    for gauge in np.flatnonzero((gauge_mm >= spike_mm) & (gauge_mm > factor * high_mm)).tolist():
        neighbours = _nearest(distance_km, gauge, np.arange(len(readings)))
        if len(neighbours) < FEWEST_WITNESSES:
            continue
        # Where the neighbours show the radar to be low, its peak is raised in proportion.
        shortfall = (gauge_mm[neighbours].sum() + rain_mm) / (np.nansum(readings.radar_mm[neighbours]) + rain_mm)
        most_mm = max(high_mm[gauge] * max(shortfall, 1), gauge_mm[neighbours].max())
        if gauge_mm[gauge] > factor * most_mm:
            suspects.append(Suspect(gauge, TOO_HIGH, float(most_mm)))
    return suspects


def _nearest(distance_km: np.ndarray, gauge: int, among: np.ndarray) -> np.ndarray:
    others = among[among != gauge]
    return others[distance_km[gauge, others].argsort(kind="stable")[:NEIGHBOURS]]


def _cautious_ratio(ratios: np.ndarray) -> float:
    """The lower quartile of gauge / radar: where other gauges are dry under the echo too, the radar is at fault."""
    ordered = sorted([*ratios, *[UNPROVEN_RATIO] * (FEWEST_WITNESSES - len(ratios))])
    return float(ordered[len(ordered) // 4])
