"""The best estimate on a grid, over the area and its zones, and at the stations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rainfactor.best.estimate import BestEstimate, Prediction, Range
from rainfactor.best.evidence import Evidence, Sites, known_mean
from rainfactor.core.grid import Grid
from rainfactor.core.wording import counted, some_of, spans
from rainfactor.erosivity.areas import cell_areas_km2, polygon_areas
from rainfactor.erosivity.layers import BASIS_MINUTES, R_UNITS
from rainfactor.erosivity.trend import find_break, find_trend

AREA = "area"
SI_PER_US = 17.02  # MJ mm ha-1 h-1 in a hundred foot-tonf inches an acre and hour
BASIS = {
    "basis_minutes": BASIS_MINUTES,
    "range": "low to high is where recording gauges would put R over the same place and years, with 95 % chance",
}
UNITS = {
    "r_factor, low, high": R_UNITS,
    "r_factor_us": "hundreds of ft tonf in ac-1 h-1 yr-1",
    "trend_*": "% of the mean R a decade (Sen's slope, with its 95 % interval and Mann–Kendall's p)",
    "break_*": "the first year and size of the likeliest step, with Pettitt's p",
}
SERIES_COLUMNS = ["year", *Range._fields, "sources", "r_factor_us"]
ZONE_COLUMNS = ["zone", *Range._fields, "trend_pct_per_decade", "trend_low", "trend_high", "trend_p"]
ZONE_COLUMNS += ["break_year", "break_pct", "break_p", "r_factor_us", "mapped_km2", "mapped_share"]
STATION_COLUMNS = ["station", "lon", "lat", "years", "source", "gauge_r", "map_r", "doubted"]
CELLS_PER_BLOCK, CELLS_OF_A_ZONE = 8192, 400
FEW_STATIONS, FEW_YEARS = 5, 10
WHOLE_ZONE_SHARE = 0.9


@dataclass(frozen=True)
class BestMaps:
    """`mean` is (3, rows, columns) and `annual` (3, years, rows, columns), with `Range`'s bands first."""

    mean: np.ndarray
    annual: np.ndarray
    precipitation_mm: np.ndarray


def map_estimate(
    estimate: BestEstimate | None, years: int, inside: np.ndarray, cells: Callable[[np.ndarray], Sites]
) -> BestMaps:
    """`cells` gives the sites of flat indices. Without an estimate, all is NaN."""
    mean, annual, rain_mm = (np.full((*lead, inside.size), np.nan, np.float32) for lead in ((3,), (3, years), ()))
    flat = np.flatnonzero(inside)
    for first in range(0, len(flat), CELLS_PER_BLOCK) if estimate else ():
        assert estimate
        block = flat[first : first + CELLS_PER_BLOCK]
        predicted = estimate.at(sites := cells(block))
        mean[:, block], rain_mm[block] = predicted.mean(estimate.evidence.in_mean), estimate.precipitation_mm(sites)
        annual[:, :, block] = np.transpose(predicted.each_year(), (0, 2, 1))
    return BestMaps(*(values.reshape(*values.shape[:-1], *inside.shape) for values in (mean, annual, rain_mm)))


class Zones:
    """The whole area and then each polygon, as weights on the cells that are `mapped`."""

    def __init__(self, grid: Grid, mapped: np.ndarray, polygons: Mapping[str, Any]) -> None:
        self.cells, self.km2 = {AREA: np.flatnonzero(mapped)}, {AREA: cell_areas_km2(grid)[mapped]}
        self.mapped_share = {AREA: 1.0}
        areas = polygon_areas(grid, polygons) if polygons else None
        for row, name in enumerate(polygons):
            assert areas
            km2, name = (
                areas.overlap_km2[[row]].toarray()[0] * mapped.ravel(),
                f"{name} (zone)" if name == AREA else name,
            )
            self.cells[name], self.km2[name] = np.flatnonzero(km2), km2[km2 > 0]
            self.mapped_share[name] = min(km2.sum() / areas.whole_km2[row], 1)

    def mean(self, name: str, maps: np.ndarray) -> np.ndarray:
        """Of (…, rows, columns), by area. NaN for a zone that is off the map."""
        flat, km2 = maps.reshape(*maps.shape[:-2], -1), self.km2[name]
        return flat[..., self.cells[name]] @ (km2 / km2.sum()) if len(km2) else np.full(maps.shape[:-2], np.nan)

    def notes(self) -> Iterator[str]:
        if partial := [
            f"{name} ({share:.0%})" for name, share in self.mapped_share.items() if share < WHOLE_ZONE_SHARE
        ]:
            yield f"The best map covers only part of these zones, and their R is of that part: {some_of(partial)}."


