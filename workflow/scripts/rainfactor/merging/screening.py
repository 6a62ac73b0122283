"""Gauges that both the radar and their neighbours contradict."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rainfactor.config.merge import Screening
from rainfactor.merging.readings import Readings

NEIGHBOURS = 8
FEWEST_WITNESSES = 3
CLOSE_KM = 10.0  # the paper's longest D0: so far a gauge speaks for a place
UNPROVEN_RATIO = 0.25  # stands in for missing witnesses: the radar may be four times too high
REMOTE_KM, REMOTE_SPIKES = 30.0, 5  # a shower fits between gauges so far apart, so only a far greater spike is judged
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
    scale = max(step_hours, 1) ** 0.5
    rain_mm, spike_mm = settings.rain_mm * scale, settings.spike_mm * scale
    return [
        *_too_low(readings, distance_km, settings.factor, rain_mm),
        *_too_high(readings, distance_km, settings.factor, rain_mm, spike_mm),
    ]


def _too_low(readings: Readings, distance_km: np.ndarray, factor: float, rain_mm: float) -> Iterator[Suspect]:
    """The evidence is wide rain on a radar that other gauges bear out, or rain in the cell and at close gauges."""
    gauge_mm, low_mm = readings.gauge_mm, readings.radar_low_mm
    under_rain, everyone = np.flatnonzero(low_mm >= rain_mm / 4), np.arange(len(readings))
    for gauge in np.flatnonzero(readings.radar_mm >= rain_mm / 4).tolist():
        witnesses = _nearest(distance_km, gauge, under_rain)
        least_mm = low_mm[gauge] * _cautious_ratio(gauge_mm[witnesses] / low_mm[witnesses]) * (gauge in under_rain)
        close = _nearest(distance_km, gauge, everyone[distance_km[gauge] <= CLOSE_KM])[:FEWEST_WITNESSES]
        if len(close) == FEWEST_WITNESSES:
            least_mm = max(least_mm, min(readings.radar_mm[gauge], gauge_mm[close].min()))
        if least_mm >= rain_mm and gauge_mm[gauge] * factor < least_mm:
            yield Suspect(gauge, TOO_LOW, float(least_mm))


def _too_high(
    readings: Readings, distance_km: np.ndarray, factor: float, rain_mm: float, spike_mm: float
) -> Iterator[Suspect]:
    """A true extreme shows on the radar, however weakly, or at some neighbour."""
    gauge_mm, high_mm = readings.gauge_mm, readings.radar_high_mm
    for gauge in np.flatnonzero((gauge_mm >= spike_mm) & (gauge_mm > factor * high_mm)).tolist():
        neighbours = _nearest(distance_km, gauge, np.arange(len(readings)))
        if len(neighbours) < FEWEST_WITNESSES:
            continue
        if distance_km[gauge, neighbours[0]] > REMOTE_KM and gauge_mm[gauge] < REMOTE_SPIKES * spike_mm:
            continue
        # Where the neighbours show the radar to be low, its peak is raised in proportion.
        shortfall = (gauge_mm[neighbours].sum() + rain_mm) / (np.nansum(readings.radar_mm[neighbours]) + rain_mm)
        most_mm = max(high_mm[gauge] * max(shortfall, 1), gauge_mm[neighbours].max())
        if gauge_mm[gauge] > factor * most_mm:
            yield Suspect(gauge, TOO_HIGH, float(most_mm))


def _nearest(distance_km: np.ndarray, gauge: int, among: np.ndarray) -> np.ndarray:
    others = among[among != gauge]
    return others[distance_km[gauge, others].argsort(kind="stable")[:NEIGHBOURS]]


def _cautious_ratio(ratios: np.ndarray) -> float:
    """The lower quartile of gauge / radar: where other gauges are dry under the echo too, the radar is at fault."""
    ordered = sorted([*ratios, *[UNPROVEN_RATIO] * (FEWEST_WITNESSES - len(ratios))])
    return float(ordered[len(ordered) // 4])
