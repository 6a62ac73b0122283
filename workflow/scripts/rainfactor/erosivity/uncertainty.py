"""The range in which a recorder's mean R in a cell, over the map's years, would lie.

Errors are standard deviations of ln R, and add in squares. The range lies around the best guess of the cell's
climate: the map without the chance of its own storms, at the level of the stations. It is then widened to hold the map.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from rainfactor.core.grid import Grid
from rainfactor.erosivity.area_weights import cell_areas_km2
from rainfactor.erosivity.conversion import Z_95
from rainfactor.erosivity.layers import counted_share
from rainfactor.erosivity.product_layers import ERROR_SOURCES
from rainfactor.erosivity.products import Layers, divided
from rainfactor.geostatistics.distance import distances_km, nearest_places, unit_vectors

STORM_SPREAD = 2.0  # the sum of n storms' EI30 has a coefficient of variation of this over √n
ESTIMATE_SPREAD = 1.5  # the same for R estimated from totals, which lacks the chance of the peaks
STORMS_PER_R, STORMS_POWER = 0.83, 0.41  # erosive storms a year, from R on the 30-minute basis
UNSEEN_STORMS, SMALL_STORM_EI30 = 3, 40  # so many may fall where none is expected
NEIGHBOURHOOD_KM = 30
BEYOND_CHANCE = 2  # standard deviations
SHARED_STORMS_KM2 = 8000
STATIONS_BEHIND_A_TABLE = 4
USUAL_VARIANCE_PER_KM, WITHIN_CELL_KM, HALF_TRUST_STATIONS = 1e-4, 10, 10
UNCHECKED_ERROR = 1.0


@dataclass(frozen=True)
class MapYears:
    """A map's complete years as (2, rows, columns): sums over every other year, and over the rest."""

    r_factor: np.ndarray
    years: np.ndarray

    @classmethod
    def of(cls, statistics: Iterable[Mapping[str, np.ndarray]], min_year_share: float) -> "MapYears":
        sums = np.zeros((2, 2, 1, 1))
        for layers in statistics:
            complete = counted_share(layers) >= np.float32(min_year_share)
            half = sums[1].sum(axis=0) % 2 == np.arange(2)[:, None, None]
            values = np.stack([layers["r_factor"], complete])[:, None]
            sums = sums + np.where(complete & half, values, 0)
        return cls(*sums)

    @property
    def mean(self) -> np.ndarray:
        return divided(self.r_factor.sum(axis=0), self.years.sum(axis=0))


@dataclass(frozen=True)
class StationLevels:
    """Stations' mean R on the 30-minute basis, with the number of years behind it and the error of its peaks."""

    lon: np.ndarray
    lat: np.ndarray
    r_factor: np.ndarray
    years: np.ndarray
    is_measured: np.ndarray
    peaks_error: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "StationLevels":
        return StationLevels(*(values[rows] for values in vars(self).values()))

    @property
    def chance_variance(self) -> np.ndarray:
        storms = self.years * storms_a_year(self.r_factor)
        return _chance_variance(storms, np.where(self.is_measured, STORM_SPREAD, ESTIMATE_SPREAD))


@dataclass(frozen=True)
class Uncertainty:
    """`cells` and `area` hold `r_factor`, `low`, `high` and `ERROR_SOURCES`. `station_ratio` is stations over map."""

    cells: Layers
    area: dict[str, float]
    stations: int
    station_ratio: float

    @property
    def median_cell(self) -> dict[str, float]:
        """The median cell's R, and the median cell's errors and factors to its ends."""
        r_factor = self.cells["r_factor"]
        if not (mapped := r_factor > 0).any():
            return dict.fromkeys(self.cells, np.nan)
        middle = float(np.median(r_factor[mapped]))
        ends = {end: middle * float(np.median(self.cells[end][mapped] / r_factor[mapped])) for end in ("low", "high")}
        return {"r_factor": middle, **ends} | {
            name: float(np.median(self.cells[name][mapped])) for name in ERROR_SOURCES
        }


