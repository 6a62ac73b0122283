"""Models of format versions 1 and 2, which must give what they gave. Nothing new is fitted this way.

Version 1 shares each window out as step^γ, with one γ for a station and season, and stores the evidence for γ.
Concentration is Σ share² of the pieces of 12 hours of rain; pieces of τ hours give Σ (τ / 12)^(1 + β). Gauges gave β,
and the product β as a function of γ.

Version 2 has an earlier law of peaks, keeps part of each window's own peakiness, and makes up for the R that its
tables lose season by season.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from rainfactor.calibration.fit import StationFit
from rainfactor.calibration.model import Model
from rainfactor.calibration.peak_evidence import PRODUCT_SIDE
from rainfactor.calibration.peaks import ProductPeaks
from rainfactor.config.methods import Method
from rainfactor.core.windows import Windows
from rainfactor.erosivity.peak_law import PeakLaw
from rainfactor.erosivity.shifts import at_shift, nearness
from rainfactor.geostatistics.interpolation import Places

# The constants that applying a model reads.
VERSION_2_LAW = PeakLaw(
    base=-0.13,
    per_10_degrees=0.76,
    per_log_total=-0.89,
    per_season_isolation=4.20,
    fine_step_exponent=0.21,
    fine_step_exponent_per_share=0.59,
    coarse_step_exponent=0.25,
    coarse_step_exponent_per_share=0.78,
    per_log_window=-0.20,
)
SHORTFALL_LIMITS, SHORTFALL_HALF_TRUST_WINDOWS = (2 / 3, 1.5), 50
SPAN_HOURS = 12
GAMMAS = np.geomspace(0.1, 6, 24)
EXPONENTS = np.linspace(0, 1.2, 49)
HALF_TRUST_WINDOWS = 200  # the information at which gauges are as sure as the usual concentration
REGION_KM = 200


def older_model(method: Method, windows: Windows, fits: Sequence[StationFit]) -> Model | None:
    """None unless the fits have peaks of an older kind."""
    if "peaks/gauge_misfit" in fits[0].arrays:
        return _Version1(method, windows, fits)
    return _Version2(method, windows, fits, VERSION_2_LAW) if f"{PRODUCT_SIDE}of_table" in fits[0].arrays else None


class _Version2(Model):
    own_peak_weight = 0.4

    def level(self, evidence: Sequence[ProductPeaks]) -> np.ndarray:
        of_gauge, of_table = (
            at_shift(self.values(PRODUCT_SIDE + name), self.gauge_shifts) for name in ("of_gauge", "of_table")
        )
        weights = nearness(self.distance_km, of_table)
        trust = 1 - 1 / (1 + (weights @ self.values(f"{PRODUCT_SIDE}windows") / SHORTFALL_HALF_TRUST_WINDOWS) ** 2)
        return ((weights @ of_gauge + 1) / (weights @ of_table + 1)).clip(*SHORTFALL_LIMITS) ** trust


class _Version1(Model):
    follows_peak_law = False

    def gamma_at(self, places: Places) -> np.ndarray:
        return np.exp(self.spread("gamma", self._log_gamma).at(places).each(self._log_gamma))

    @cached_property
    def _log_gamma(self) -> np.ndarray:
        evidence = [_PeakEvidence.from_arrays(fit.arrays) for fit in self.fits]
        return np.log(_pool_gamma(evidence, self.distance_km, self.method.usual_concentration))


@dataclass(frozen=True)
class _PeakEvidence:
    """One station's sums, by season."""

    gauge_misfit: np.ndarray  # (season, EXPONENTS): expected minus reported concentration, in units of β × mm
    information: np.ndarray  # wet windows, each counted by how finely its reports split it
    product_exponent: np.ndarray  # (season, GAMMAS): β of the corrected product
    product_mm: np.ndarray  # the rain behind it; 0 where there is none
    step_minutes: int

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(*(arrays[f"peaks/{field.name}"] for field in fields(cls)))


def _pool_gamma(stations: Sequence[_PeakEvidence], distance_km: np.ndarray, usual_concentration: float) -> np.ndarray:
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


def _product_on_finest_step(stations: Sequence[_PeakEvidence]) -> tuple[np.ndarray, np.ndarray]:
    """γ depends on the step, so a station with point series alone takes the product's side from those on rasters."""
    finest = min((station.step_minutes for station in stations if station.product_mm.any()), default=0)
    rain_mm = np.array([station.product_mm * (station.step_minutes == finest) for station in stations])
    exponent = np.array([station.product_exponent for station in stations])
    network = np.einsum("ns,nsg->sg", rain_mm, exponent) / np.maximum(rain_mm.sum(axis=0), 1e-9)[:, None]
    return np.where(rain_mm[..., None] > 0, exponent, network), rain_mm


def _root(curve: np.ndarray) -> float:
    """The log γ at which a rising curve crosses 0, within the grid; 0 for a flat curve."""
    return float(np.interp(0, np.maximum.accumulate(curve), np.log(GAMMAS))) if np.ptp(curve) > 1e-9 else 0.0
