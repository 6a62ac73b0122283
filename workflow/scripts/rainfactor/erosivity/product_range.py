"""The range in which a recorder's mean R in a cell, over the map's years, would lie.

Errors are standard deviations of ln R, and add in squares. The range lies around the best guess of the cell's
climate: the map without the chance of its own storms, at the level of the stations. It is then widened to hold the map.

`assess_map` gathers all that the stations say about a map: this range, its pattern and its skill in single years.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import Grid
from rainfactor.erosivity.areas import cell_areas_km2
from rainfactor.erosivity.conversion import Z_95, usual_conversion
from rainfactor.erosivity.layers import ERROR_SOURCES, RANGE_OF_RECORDER, both_bases, counted_share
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

USABLE_SHARE = 0.8  # a station's year with gaps still says something of its level, scaled up for them
FEWEST_YEARS, FEWEST_PAIRS, FEWEST_STATIONS = 3, 8, 3
LEAST_SHARE_OF_MEAN = 0.05  # so that a year without a storm misses by a finite factor
SKILFUL_CORRELATION = 0.5
SKILL_COLUMNS = ["source", "scope", "stations", "years", "correlation", "error_factor", "error_factor_of_mean"]

STATION_COLUMNS = {"station": str, "name": str, "lon": float, "lat": float, "peaks_error": float}
YEAR_COLUMNS = {"station": str, "year": int, "source": str, "complete": bool}
FAR_OFF_FACTOR = 1.5


@dataclass(frozen=True)
class _MapYears:
    """A map's complete years as (2, rows, columns): sums over every other year, and over the rest."""

    r_factor: np.ndarray
    years: np.ndarray

    @classmethod
    def of(cls, statistics: Iterable[Mapping[str, np.ndarray]], min_year_share: float) -> "_MapYears":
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
class _StationLevels:
    """Stations' mean R on the 30-minute basis, with the number of years behind it and the error of its peaks."""

    lon: np.ndarray
    lat: np.ndarray
    r_factor: np.ndarray
    years: np.ndarray
    is_measured: np.ndarray
    peaks_error: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "_StationLevels":
        return _StationLevels(*(values[rows] for values in vars(self).values()))

    @property
    def chance_variance(self) -> np.ndarray:
        storms = self.years * storms_a_year(self.r_factor)
        return _chance_variance(storms, np.where(self.is_measured, STORM_SPREAD, ESTIMATE_SPREAD))


@dataclass(frozen=True)
class _Uncertainty:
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


def _map_uncertainty(grid: Grid, years: _MapYears, stations: _StationLevels, to_basis: float) -> _Uncertainty:
    """`to_basis` takes the map to the 30-minute basis. The results stay on the map's own."""
    mean = years.mean
    mapped = ~np.isnan(mean)
    if not mapped.any():
        bands = ("r_factor", "low", "high", *ERROR_SOURCES)
        return _Uncertainty(dict.fromkeys(bands, mean), dict.fromkeys(bands, np.nan), 0, np.nan)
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
    return _Uncertainty(cells, {name: float(value) for name, value in area.items()}, int(used.sum()), station_ratio)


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


def _without_chance(years: _MapYears, around: _Neighbourhood) -> tuple[np.ndarray, np.ndarray]:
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
    grid: Grid, stations: _StationLevels, ratios: np.ndarray, area_km2: np.ndarray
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


def _variance_per_km(stations: _StationLevels, places: np.ndarray) -> float:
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


