"""Everything that a method learns at one station."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rainfactor.calibration import guards
from rainfactor.calibration.pairing import WET_MM, Pairs, pair, pair_intervals, pair_reports, share_of_time_paired
from rainfactor.calibration.quantile_mapping import (
    SHORT_RECORD_BLEND,
    apply_table,
    blend_split,
    choose_blend,
    fit_erosive_table,
    fit_table,
)
from rainfactor.calibration.training import Training, UnusableStation, borrow, wet_pairs
from rainfactor.core.record import Station
from rainfactor.core.timeline import SEASONS, Series
from rainfactor.core.windows import outlier_limit_mm

ANY_RAIN_MM = 1e-6
FEWEST_WET_PAIRS = 3

Outlier = tuple[str, str, float, float]  # `gauge` or `product`, the window's end, its total and its limit in mm


@dataclass(frozen=True)
class StationFit:
    """`arrays` holds what the method uses of: `typical` (season, 2, levels), `tables/{year}` of a moving window,
    `blend`, `daily`, `transfer`, `envelope`, and `peaks/…`, the evidence on peaks."""

    station: Station
    arrays: dict[str, np.ndarray]
    lenders: list[str]
    seasons_from_whole_year: list[str]
    time_paired: float
    raster_to_point_ratio: float
    outliers: Sequence[Outlier] = ()

    def tables(self, year: int | None) -> np.ndarray:
        """`typical` serves without a moving window, and for a window that pokes out of the record's years."""
        return self.arrays.get(f"tables/{year}", self.arrays["typical"])


def fit_station(station: Station, training: Training, table_years: Sequence[int] = ()) -> StationFit:
    """`table_years` are those that a moving window makes tables for."""
    method, site, own = training.method, training.site(station.id), training.pairs(station.id)
    if site is None or own is None:
        raise UnusableStation(
            "the product has no series at it: it is in no point CSV or, without those, off the rasters"
        )
    if not len(own):
        windows = training.archive.windows_of(method)
        raise UnusableStation(f"in the training years, no reports pair with the product in windows of {windows}")
    record, series = site
    fitter = _TableFitter(own, training, training.neighbours(station))
    arrays = {"typical": fitter.seasonal(lambda pairs: pairs)}
    if method.moving_window_years:
        for year in table_years:
            arrays[f"tables/{year}"] = fitter.around(year, method.moving_window_years).astype(np.float32)
    if method.blend == "fitted":
        arrays["blend"] = np.array(fitter.blend())
    if method.guards.daily:
        arrays["daily"] = guards.fit_daily_table(pair_intervals(record, series, training.archive.windows.days))
    if method.has_annual_guards:
        totals = guards.annual_totals(pair_reports(record, series))
        arrays |= {"transfer": guards.fit_transfer_table(totals), "envelope": guards.fit_envelope(totals)}
    on_raster, is_robust = training.archive.on_raster(station.id), method.mapping == "erosive"
    if method.peaks == "fitted":
        from rainfactor.calibration.disaggregation import peak_evidence  # only this setting pays for importing numba

        arrays |= peak_evidence(station, record, series, on_raster, arrays["typical"], training)
    return StationFit(
        station,
        arrays,
        sorted(fitter.lenders),
        [season for season in SEASONS if season in fitter.seasons_from_whole_year],
        share_of_time_paired(record, method.pairing),
        _ratio_to(own, on_raster),
        _outliers(pair(record, series, method.pairing, training.archive.windows), on_raster) if is_robust else (),
    )


def fit_stations(training: Training, table_years: Sequence[int] = ()) -> tuple[list[StationFit], dict[str, str]]:
    """The fits of the archive's stations, and the reason for each that has none."""
    fits, unusable = [], {}
    for station in training.archive.stations:
        try:
            fits.append(fit_station(station, training, table_years))
        except UnusableStation as reason:
            unusable[station.id] = str(reason)
    return fits, unusable


