"""A map against R at the stations: its pattern, and its skill in single years. All R is on the 30-minute basis."""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from rainfactor.core.grid import Grid
from rainfactor.erosivity.layers import counted_share
from rainfactor.erosivity.products import Layers
from rainfactor.erosivity.uncertainty import StationLevels

USABLE_SHARE = 0.8  # a station's year with gaps still says something of its level, scaled up for them
FEWEST_YEARS, FEWEST_PAIRS, FEWEST_STATIONS = 3, 8, 3
LEAST_SHARE_OF_MEAN = 0.05  # so that a year without a storm misses by a finite factor
SKILFUL_CORRELATION = 0.5
SKILL_COLUMNS = ["source", "scope", "stations", "years", "correlation", "error_factor", "error_factor_of_mean"]


def paired_years(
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


def pattern(pairs: pd.DataFrame, years: Collection[int]) -> pd.DataFrame:
    """Each station's mean and its cell's, over the same years."""
    firsts = {column: (column, "first") for column in ("name", "lon", "lat")}
    means = {column: (column, "mean") for column in ("gauge_r", "map_r")}
    by_station = pairs[pairs.year.isin(years)].groupby("station", sort=False)
    # "estimated" sorts first, so one estimated year gives the station that label.
    return by_station.agg(**firsts, source=("source", "min"), years=("year", "size"), **means).reset_index()


def station_levels(stations: pd.DataFrame, station_years: pd.DataFrame, years: Collection[int]) -> StationLevels:
    """Over the map's years or, if no station has any of them, over the stations' own."""
    usable = station_years[station_years.complete | (station_years.erosive_share >= USABLE_SHARE)]
    usable = usable[usable.year.isin(years)] if usable.year.isin(years).any() else usable
    whole_r = usable.r_factor_30min / usable.erosive_share.where(~usable.complete, 1)
    by_station = usable.assign(whole_r=whole_r, measured=usable.source == "measured").groupby("station")
    levels = by_station.agg(level=("whole_r", "mean"), count=("year", "size"), measured=("measured", "all"))
    levels = levels.join(stations.set_index("station"))
    lon, lat, r_factor, count, error = levels[["lon", "lat", "level", "count", "peaks_error"]].to_numpy(float).T
    return StationLevels(lon, lat, r_factor, count, levels.measured.to_numpy(bool), error)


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