def map_uncertainty(grid: Grid, years: MapYears, stations: StationLevels, to_basis: float) -> Uncertainty:
    """`to_basis` takes the map to the 30-minute basis. The results stay on the map's own."""
    mean = years.mean
    mapped = ~np.isnan(mean)
    if not mapped.any():
        bands = ("r_factor", "low", "high", *ERROR_SOURCES)
        return Uncertainty(dict.fromkeys(bands, mean), dict.fromkeys(bands, np.nan), 0, np.nan)
    area_km2 = np.where(mapped, cell_areas_km2(grid), 0)
    around = _Neighbourhood(grid, mapped)
    climate, pattern_variance = _without_chance(years, around)
    rows, columns, inside = grid.cells_of(stations.lon, stations.lat)
    used = inside & (climate[rows, columns] > 0) & (stations.r_factor > 0)
    stations = stations[used]

    if used.any():
        ratios = stations.r_factor / to_basis / climate[rows[used], columns[used]]
        variances, of_area, station_ratio, shift = _from_stations(grid, stations, ratios, area_km2)
    else:
        # Products miss R by a factor of several, and nothing here says in which direction.
        of_area = {"tables": UNCHECKED_ERROR**2, "interpolation": 0.0, "peaks": 0.0}
        variances, station_ratio, shift = {name: np.full(grid.shape, v) for name, v in of_area.items()}, np.nan, 1.0
    count = years.years.sum(axis=0)
    storms = count * storms_a_year(shift * climate * to_basis)
    variances["storms"] = _chance_variance(storms, STORM_SPREAD)
    variances["interpolation"] = variances["interpolation"] + pattern_variance
    cells = _range(mean, shift * climate, variances)
    cells["low"] = np.where(storms < UNSEEN_STORMS, 0, cells["low"])
    cells["high"] = np.maximum(cells["high"], divided(np.array(UNSEEN_STORMS * SMALL_STORM_EI30 / to_basis), count))

    of_area["storms"] = _over(area_km2 * (climate + 1e-9), variances["storms"]) * _shared(area_km2.sum())
    area = _range(_over(area_km2, mean), shift * _over(area_km2, climate), of_area)
    cells = {name: np.where(mapped, values, np.nan) for name, values in cells.items()}
    return Uncertainty(cells, {name: float(value) for name, value in area.items()}, int(used.sum()), station_ratio)


def _range(r_factor: np.ndarray | float, centre: np.ndarray | float, variances: Mapping) -> Layers:
    spread = Z_95 * np.sqrt(sum(variances.values()))
    median = centre * np.exp(-variances["storms"] / 2)  # most records lack the rare storms that lift the mean
    return {
        "r_factor": np.asarray(r_factor),
        "low": np.minimum(median * np.exp(-spread), r_factor),
        "high": np.maximum(median * np.exp(spread), r_factor),
        **{name: np.sqrt(variances[name]) for name in ERROR_SOURCES},
    }