class _TableFitter:
    """Seasonal tables from a choice of pairs, recording what had to be borrowed."""

    def __init__(self, own: Pairs, training: Training, neighbours: list[str]) -> None:
        self.own, self.training, self.method, self.neighbours = own, training, training.method, neighbours
        self.lenders: set[str] = set()
        self.seasons_from_whole_year: set[str] = set()

    def seasonal(self, choose: Callable[[Pairs], Pairs]) -> np.ndarray:
        if self.method.mapping != "erosive":
            return np.array([self._documented(choose, season) for season in range(len(SEASONS))])
        pairs = self._usable(self._sample(choose, WET_MM))
        self.seasons_from_whole_year |= {name for season, name in enumerate(SEASONS) if season not in pairs.season}
        return np.array([fit_erosive_table(pairs, season, self.method) for season in range(len(SEASONS))])

    def around(self, year: int, reach_years: int) -> np.ndarray:
        """A year beyond the record takes the window of the record's nearest year."""
        if (distance := np.abs(self.own.year - year)).min() > reach_years:
            year = self.own.year[distance.argmin()]
        try:
            return self.seasonal(lambda pairs: pairs[np.abs(pairs.year - year) <= reach_years])
        except UnusableStation:
            return self.seasonal(lambda pairs: pairs)

    def blend(self) -> float:
        split = blend_split(self.own)
        scored = self.own[self.own.start >= split]
        try:
            tables = self.seasonal(lambda pairs: pairs[pairs.end <= split])
        except UnusableStation:
            return SHORT_RECORD_BLEND
        return choose_blend(scored, _mapped(tables, scored.product_mm, scored.season, self.method.mapping))

    def _documented(self, choose: Callable[[Pairs], Pairs], season: int) -> np.ndarray:
        pairs = self._sample(lambda pairs: choose(pairs[pairs.season == season]), ANY_RAIN_MM)
        if wet_pairs(pairs, ANY_RAIN_MM) < self.method.min_wet_pairs:
            self.seasons_from_whole_year.add(SEASONS[season])
            pairs = self._usable(self._sample(choose, ANY_RAIN_MM))
        return fit_table(pairs.product_mm, pairs.gauge_mm, self.method)

    def _sample(self, choose: Callable[[Pairs], Pairs], wet_mm: float) -> Pairs:
        def offers() -> Iterator[tuple[str, Pairs]]:
            for neighbour in self.neighbours:
                if pairs := self.training.pairs(neighbour):
                    yield neighbour, choose(pairs)

        pairs, lenders = borrow(choose(self.own), offers(), self.method.min_wet_pairs, wet_mm)
        self.lenders.update(lenders)
        return pairs

    @staticmethod
    def _usable(pairs: Pairs) -> Pairs:
        if (found := wet_pairs(pairs, ANY_RAIN_MM)) < FEWEST_WET_PAIRS:
            raise UnusableStation(f"gauge and product are wet together {found} times, its neighbours' included")
        return pairs


def _mapped(tables: np.ndarray, totals_mm: np.ndarray, season: np.ndarray, mapping: str) -> np.ndarray:
    return np.choose(season, [apply_table(table, totals_mm, mapping) for table in tables])


def _outliers(pairs: Pairs, on_raster: Series | None) -> list[Outlier]:
    """The windows whose weight the fit has bounded."""
    sides = [("gauge", pairs.gauge_mm), ("product", pairs.product_mm)]
    sides += [("product", on_raster.totals(pairs.start, pairs.end))] if on_raster else []
    found = {}
    for side, totals_mm in sides:
        limit_mm = outlier_limit_mm(totals_mm)
        for row in np.flatnonzero(totals_mm > limit_mm):
            found[side, row] = side, str(pairs.end[row]), float(totals_mm[row]), limit_mm
    return list(found.values())


def _ratio_to(pairs: Pairs, on_raster: Series | None) -> float:
    """The rasters' total at the station over that of the series which the tables were fitted on."""
    raster_mm = on_raster.totals(pairs.start, pairs.end) if on_raster is not None else np.full(len(pairs), np.nan)
    point_mm = pairs.product_mm[~np.isnan(raster_mm)].sum()
    return float(np.nansum(raster_mm) / point_mm) if point_mm > 0 else np.nan