def _paired_years(
    grid: Grid,
    annual: Mapping[int, Callable[[], Layers]],
    to_basis: float,
    min_year_share: float,
    stations: pd.DataFrame,
    station_years: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each station-year that is complete at the gauge and in its cell."""
    rows, columns, inside = grid.cells_of(stations.lon, stations.lat)
    mapped = []
    for year, read in annual.items():
        layers = read()
        complete = inside & (counted_share(layers)[rows, columns] >= np.float32(min_year_share))
        mapped.append(stations.assign(year=year, map_r=to_basis * layers["r_factor"][rows, columns])[complete])
    gauged = station_years[station_years.complete].rename(columns={"r_factor_30min": "gauge_r"})
    cells = pd.concat(mapped)[["station", "name", "lon", "lat", "year", "map_r"]]
    return gauged[["station", "year", "source", "gauge_r"]].merge(cells, on=["station", "year"])


def _pattern(pairs: pd.DataFrame, years: Collection[int]) -> pd.DataFrame:
    """Each station's mean and its cell's, over the same years."""
    firsts = {column: (column, "first") for column in ("name", "lon", "lat")}
    means = {column: (column, "mean") for column in ("gauge_r", "map_r")}
    by_station = pairs[pairs.year.isin(years)].groupby("station", sort=False)
    # "estimated" sorts first, so one estimated year gives the station that label.
    return by_station.agg(**firsts, source=("source", "min"), years=("year", "size"), **means).reset_index()


def _station_levels(stations: pd.DataFrame, station_years: pd.DataFrame, years: Collection[int]) -> _StationLevels:
    """Over the map's years or, if no station has any of them, over the stations' own."""
    usable = station_years[station_years.complete | (station_years.erosive_share >= USABLE_SHARE)]
    usable = usable[usable.year.isin(years)] if usable.year.isin(years).any() else usable
    whole_r = usable.r_factor_30min / usable.erosive_share.where(~usable.complete, 1)
    by_station = usable.assign(whole_r=whole_r, measured=usable.source == "measured").groupby("station")
    levels = by_station.agg(level=("whole_r", "mean"), count=("year", "size"), measured=("measured", "all"))
    levels = levels.join(stations.set_index("station"))
    lon, lat, r_factor, count, error = levels[["lon", "lat", "level", "count", "peaks_error"]].to_numpy(float).T
    return _StationLevels(lon, lat, r_factor, count, levels.measured.to_numpy(bool), error)


def year_skill(pairs: pd.DataFrame) -> pd.DataFrame:
    """How well the map tells a year from that place's mean: at single stations, and for their average."""
    return pd.DataFrame(list(_skill_rows(pairs)), columns=SKILL_COLUMNS)


def _skill_rows(pairs: pd.DataFrame) -> Iterator[tuple]:
    sides = ["gauge_r", "map_r"]
    for source in "measured", "estimated":
        own = pairs[pairs.source == source]
        own = own[own.groupby("station").year.transform("size") >= FEWEST_YEARS]
        relative = own[sides]
        relative = (relative / relative.groupby(own.station).transform("mean")).dropna()
        stations = own.station[relative.index].nunique()
        if len(relative) >= FEWEST_PAIRS:
            yield source, "station", stations, own.year[relative.index].nunique(), *_scores(relative)
        by_year = relative.groupby(own.year)
        network = by_year.mean()[by_year.size() >= FEWEST_STATIONS]
        if len(network) >= FEWEST_PAIRS:
            yield source, "network", stations, len(network), *_scores(network)


def _scores(relative: pd.DataFrame) -> tuple[float, float, float]:
    gauge, mapped = np.log(relative.clip(lower=LEAST_SHARE_OF_MEAN).to_numpy().T)
    varies = (relative.std() > 0).all()
    correlation = relative.gauge_r.corr(relative.map_r) if varies else np.nan
    return correlation, np.exp(np.median(np.abs(mapped - gauge))), np.exp(np.median(np.abs(gauge)))


def skill_statement(skill: pd.DataFrame, follows_gauges: bool) -> str:
    """What to say beside the annual maps."""
    if skill.empty:
        return (
            "There are too few complete years at the gauges to measure the skill of single years. A product often "
            "misses the few storms that make a year's R, so do not rely on one year's value in one cell."
        )
    point = skill.iloc[0]
    kind = "recording gauge" if point.source == "measured" else "routine gauge"
    estimated = "" if point.source == "measured" else "estimated "
    text = (
        f"At {point.stations} {kind}{'s' * int(point.stations > 1)}, a year's map correlates with that year's "
        f"{estimated}R by {point.correlation:.2f}. It typically misses by a factor of {point.error_factor:.2f}, and "
        f"the mean map would miss by {point.error_factor_of_mean:.2f}."
    )
    for network in skill[(skill.source == point.source) & (skill.scope == "network")].itertuples():
        text += f" For their average the correlation is {network.correlation:.2f}, over {network.years} years."
    if follows_gauges:
        return f"{text} The method reads these gauges' own years, so between the gauges its skill is much lower."
    if point.correlation >= SKILFUL_CORRELATION and point.error_factor < point.error_factor_of_mean:
        return f"{text} Single years are a rough guide."
    return f"{text} For one year in one cell, the mean map is as good a guess as that year's."


YEAR_COLUMNS |= {"erosive_share": float, "r_factor_30min": float}


@dataclass(frozen=True)
class Assessment:
    cells: Layers
    area: pd.DataFrame
    at_stations: pd.DataFrame
    year_skill: pd.DataFrame
    skill_statement: str
    about: dict[str, Any]


def read_station_tables(means: str | list[str], years: str | list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Without gauges, a rule's inputs are empty lists, and the tables have no rows."""

    def read(path: str | list[str], columns: dict[str, type]) -> pd.DataFrame:
        if not path:
            return pd.DataFrame(columns=list(columns)).astype(columns)
        return pd.read_csv(str(path), usecols=list(columns), dtype=columns, keep_default_na=False, na_values=[""])

    return read(means, STATION_COLUMNS), read(years, YEAR_COLUMNS)


def assess_map(
    grid: Grid,
    about: Mapping[str, Any],
    annual: Mapping[int, Callable[[], Layers]],
    mean_years: Collection[int],
    stations: pd.DataFrame,
    station_years: pd.DataFrame,
) -> Assessment:
    """`about` is that of the 30-minute map, and `annual` reads each year's storm statistics."""
    settings, to_basis = Erosivity(**about["erosivity"]), about["from_mean"]
    levels = _station_levels(stations, station_years, mean_years)
    # The stations' peaks are known for hours, so they are less sure on any other step.
    step_error = usual_conversion(about["step_minutes"], settings).error - usual_conversion(60, settings).error
    levels = replace(levels, peaks_error=np.hypot(levels.peaks_error, step_error))
    years = _MapYears.of((annual[year]() for year in mean_years), settings.min_year_share)
    uncertainty = _map_uncertainty(grid, years, levels, to_basis)
    area = pd.DataFrame([{"scope": "area", **uncertainty.area}, {"scope": "cell", **uncertainty.median_cell}])
    for position, column in enumerate(("r_factor", "low", "high"), start=4):
        area.insert(position, f"{column}_30min", to_basis * area[column])

    pairs = _paired_years(grid, annual, to_basis, settings.min_year_share, stations, station_years)
    method = about["settings"]
    follows_gauges = bool(method.get("follow_gauges") or method.get("guards", {}).get("anchor"))
    skill = year_skill(pairs).assign(independent=not follows_gauges)
    own = {
        **both_bases(about),
        "range": RANGE_OF_RECORDER,
        "stations": uncertainty.stations,
        "stations_over_map": None if np.isnan(uncertainty.station_ratio) else uncertainty.station_ratio,
        "follows_gauges": follows_gauges,
        "notes": list(_notes(uncertainty, f"{about['product']}/{about['method']}")),
    }
    kept = {key: value for key, value in about.items() if key not in ("basis_minutes", "grid", "units")}
    statement = skill_statement(skill, follows_gauges)
    return Assessment(uncertainty.cells, area, _pattern(pairs, mean_years), skill, statement, kept | own)


def _notes(uncertainty: _Uncertainty, run: str) -> Iterator[str]:
    if np.isnan(uncertainty.area["r_factor"]):
        return
    if not uncertainty.stations:
        yield (
            f"No gauge on the map of {run} has a nearly complete year with erosive rain, so its level is unchecked "
            "and its range is very wide. Add such gauges to narrow it."
        )
    elif abs(np.log(uncertainty.station_ratio)) > np.log(FAR_OFF_FACTOR):
        yield (
            f"R at the stations is {uncertainty.station_ratio:.2f} times that of the map of {run}, so the map lies "
            "near one end of its range. Check its method before you use it."
        )
