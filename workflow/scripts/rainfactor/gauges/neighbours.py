"""Spatial quality control: a gauge's reports checked against its neighbours'.

`nearest_neighbours` chooses them for every such check, also the radar's and the generator's. `flag_totals` finds
single totals that are too high or too low, and `flag_outages` weeks without a row in which the neighbours had rain.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from rainfactor.config.methods import Following
from rainfactor.core.record import Flag, GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.core.windows import HALF_DAY_MINUTES
from rainfactor.core.wording import some_of
from rainfactor.gauges.outages import Days, is_contradicted, stretches_without_rows
from rainfactor.gauges.quality_control import blanked, runs_of
from rainfactor.geostatistics.distance import distances_km, unit_vectors

FARTHEST_KM = 200
NEIGHBOURS_OF_A_SILENCE, NEIGHBOURS_OF_A_TOTAL, FEWEST_NEIGHBOURS = 4, 5, 3
SOUND, LONE, TOO_HIGH, TOO_LOW = range(4)
FLAGS = ("sound", "not spread", "too high", "too low")
# Gauges do not drizzle through a dry season as products do, so a wider season can show how the two agree.
SEASON_MARGIN_DAYS = 60
UNUSUAL_FROM_WET_SHARE = 0.25
# Both bits, so that cross-validation can take the neighbours' flag back and ask fewer of them.
CONTRADICTED = Flag.OUTAGE | Flag.INFERRED_DRY

Rows = tuple[tuple[int, int], ...]  # runs, as their first row and the row after their last


def nearest_neighbours(
    apart_km: np.ndarray, station: int, among: np.ndarray | None = None, within_km: float = np.inf
) -> np.ndarray:
    """The indices of the other stations, nearest first. `apart_km` is the station's distance from each."""
    others = np.arange(len(apart_km)) if among is None else among
    others = others[(others != station) & (apart_km[others] <= within_km)]
    return others[apart_km[others].argsort(kind="stable")]


def flag_totals(
    gauge_mm: np.ndarray,
    split_mm: np.ndarray,
    product_mm: np.ndarray,
    station: int,
    apart_km: np.ndarray,
    window_minutes: int,
    settings: Following,
) -> np.ndarray:
    """One station's totals that neither the product nor the neighbours bear out, as indices of `FLAGS`.

    A total's excess is what it has above `evidence_factor` times the most rain at its five nearest reporting gauges,
    or in the product at any of them. Real showers do fall on one gauge alone, so a total with an excess above
    `lone_mm` is only kept from spreading, and one above `faulty_mm` is set aside. A dry report is set aside where the
    product and at least three neighbours all have `missed_mm`.

    Parameters
    ----------
    gauge_mm, product_mm : (stations, windows), NaN where unknown
    split_mm : the largest report that reaches into each window from another
    station : the row to check
    apart_km : its distance from each station
    window_minutes : the settings' depths are for 12 hours, and grow with the root of the length
    """
    near = nearest_neighbours(apart_km, station, within_km=FARTHEST_KM)
    scale, report_mm = np.sqrt(window_minutes / HALF_DAY_MINUTES), np.maximum(gauge_mm[station], split_mm[station])
    flag = np.zeros(len(report_mm), np.uint8)

    def reporting(windows: np.ndarray) -> np.ndarray:
        known = ~np.isnan(gauge_mm[np.ix_(near, windows)])
        return known & (known.cumsum(axis=0) <= NEIGHBOURS_OF_A_TOTAL)

    high = np.flatnonzero(report_mm > scale * min(settings.lone_mm, settings.faulty_mm))
    own_mm = np.fmax.reduce(product_mm[station, (high + np.array([[-1], [0], [1]])).clip(0, len(report_mm) - 1)])
    seen_mm = [layer[np.ix_(near, high)] for layer in (gauge_mm, split_mm, product_mm)]
    most_mm = np.fmax(own_mm, np.max(seen_mm, axis=(0, 1), where=reporting(high), initial=0))
    excess_mm = (report_mm[high] - settings.evidence_factor * most_mm) / scale
    flag[high] = np.select([excess_mm > settings.faulty_mm, excess_mm > settings.lone_mm], [TOO_HIGH, LONE])

    dry = np.flatnonzero((report_mm == 0) & (product_mm[station] >= scale * settings.missed_mm))
    asked = reporting(dry)
    least_mm = np.min(gauge_mm[np.ix_(near, dry)], axis=0, where=asked, initial=np.inf)
    flag[dry[(asked.sum(axis=0) >= FEWEST_NEIGHBOURS) & (least_mm >= scale * settings.missed_mm)]] = TOO_LOW
    return flag