class _Neighbourhood:
    """The mean of the mapped cells around each cell."""

    def __init__(self, grid: Grid, mapped: np.ndarray) -> None:
        lon, lat = grid.lon_lat()
        middle = tuple(slice(max(size // 2 - 1, 0), size // 2 + 1) for size in grid.shape)
        corners = unit_vectors(lon[middle], lat[middle]).reshape(*lon[middle].shape, 3)
        sides_km = distances_km(corners[[-1, 0], [0, -1]], corners[0, :1])[:, 0]
        self._cells = [
            min(NEIGHBOURHOOD_KM / km, size) if km else 0 for km, size in zip(sides_km, grid.shape, strict=True)
        ]
        self._mapped = mapped

    def __call__(self, values: np.ndarray) -> np.ndarray:
        known = self._mapped & ~np.isnan(values)
        top, bottom = (gaussian_filter(np.where(known, v, 0.0), self._cells, mode="constant") for v in (values, 1))
        return divided(top, bottom)


def _without_chance(years: MapYears, around: _Neighbourhood) -> tuple[np.ndarray, np.ndarray]:
    """A cell keeps its departure from its neighbours as far as both halves of the years show it.

    With the variance of what is then left unknown of the pattern.
    """
    level = around(years.mean)
    departure = np.nan_to_num(divided(years.mean, level) - 1)
    first, second = (divided(half, around(half)) for half in divided(years.r_factor, years.years))
    variance, chance = around(departure**2), around(((first - second) / 2) ** 2)
    chance = np.where(np.isnan(chance), variance / 2, chance)  # one year cannot tell
    # A lone ridge among even neighbours lasts if it stands far beyond chance.
    lasting = np.nan_to_num(1 - divided(chance, np.maximum(variance, (departure / BEYOND_CHANCE) ** 2))).clip(0, 1)
    return level * (1 + lasting * departure), lasting * chance


def _from_stations(
    grid: Grid, stations: StationLevels, ratios: np.ndarray, area_km2: np.ndarray
) -> tuple[Layers, dict[str, float], float, float]:
    """The variances of cells and of the area; the stations' level over the map's, and how much of it is believed."""
    count, chance = len(ratios), stations.chance_variance
    weights = 1 / chance
    ratio, typical_chance = float(np.average(ratios, weights=weights)), float(1 / weights.mean())
    misfit = max(float(np.average(np.log(ratios / ratio) ** 2, weights=weights)) - typical_chance, 0)
    places = unit_vectors(stations.lon, stations.lat)
    distance_km, nearest = (
        found.reshape(grid.shape) for found in nearest_places(places, unit_vectors(*grid.lon_lat()))
    )
    interpolation = _variance_per_km(stations, places) * (distance_km + WITHIN_CELL_KM)
    variances = {
        "tables": np.full(grid.shape, typical_chance / min(count, STATIONS_BEHIND_A_TABLE) + misfit),
        "interpolation": np.minimum(interpolation, UNCHECKED_ERROR**2),
        "peaks": stations.peaks_error[nearest] ** 2,
    }
    shared = _shared(area_km2.sum())
    of_area = {
        "tables": typical_chance * (shared + (1 - shared) / count) + misfit / count,
        "interpolation": _over(area_km2, variances["interpolation"]) / count,
        "peaks": _over(area_km2, variances["peaks"]),
    }
    # A difference that the stations' own error can explain moves the range little.
    believed = np.log(ratio) ** 2 / (np.log(ratio) ** 2 + of_area["tables"] + of_area["peaks"])
    return variances, of_area, ratio, float(ratio**believed)


def _variance_per_km(stations: StationLevels, places: np.ndarray) -> float:
    """How fast ln R drifts with distance: the usual rate, or more where neighbours differ by more than chance."""
    count = len(stations.lon)
    if count < 2:
        return USUAL_VARIANCE_PER_KM
    distance_km, other = (found[:, 1] for found in nearest_places(places, places, 2))
    chance = stations.chance_variance + stations.chance_variance[other]
    excess = np.log(stations.r_factor / stations.r_factor[other]) ** 2 - chance
    # Several stations surround most cells, which halves the variance against the nearest alone.
    seen = np.sum(excess / chance) / np.sum((distance_km + WITHIN_CELL_KM) / chance) / 2
    return USUAL_VARIANCE_PER_KM + max(seen - USUAL_VARIANCE_PER_KM, 0) * count / (count + HALF_TRUST_STATIONS)


def storms_a_year(r_factor_30min: np.ndarray) -> np.ndarray:
    """Taken from R, since a product with the right R may well have it from too few storms or too many."""
    return np.minimum(STORMS_PER_R * r_factor_30min**STORMS_POWER, r_factor_30min / SMALL_STORM_EI30)


def _chance_variance(storms: np.ndarray, spread: np.ndarray | float) -> np.ndarray:
    return np.log1p(spread**2 / np.maximum(storms, 1))


def _shared(area_km2: float) -> float:
    """The share of a point's chance of storms that is left in an area's mean."""
    return SHARED_STORMS_KM2 / (SHARED_STORMS_KM2 + area_km2)


def _over(weights: np.ndarray, values: np.ndarray) -> float:
    return float(np.average(values[weights > 0], weights=weights[weights > 0]))
