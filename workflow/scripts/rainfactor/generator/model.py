"""What every model holds for a month, and the paper's model: rain = indicator × independent amount."""

from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from rainfactor.core.grid import Grid
from rainfactor.core.record import Station
from rainfactor.generator.amounts import AmountDistribution
from rainfactor.generator.correlation import SpatialCorrelation, TimeCorrelation
from rainfactor.generator.layout import lon_lat_of, station_places_km
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.geostatistics.kriging import krige
from rainfactor.geostatistics.variogram import fit_variogram


@dataclass(frozen=True)
class Dependence:
    """`fitted` is the correlation of indicators or amounts; the others belong to the Gaussian field behind them."""

    fitted: SpatialCorrelation
    gaussian: SpatialCorrelation
    gaussian_in_time: TimeCorrelation


class Margins(NamedTuple):
    """For each place: the score up to which it is wet, and the factor on its amounts above the threshold."""

    wet_below: np.ndarray
    amount_factor: np.ndarray


@dataclass(frozen=True)
class Climate:
    """A month's rain at single places. The stations' own values are None where it is the same everywhere."""

    month: int
    years: tuple[int, ...]
    crs: str
    stations: tuple[Station, ...]
    threshold_mm: float
    wet_probability: float
    amounts: AmountDistribution
    _: KW_ONLY
    station_wet_probability: tuple[float, ...] | None = None
    station_amount_factor: tuple[float, ...] | None = None

    @property
    def months(self) -> tuple[int, ...]:
        return (self.month,)

    def shared(self) -> dict[str, Any]:
        """The arguments that a model takes over from its climate."""
        return {field.name: getattr(self, field.name) for field in fields(Climate)}

    @cached_property
    def places_km(self) -> np.ndarray:
        return station_places_km(self.stations, self.crs)

    def margins(self, grid: Grid | None) -> Margins:
        """At the grid's cells, if any, and then at the stations."""
        wet_probability = self._everywhere(self.station_wet_probability, self.wet_probability, grid)
        amount_factor = self._everywhere(self.station_amount_factor, 1.0, grid)
        return Margins(ndtri(wet_probability).astype(np.float32), amount_factor.astype(np.float32))

    def _everywhere(
        self, own: tuple[float, ...] | None, pooled: float, grid: Grid | None, farthest_km: float | None = None
    ) -> np.ndarray:
        if own is None:
            return np.full((grid.width * grid.height if grid else 0) + len(self.stations), pooled)
        values = np.array(own)
        if grid is None:
            return values
        places = unit_vectors(*lon_lat_of(self.stations))
        variogram = fit_variogram(distances_km(places, places), values, "exponential", farthest_km)
        kriged = krige(places, values, variogram).at(unit_vectors(*grid.lon_lat()))[:, 0]
        return np.concatenate([kriged.clip(values.min(), values.max()), values])

    def at_places(self, pooled_mm: np.ndarray, margins: Margins) -> np.ndarray:
        """Amounts of the pooled distribution, with each place's factor."""
        if self.station_amount_factor is None:
            return pooled_mm
        return scale_amounts(pooled_mm, margins.amount_factor, self.threshold_mm)


@dataclass(frozen=True)
class Model(Climate):
    """The model of Ogorodnikov and Sereseva (2015)."""

    indicator: Dependence
    amount: Dependence


def scale_amounts(depth_mm: np.ndarray, factor: np.ndarray, threshold_mm: float) -> np.ndarray:
    """Only the part above the threshold is scaled, so that a wet day stays wet."""
    return threshold_mm + (depth_mm - threshold_mm) * factor
