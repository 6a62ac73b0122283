"""Station fits on disk: one station's, or the whole network's model, stacked by station.

Models of older format versions must give what they gave, and nothing new is fitted their way:

- Version 1 shares each window out as step^γ, with one γ for a station and season, and stores the evidence for γ.
  Concentration is Σ share² of the pieces of 12 hours of rain; pieces of τ hours give Σ (τ / 12)^(1 + β). Gauges gave
  β, and the product β as a function of γ.
- Version 2 has an earlier law of peaks, keeps part of each window's own peakiness, and makes up for the R that its
  tables lose season by season.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from rainfactor.calibration.disaggregation import PRODUCT_SIDE, ProductPeaks
from rainfactor.calibration.fit import StationFit
from rainfactor.calibration.model import Model
from rainfactor.calibration.quantile_mapping import LEVELS
from rainfactor.config.methods import Method
from rainfactor.core.record import Station
from rainfactor.core.timeline import SEASONS
from rainfactor.core.windows import Windows
from rainfactor.erosivity.local_peaks import at_shift, nearness
from rainfactor.erosivity.peak_law import LAW, PeakLaw
from rainfactor.geostatistics.interpolation import Places
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.tables import write_csv

KIND = "model"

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


def write_fits(path: str | Path, fits: Sequence[StationFit], about: Mapping[str, Any]) -> None:
    """`about` needs `settings` and `windows`."""
    arrays = ((name, np.array([fit.arrays[name] for fit in fits])) for name in (fits[0].arrays if fits else ()))
    described = [vars(fit) | {"station": asdict(fit.station), "arrays": None} for fit in fits]
    write_arrays(path, KIND, arrays, {"law": asdict(LAW), **about, "units": "mm", "fits": described})


def read_fits(path: str | Path, years: Collection[int] | None = None) -> tuple[list[StationFit], dict[str, Any]]:
    """Of a moving window's tables, only those of `years` are read."""
    file = ArrayFile(path, KIND)
    names = [name for name in file.names if not name.startswith("tables/") or years is None or int(name[7:]) in years]
    stacked = {name: file[name] for name in names}
    fits = [
        StationFit(**fit | {"station": Station(**fit["station"]), "arrays": {n: a[i] for n, a in stacked.items()}})
        for i, fit in enumerate(file.about["fits"])
    ]
    return fits, file.about


def read_model(path: str | Path, years: Collection[int] | None = None) -> Model:
    return model_of(*read_fits(path, years))


def model_of(fits: Sequence[StationFit], about: Mapping[str, Any]) -> Model:
    method, windows = Method(**about["settings"]), Windows(**about["windows"])
    return _older_model(method, windows, fits) or Model(method, windows, fits, PeakLaw(**about.get("law", {})))


def write_tables(
    paths: Sequence[str], fits: Sequence[StationFit], method: Method, years: Sequence[int], about: Mapping[str, Any]
) -> None:
    """A CSV for each season of one station's fit, or with no rows where it has none."""
    columns, levels = ["level", "product_mm", "gauge_mm", *(["year"] if years else [])], LEVELS[method.mapping]
    table_years: Sequence[int | None] = years or [None]
    for season, path in enumerate(paths):
        rows = (
            (*row, year)[: len(columns)]
            for fit in fits
            for year in table_years
            for row in zip(levels.tolist(), *fit.tables(year)[season].tolist(), strict=True)
        )
        write_csv(path, columns, rows, {**about, "units": "mm over a window"})


def write_station_table(path: str | Path, model: Model, about: Mapping[str, Any]) -> None:
    """What each station contributes, besides its tables."""
    by_season = [f"{name}_{season}" for name in ("gamma", "gauge_peakiness", "peak_shift") for season in SEASONS]
    columns = ["station", "name", "lon", "lat", "blend", *by_season[:4], "borrowed_from", *by_season[4:], "outliers"]
    gamma = model.gamma_at(model.places)
    lacking = np.full_like(gamma, np.nan)
    peaks = [lacking, model.gauge_shifts, model.peak_shifts()] if model.follows_peak_law else [gamma, lacking, lacking]
    rows = [
        (
            *astuple(fit.station)[:4],
            float(fit.arrays.get("blend", model.method.blend)),
            *own[:4],
            " ".join(fit.lenders),
            *own[4:],
            "; ".join(f"{side} {end} {total_mm:.1f} mm" for side, end, total_mm, _ in fit.outliers),
        )
        for fit, own in zip(model.fits, np.hstack(peaks).tolist(), strict=True)
    ]
    write_csv(path, columns, rows, about)


def _older_model(method: Method, windows: Windows, fits: Sequence[StationFit]) -> Model | None:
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
        return np.exp(self.interpolator("gamma", self._log_gamma).at(places).each(self._log_gamma))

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
