"""Fitting γ, so that corrected rain is as concentrated in time as the gauges show it to be.

Concentration is Σ share² of the pieces of 12 hours of rain, averaged by depth. Rain is close to a multiplicative
cascade, in which pieces of τ hours give Σ (τ / 12)^(1 + β). One exponent β therefore links any split that a gauge
reports, such as 9 + 3 hours, to the rasters' own step. Gauges give β; the product gives β as a function of γ.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rainfactor.calibration.erosive_table import WET_MM
from rainfactor.calibration.pairing import Pairs
from rainfactor.core.timeline import SEASONS, Series, minutes_of, season_of

SPAN_HOURS = 12
GAMMAS = np.geomspace(0.1, 6, 24)
EXPONENTS = np.linspace(0, 1.2, 49)
CURVATURE = 0.04  # growth of β for each e-fold finer step, as measured at hourly gauges
HALF_TRUST_WINDOWS = 200  # the information at which gauges are as sure as the usual concentration
REGION_KM = 200


@dataclass(frozen=True)
class PeakEvidence:
    """One station's sums, by season. They add over seasons and stations."""

    gauge_misfit: np.ndarray  # (season, EXPONENTS): expected minus reported concentration, in units of β × mm
    information: np.ndarray  # wet windows, each counted by how finely its reports split it
    product_exponent: np.ndarray  # (season, GAMMAS): β of the corrected product
    product_mm: np.ndarray  # the rain behind it; 0 where there is none
    step_minutes: int

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {f"peaks/{name}": np.array(value) for name, value in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(*(arrays[f"peaks/{field.name}"] for field in fields(cls)))


def expected_concentration(piece_hours: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """For each hourly exponent."""
    at_this_scale = np.maximum(exponents - CURVATURE * np.log(piece_hours.min()), 0)
    return ((piece_hours / SPAN_HOURS) ** (1 + at_this_scale[:, None])).sum(axis=1)


def hourly_exponent(concentration: np.ndarray | float, step_hours: float) -> np.ndarray:
    """The inverse of `expected_concentration`, for equal steps."""
    return np.log(concentration) / np.log(step_hours / SPAN_HOURS) + CURVATURE * np.log(step_hours)


def gauge_evidence(reports: Pairs, usual_concentration: float) -> tuple[np.ndarray, np.ndarray]:
    """`gauge_misfit` and `information`, from every wet run of reports that lasts 12 hours, at any phase."""
    misfit, information = np.zeros((len(SEASONS), len(EXPONENTS))), np.zeros(len(SEASONS))
    usual = hourly_exponent(usual_concentration, 1)
    for piece_hours, season, total_mm, concentration in _wet_spans(reports):
        # The chance that two moments fall in different reports. Spans overlap, and each report is to count once.
        worth = (1 - ((piece_hours / SPAN_HOURS) ** 2).sum()) / len(piece_hours)
        sensitivity = -np.diff(expected_concentration(piece_hours, usual + np.array([0, 0.01])))[0] / 0.01
        rain_mm, reported = (np.bincount(season, mm, len(SEASONS)) for mm in (total_mm, total_mm * concentration))
        expected = np.outer(rain_mm, expected_concentration(piece_hours, EXPONENTS))
        misfit += worth * (expected - reported[:, None]) / sensitivity
        information += worth * np.bincount(season, minlength=len(SEASONS))
    return misfit, information


def _wet_spans(reports: Pairs) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """For each way of splitting 12 hours: the pieces' hours, and each span's season, total and concentration."""
    minutes, span = reports.minutes, np.timedelta64(SPAN_HOURS, "h")
    first = np.arange(len(reports))
    last = np.searchsorted(reports.end, reports.start + span).clip(max=len(reports) - 1)

    def summed(values: np.ndarray) -> np.ndarray:
        running = np.cumsum(np.append(0, values))
        return running[last + 1] - running[first]

    total_mm, squares, split = summed(reports.gauge_mm), summed(reports.gauge_mm**2), summed(minutes**2)
    whole = (reports.end[last] == reports.start + span) & (summed(minutes) == SPAN_HOURS * 60)
    usable = whole & (last > first) & (total_mm >= WET_MM - 1e-6)
    for kind in np.unique(split[usable]):
        rows = np.flatnonzero(usable & (split == kind))
        season = season_of(reports.start[rows] + span // 2)
        yield minutes[rows[0] : last[rows[0]] + 1] / 60, season, total_mm[rows], squares[rows] / total_mm[rows] ** 2


def window_steps(series: Series, windows: Pairs) -> np.ndarray:
    """(windows, steps) of the series, NaN beyond its ends."""
    step = series.axis.step_minutes
    first = np.rint((minutes_of(windows.start) - minutes_of(series.axis.start)) / step).astype(int)
    index = first[:, None] + np.arange(windows.minutes.max(initial=SPAN_HOURS * 60) // step)
    return np.append(series.depth_mm.astype(float), np.nan)[
        np.where((index < 0) | (index >= series.axis.size), -1, index)
    ]


def product_evidence(steps_mm: np.ndarray, mapped_mm: np.ndarray, step_hours: float) -> tuple[np.ndarray, float]:
    """`product_exponent` and `product_mm` of one season, from whole windows and their mapped totals."""
    mapped_mm, exponents = np.nan_to_num(mapped_mm), np.zeros(len(GAMMAS))
    wet = mapped_mm > 0
    wet_mm, corrected_mm = steps_mm[wet], np.zeros_like(steps_mm)
    for index, gamma in enumerate(GAMMAS):
        weights = wet_mm**gamma
        corrected_mm[wet] = weights * (mapped_mm[wet] / weights.sum(axis=1))[:, None]
        spans_mm = corrected_mm.reshape(-1, round(SPAN_HOURS / step_hours))
        spans_mm = spans_mm[spans_mm.sum(axis=1) >= WET_MM]
        if not len(spans_mm):
            return np.zeros(len(GAMMAS)), 0.0
        concentration = ((spans_mm**2).sum(axis=1) / spans_mm.sum(axis=1)).sum() / spans_mm.sum()
        exponents[index] = hourly_exponent(concentration, step_hours)
    return exponents, float(mapped_mm.sum())


def pool_gamma(stations: Sequence[PeakEvidence], distance_km: np.ndarray, usual_concentration: float) -> np.ndarray:
    """γ as (stations, seasons): the network's × a season's factor × a region's, each shrunk by its information."""
    exponent, rain_mm = _product_on_finest_step(stations)
    information = np.array([station.information for station in stations]) * (rain_mm.sum(axis=0) > 0)
    misfit = np.array(
        [
            [np.interp(curve, EXPONENTS, gauge) for curve, gauge in zip(curves, station.gauge_misfit, strict=True)]
            for curves, station in zip(exponent, stations, strict=True)
        ]
    ) * (information[..., None] > 0)
    gauged = _root(misfit.sum(axis=(0, 1)))
    usual = _root(np.einsum("ns,nsg->g", rain_mm, hourly_exponent(usual_concentration, 1) - exponent))
    usual = max(usual, min(gauged, 0))  # a product is flattened only as far as gauges agree

    def departures(curves: np.ndarray, counts: np.ndarray, start: float) -> np.ndarray:
        return counts / (counts + HALF_TRUST_WINDOWS) * (np.array([_root(curve) for curve in curves]) - start)

    nearness = np.exp(-distance_km / REGION_KM)
    network = usual + departures(misfit.sum(axis=(0, 1))[None], information.sum(), usual)
    seasons = departures(misfit.sum(axis=0), information.sum(axis=0), gauged)
    regions = departures(nearness @ misfit.sum(axis=1), nearness @ information.sum(axis=1), gauged)
    return np.exp(network + regions[:, None] + seasons).clip(GAMMAS[0], GAMMAS[-1])


def _product_on_finest_step(stations: Sequence[PeakEvidence]) -> tuple[np.ndarray, np.ndarray]:
    """γ depends on the step, so a station with point series alone takes the product's side from those on rasters."""
    finest = min((station.step_minutes for station in stations if station.product_mm.any()), default=0)
    rain_mm = np.array([station.product_mm * (station.step_minutes == finest) for station in stations])
    exponent = np.array([station.product_exponent for station in stations])
    network = np.einsum("ns,nsg->sg", rain_mm, exponent) / np.maximum(rain_mm.sum(axis=0), 1e-9)[:, None]
    return np.where(rain_mm[..., None] > 0, exponent, network), rain_mm


def _root(curve: np.ndarray) -> float:
    """The log γ at which a rising curve crosses 0, within the grid; 0 for a flat curve."""
    return float(np.interp(0, np.maximum.accumulate(curve), np.log(GAMMAS))) if np.ptp(curve) > 1e-9 else 0.0