def over_zones(
    estimate: BestEstimate, maps: BestMaps, zones: Zones, cells: Callable[[np.ndarray], Sites]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The area's series, and a row for each zone."""
    evidence, rows, predicted = estimate.evidence, [], {}
    for name, flat in zones.cells.items():
        row = {"zone": name, "mapped_km2": zones.km2[name].sum(), "mapped_share": zones.mapped_share[name]}
        if len(flat):
            sample, weights = _sample(zones.km2[name] * maps.mean[0].ravel()[flat])
            predicted[name] = estimate.over(cells(flat[sample]), weights, zones.mean(name, maps.annual[0]))
            row |= _summary(predicted[name], evidence)
        rows.append(row)
    years = {band: values[0] for band, values in predicted[AREA].each_year()._asdict().items()}
    series = pd.DataFrame({"year": evidence.years, **years, "sources": evidence.sources()})
    series, table = (frame.assign(r_factor_us=frame.r_factor / SI_PER_US) for frame in (series, pd.DataFrame(rows)))
    return series, table.reindex(columns=ZONE_COLUMNS)


def station_table(estimate: BestEstimate) -> pd.DataFrame:
    """Each station's mean over its own years, beside the estimate for them, which has seen that station."""
    own = estimate.evidence[estimate.evidence.has_r]
    known, doubted = ~np.isnan(own.r_factor), estimate.doubted[estimate.evidence.has_r]
    source = np.where(own.estimated_share > 0, "estimated", "measured")
    means = known_mean(own.r_factor), estimate.at(own.sites).mean(known).r_factor
    columns = (
        own.stations,
        own.sites.lon,
        own.sites.lat,
        known.sum(axis=1),
        source,
        *means,
        doubted,
    )
    return pd.DataFrame(dict(zip(STATION_COLUMNS, columns, strict=True)))


def cautions(estimate: BestEstimate, maps: BestMaps, grid: Grid) -> Iterator[str]:
    """What a user must know before signing the map."""
    evidence = estimate.evidence
    for row in np.flatnonzero(estimate.doubted):
        own = evidence[np.array([row])]
        station, what = own.stations[0], "R" if own.has_r[0] else "precipitation"
        if own.has_r[0]:
            ratio = np.nansum(own.r_factor) / estimate.at(own.sites).annual[~np.isnan(own.r_factor)].sum()
        else:
            ratio = known_mean(own.precipitation_mm)[0] / estimate.precipitation_mm(own.sites)[0]
        yield (
            f"Station {station} has {ratio:.1f} times the {what} that the other stations give, so the best map weighs "
            "it down. Check its record. If it is sound, add a covariate that explains it."
        )
    own = evidence[evidence.has_r]
    *cells, on_grid = grid.cells_of(own.sites.lon, own.sites.lat)
    lon, lat = (degrees[tuple(cells)] for degrees in grid.lon_lat())
    mapped, means = (
        estimate.at(replace(own.sites, lon=lon, lat=lat)).mean(~np.isnan(own.r_factor)),
        known_mean(own.r_factor),
    )
    if (beyond := ((means < mapped.low) | (means > mapped.high)) & on_grid & ~estimate.doubted[evidence.has_r]).any():
        yield (
            f"The own R of {some_of(own.stations[beyond].tolist())} lies outside the range of its cell, since the "
            "best map takes it for the chance of a few storms. Near such a gauge, see its R in best/stations.csv too."
        )
    if (stations := int(evidence.has_r.sum())) < FEW_STATIONS:
        factor = np.nanmedian(maps.mean[2] / maps.mean[0])
        yield (
            f"The best map rests on {counted(stations, 'gauge')}, so it knows little of the pattern: R in a typical "
            f"cell may be {factor:.1f} times as high, and that range is itself mostly assumed. Add gauges."
        )
    if (years := int(evidence.in_mean.sum())) < FEW_YEARS:
        yield f"The best map is the mean of {counted(years, 'year')}. A climate needs twenty or more."
    if gaps := set(range(evidence.years[0], evidence.years[-1])) - set(evidence.years.tolist()):
        yield f"The best map lacks {spans(gaps)}, where no gauge or product is complete by erosivity.min_year_share."
    for name, values in evidence.sites.covariates.items():
        if np.isnan(values).all():
            yield f"The covariate {name} has no value at any station, so it has no weight."


def _sample(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Enough of a zone's cells to tell how their errors add up, with weights that sum to 1."""
    if len(weights) <= CELLS_OF_A_ZONE:
        return np.arange(len(weights)), weights / weights.sum()
    steps = (np.arange(CELLS_OF_A_ZONE) + np.random.default_rng(0).random(CELLS_OF_A_ZONE)) / CELLS_OF_A_ZONE
    cells, count = np.unique(np.searchsorted(weights.cumsum() / weights.sum(), steps), return_counts=True)
    return cells, count / CELLS_OF_A_ZONE


def _summary(predicted: Prediction, evidence: Evidence) -> dict[str, float]:
    row = {band: float(values[0]) for band, values in predicted.mean(evidence.in_mean)._asdict().items()}
    years, annual = evidence.years[evidence.in_mean], predicted.annual[:, evidence.in_mean]
    trend, pct_per_decade = find_trend(years, annual), 1000 / row["r_factor"]
    slopes = pct_per_decade * np.concatenate([trend.slope_per_year, trend.low_per_year, trend.high_per_year])
    row |= dict(zip(("trend_pct_per_decade", "trend_low", "trend_high"), slopes, strict=True))
    if step := find_break(years, annual[0]):
        row |= {"break_year": step.year, "break_pct": step.change_pct, "break_p": step.p_value}
    return row | {"trend_p": trend.p_value[0]}
