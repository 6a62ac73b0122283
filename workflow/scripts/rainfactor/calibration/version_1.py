"""The peaks of a version-1 model, which shares each window out as step^γ with one γ for a station and season.

Such a model stores evidence and not γ, so this is what it takes to open one. Concentration is Σ share² of the pieces
of 12 hours of rain; pieces of τ hours give Σ (τ / 12)^(1 + β). Gauges gave β, and the product β as a function of γ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

MARK = "peaks/gauge_misfit"  # an array that only such a model has
SPAN_HOURS = 12
GAMMAS = np.geomspace(0.1, 6, 24)
EXPONENTS = np.linspace(0, 1.2, 49)
HALF_TRUST_WINDOWS = 200  # the information at which gauges are as sure as the usual concentration
REGION_KM = 200


@dataclass(frozen=True)
class PeakEvidence:
    """One station's sums, by season."""

    gauge_misfit: np.ndarray  # (season, EXPONENTS): expected minus reported concentration, in units of β × mm
    information: np.ndarray  # wet windows, each counted by how finely its reports split it
    product_exponent: np.ndarray  # (season, GAMMAS): β of the corrected product
    product_mm: np.ndarray  # the rain behind it; 0 where there is none
    step_minutes: int

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(*(arrays[f"peaks/{field.name}"] for field in fields(cls)))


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
    usual = _root(np.einsum("ns,nsg->g", rain_mm, np.log(usual_concentration) / np.log(1 / SPAN_HOURS) - exponent))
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
