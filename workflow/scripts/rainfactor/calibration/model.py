"""A method fitted over the network, ready to be read at any place."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rainfactor.calibration.disaggregation import (
    GAUGE_SIDE,
    PRODUCT_SIDE,
    ProductPeaks,
    product_shifts,
    regional_level,
    starting_shift,
)
from rainfactor.calibration.fit import StationFit
from rainfactor.calibration.quantile_mapping import LEVELS, tidy
from rainfactor.config.methods import Method
from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.core.timeline import SEASONS
from rainfactor.core.windows import Windows
from rainfactor.erosivity.climate import LATITUDE_IF_UNKNOWN
from rainfactor.erosivity.local_peaks import GaugePeaks, local_shifts
from rainfactor.erosivity.peak_law import LAW, PeakLaw
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.geostatistics.interpolation import Interpolator, Places, QuantileKriging


def places_of(stations: Sequence[Station]) -> Places:
    lon, lat, elevation_m = np.array([(station.lon, station.lat, station.elevation_m) for station in stations]).T
    lat = np.nan_to_num(lat, nan=LATITUDE_IF_UNKNOWN)  # a lone station needs no place
    return Places(unit_vectors(np.nan_to_num(lon), lat), elevation_m)


def cell_labels(stations: Sequence[Station], grid: Grid) -> np.ndarray:
    """A number for each station's cell, and one of its own for a station off the grid."""
    rows, columns, inside = grid.cells_of(*np.array([(station.lon, station.lat) for station in stations]).T)
    return np.where(inside, rows * grid.width + columns, -1 - np.arange(len(stations)))


class Model:
    """Each parameter's values at the stations, with the `Interpolator` that carries them elsewhere."""

    own_peak_weight = 0.0  # on real gauges, keeping part of a product's own peaks makes R worse

    def __init__(self, method: Method, windows: Windows, fits: Sequence[StationFit], law: PeakLaw = LAW) -> None:
        self.method, self.windows, self.fits, self.law = method, windows, fits, law
        self.places = places_of([fit.station for fit in fits])
        self._interpolators: dict[Any, Interpolator] = {}
        self._values: dict[str, np.ndarray] = {}
        self._by_quantile: dict[tuple[int, int | None], QuantileKriging] = {}

    def interpolator(self, key: Any, typical: np.ndarray) -> Interpolator:
        if key not in self._interpolators:
            self._interpolators[key] = Interpolator(
                self.places, typical, self.method.interpolation, self.method.variogram
            )
        return self._interpolators[key]

    def table_interpolator(self, season: int) -> Interpolator:
        """All levels and years of a season share one variogram, so that kriging keeps them in order."""
        return self.interpolator(season, self.values("typical")[:, season])

    def tables_at(
        self, places: Places, season: int, years: Sequence[int | None] = (None,)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Tables as (rows, years, 2, levels), and each place's row. The year None is the whole training period."""
        if self.method.interpolation == "pykrige":
            tables = [self._quantile_kriging(season, year).at(places.vectors) for year in years]
            return tidy(np.stack(tables, axis=1)), np.arange(len(places))
        weights = self.table_interpolator(season).at(places)
        used = [[self.fits[index].tables(year)[season] for year in years] for index in weights.stations]
        return tidy(weights.combine(np.array(used, float))), weights.row_of_target

    def _quantile_kriging(self, season: int, year: int | None) -> QuantileKriging:
        if (season, year) not in self._by_quantile:
            lon_lat = np.nan_to_num([(fit.station.lon, fit.station.lat) for fit in self.fits])
            tables = np.array([fit.tables(year)[season] for fit in self.fits])
            self._by_quantile[season, year] = QuantileKriging(lon_lat, tables, self.method.variogram)
        return self._by_quantile[season, year]

    def values(self, name: str) -> np.ndarray:
        if name not in self._values:
            self._values[name] = np.array([fit.arrays[name] for fit in self.fits])
        return self._values[name]

    def at(self, places: Places, name: str) -> np.ndarray:
        values = self.values(name)
        return self.interpolator(name, values).at(places).each(values)

    def gamma_at(self, places: Places) -> np.ndarray:
        """The power by which totals are shared out, before the law of peaks shapes them, as (places, seasons)."""
        return np.full((len(places), len(SEASONS)), 1.0 if self.method.peaks == "fitted" else self.method.peaks)

    def peak_shifts_at(self, places: Places, for_mapped_totals: bool = True) -> np.ndarray:
        """(places, seasons)."""
        shifts = self.peak_shifts(for_mapped_totals)
        return self.interpolator(("peaks", for_mapped_totals), shifts).at(places).each(shifts)

    def anchor_at(self, places: Places, year: int, ratios: Mapping[str, float]) -> np.ndarray:
        values = np.array([ratios.get(fit.station.id, np.nan) for fit in self.fits])
        return self.interpolator(("anchor", year, values.tobytes()), values).at(places).each(values)

    @property
    def levels(self) -> np.ndarray:
        return LEVELS[self.method.mapping][: self.values("typical").shape[-1]]

    @property
    def follows_peak_law(self) -> bool:
        return self.method.peaks == "fitted"

    @cached_property
    def gauge_shifts(self) -> np.ndarray:
        """How far the gauges' peaks depart from the law, as (stations, seasons)."""
        evidence = [GaugePeaks.from_arrays(fit.arrays, GAUGE_SIDE) for fit in self.fits]
        return local_shifts(evidence, self.distance_km, starting_shift(self.method.usual_concentration), self.law)

    def peak_shifts(self, for_mapped_totals: bool = True) -> np.ndarray:
        """What gives the product those peaks, as (stations, seasons): on the tables' totals, or on the gauges' own."""
        name = f"peak shifts, {for_mapped_totals}"
        if name not in self._values:
            evidence = [ProductPeaks.from_arrays(fit.arrays, PRODUCT_SIDE) for fit in self.fits]
            level = self.level(evidence) if for_mapped_totals else 1
            self._values[name] = product_shifts(evidence, self.gauge_shifts, self.distance_km, level)
        return self._values[name]

    def level(self, evidence: Sequence[ProductPeaks]) -> np.ndarray:
        return regional_level(evidence, self.gauge_shifts, self.distance_km)

    @cached_property
    def distance_km(self) -> np.ndarray:
        return distances_km(self.places.vectors, self.places.vectors)
