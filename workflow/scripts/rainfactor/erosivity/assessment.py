"""All that the stations say about one map: its range, its pattern and its single years."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.grid import Grid
from rainfactor.erosivity.agreement import paired_years, pattern, skill_statement, station_levels, year_skill
from rainfactor.erosivity.basis import RANGE_OF_RECORDER, both_bases
from rainfactor.erosivity.conversion import usual_conversion
from rainfactor.erosivity.products import Layers
from rainfactor.erosivity.uncertainty import MapYears, Uncertainty, map_uncertainty

STATION_COLUMNS = {"station": str, "name": str, "lon": float, "lat": float, "peaks_error": float}
YEAR_COLUMNS = {"station": str, "year": int, "source": str, "complete": bool}
YEAR_COLUMNS |= {"erosive_share": float, "r_factor_30min": float}
FAR_OFF_FACTOR = 1.5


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
    levels = station_levels(stations, station_years, mean_years)
    # The stations' peaks are known for hours, so they are less sure on any other step.
    step_error = usual_conversion(about["step_minutes"], settings).error - usual_conversion(60, settings).error
    levels = replace(levels, peaks_error=np.hypot(levels.peaks_error, step_error))
    years = MapYears.of((annual[year]() for year in mean_years), settings.min_year_share)
    uncertainty = map_uncertainty(grid, years, levels, to_basis)
    area = pd.DataFrame([{"scope": "area", **uncertainty.area}, {"scope": "cell", **uncertainty.median_cell}])
    for position, column in enumerate(("r_factor", "low", "high"), start=4):
        area.insert(position, f"{column}_30min", to_basis * area[column])

    pairs = paired_years(grid, annual, to_basis, settings.min_year_share, stations, station_years)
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
    return Assessment(uncertainty.cells, area, pattern(pairs, mean_years), skill, statement, kept | own)


def _notes(uncertainty: Uncertainty, run: str) -> Iterator[str]:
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
