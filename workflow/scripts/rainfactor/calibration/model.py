"""A method fitted over the network, ready to be read at any place."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rainfactor.calibration.fit import StationFit
from rainfactor.calibration.peaks import PeakEvidence, pool_gamma
from rainfactor.calibration.tables import tidy
from rainfactor.config.methods import Method
from rainfactor.core.record import Station
from rainfactor.core.windows import Windows
from rainfactor.interpolation.distance import distances_km, unit_vectors
from rainfactor.interpolation.spread import Places, Spread


def places_of(stations: Sequence[Station]) -> Places:
    lon, lat, elevation_m = np.array([(station.lon, station.lat, station.elevation_m) for station in stations]).T
    return Places(unit_vectors(np.nan_to_num(lon), np.nan_to_num(lat)), elevation_m)  # a lone station needs no place


class Model:
    """Each parameter's values at the stations, with the `Spread` that carries them elsewhere."""

    def __init__(self, method: Method, windows: Windows, fits: Sequence[StationFit]) -> None:
        self.method, self.windows, self.fits = method, windows, fits
        self.places = places_of([fit.station for fit in fits])
        self._spreads: dict[Any, Spread] = {}
        self._values: dict[str, np.ndarray] = {}

    def spread(self, key: Any, typical: np.ndarray) -> Spread:
        if key not in self._spreads:
            self._spreads[key] = Spread(self.places, typical, self.method.interpolation, self.method.variogram)
        return self._spreads[key]

    def table_spread(self, season: int) -> Spread:
        """All levels and years of a season share one variogram, so that kriging keeps them in order."""
        return self.spread(season, self.values("typical")[:, season])

    def tables_at(
        self, places: Places, season: int, years: Sequence[int | None] = (None,)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Tables as (rows, years, 2, levels), and each place's row. The year None is the whole training period."""
        weights = self.table_spread(season).at(places)
        used = [[self.fits[index].tables(year)[season] for year in years] for index in weights.stations]
        return tidy(weights.combine(np.array(used, float))), weights.row_of_target

    def values(self, name: str) -> np.ndarray:
        if name not in self._values:
            self._values[name] = np.array([fit.arrays[name] for fit in self.fits])
        return self._values[name]

    def at(self, places: Places, name: str) -> np.ndarray:
        values = self.values(name)
        return self.spread(name, values).at(places).each(values)

    def gamma_at(self, places: Places) -> np.ndarray:
        """(places, seasons)."""
        return np.exp(self.spread("gamma", np.log(self.gamma)).at(places).each(np.log(self.gamma)))

    def anchor_at(self, places: Places, year: int, ratios: Mapping[str, float]) -> np.ndarray:
        values = np.array([ratios.get(fit.station.id, np.nan) for fit in self.fits])
        return self.spread(("anchor", year, values.tobytes()), values).at(places).each(values)

    @cached_property
    def gamma(self) -> np.ndarray:
        """(stations, seasons)."""
        if self.method.peaks != "fitted":
            return np.full((len(self.fits), 4), self.method.peaks)
        evidence = [PeakEvidence.from_arrays(fit.arrays) for fit in self.fits]
        distance_km = distances_km(self.places.vectors, self.places.vectors)
        return pool_gamma(evidence, distance_km, self.method.usual_concentration)