class SilenceCheck:
    """Judges each station's weeks without a row, by any choice of neighbours. Stations go by their index."""

    def __init__(self, stations: Sequence[Station], record_of: Callable[[str], GaugeRecord]) -> None:
        self._stations, self._record_of = stations, record_of
        self._places = unit_vectors(*np.array([(station.lon, station.lat) for station in stations]).reshape(-1, 2).T)
        self._days = cache(lambda index: Days.of(self.record(index)))
        self._silences = cache(self._find_silences)

    def record(self, index: int) -> GaugeRecord:
        """As it was before any neighbour judged it."""
        record = self._record_of(self._stations[index].id)
        if not (judged := record.flag == CONTRADICTED).any():
            return record
        flag = np.where(judged, np.uint8(Flag.INFERRED_DRY), record.flag)
        return replace(record, depth_mm=np.where(judged, 0, record.depth_mm), flag=flag)

    def stored(self, index: int) -> Rows:
        """The outages that the given record already has."""
        firsts, stops = runs_of(self._record_of(self._stations[index].id).flag == CONTRADICTED)
        return tuple(zip(firsts.tolist(), stops.tolist(), strict=True))

    def outages(self, index: int, among: np.ndarray | None = None) -> tuple[Rows, list[np.datetime64]]:
        """The silences in which neighbours had rain; and the first day of each unusual one that none can judge."""
        if not (silences := self._silences(index)):
            return (), []
        km, own = distances_km(self._places, self._places[[index]])[:, 0], self._days(index)
        near = nearest_neighbours(km, index, among, FARTHEST_KM).tolist()
        outages, unjudged = [], []
        for rows, days in silences:
            around_mm = _mean_of_nearest(map(self._days, near), own, days)
            if around_mm is None:
                unjudged += [np.datetime64(own.first + days.start, "D")] * _is_usually_wet(own, days)
            elif is_contradicted(own, around_mm, days, SEASON_MARGIN_DAYS):
                outages.append((int(rows.start), int(rows.stop)))
        return tuple(outages), unjudged

    def _find_silences(self, index: int) -> list[tuple[slice, slice]]:
        """As rows, and as days."""
        record = self.record(index)
        return [(rows, self._days(index).inside(record[rows])) for rows in stretches_without_rows(record)]


def with_outages(record: GaugeRecord, outages: Rows) -> GaugeRecord:
    rows = np.zeros(len(record), bool)
    for first, stop in outages:
        rows[first:stop] = True
    return blanked(record, rows, CONTRADICTED)


def flag_outages(stations: Sequence[Station], records: dict[str, GaugeRecord]) -> list[str]:
    """Those in which the neighbours had rain become missing in `records`. Returns notes."""
    check, outages, unjudged = SilenceCheck(stations, records.__getitem__), [], []
    for index, station in enumerate(stations):
        rows, first_days = check.outages(index)
        if rows:
            record = records[station.id] = with_outages(check.record(index), rows)
            outages.append(f"{station.id} ({record.minutes[record.flag == CONTRADICTED].sum() / DAY_MINUTES:.0f} days)")
        unjudged += [f"{station.id} (first from {day})" for day in first_days[:1]]
    notes = [f"Weeks without a row are missing, since the neighbours had rain, at {some_of(outages)}."] * bool(outages)
    if unjudged:
        notes.append(
            f"Four weeks or more have no row, and no neighbour can judge them, at {some_of(unjudged)}. They "
            "count as dry unless a product has rain then. If the gauge was out, name those days in `exclude`."
        )
    return notes


def _mean_of_nearest(neighbours: Iterable[Days], own: Days, days: slice) -> np.ndarray | None:
    """On each of the station's days, of the nearest that cover most of those in question. None if none does."""
    aligned = (other.on(own) for other in neighbours)
    chosen = list(islice((mm for mm in aligned if np.isfinite(mm[days]).mean() > 0.5), NEIGHBOURS_OF_A_SILENCE))
    if not chosen:
        return None
    count = np.isfinite(chosen).sum(axis=0)
    return np.where(count > 0, np.nansum(chosen, axis=0) / np.maximum(count, 1), np.nan)


def _is_usually_wet(own: Days, days: slice) -> bool:
    same_season = own.depth_mm[own.season_around(days, 0)]
    return not len(same_season) or bool(np.mean(same_season > 0) > UNUSUAL_FROM_WET_SHARE)
