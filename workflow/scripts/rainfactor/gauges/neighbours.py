"""Weeks without a row, in a table of wet readings, judged by the gauges nearby. No product is needed."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from rainfactor.core.record import Flag, GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.core.wording import some_of
from rainfactor.gauges.outages import Days, is_contradicted, stretches_without_rows
from rainfactor.gauges.quality_control import blanked, runs_of
from rainfactor.geostatistics.distance import distances_km, unit_vectors

MOST_NEIGHBOURS, FARTHEST_KM = 4, 200
# Gauges do not drizzle through a dry season as products do, so a wider season can show how the two agree.
SEASON_MARGIN_DAYS = 60
UNUSUAL_FROM_WET_SHARE = 0.25
# Both bits, so that cross-validation can take the neighbours' verdict back and ask fewer of them.
CONTRADICTED = Flag.OUTAGE | Flag.INFERRED_DRY

Rows = tuple[tuple[int, int], ...]  # runs, as their first row and the row after their last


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

    def outages(self, index: int, among: Collection[int]) -> tuple[Rows, list[np.datetime64]]:
        """The silences in which neighbours had rain; and the first day of each unusual one that none can judge."""
        if not (silences := self._silences(index)):
            return (), []
        km, own = distances_km(self._places, self._places[[index]])[:, 0], self._days(index)
        near = sorted((other for other in among if other != index and km[other] <= FARTHEST_KM), key=km.__getitem__)
        outages, unjudged = [], []
        for rows, days in silences:
            witness_mm = _mean_of_nearest(map(self._days, near), own, days)
            if witness_mm is None:
                unjudged += [np.datetime64(own.first + days.start, "D")] * _is_usually_wet(own, days)
            elif is_contradicted(own, witness_mm, days, SEASON_MARGIN_DAYS):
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


def judge_silences(stations: Sequence[Station], records: dict[str, GaugeRecord]) -> list[str]:
    """Those in which the neighbours had rain become missing in `records`. Returns notes."""
    check, outages, unjudged = SilenceCheck(stations, records.__getitem__), [], []
    for index, station in enumerate(stations):
        rows, first_days = check.outages(index, range(len(stations)))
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
    chosen = list(islice((mm for mm in aligned if np.isfinite(mm[days]).mean() > 0.5), MOST_NEIGHBOURS))
    if not chosen:
        return None
    count = np.isfinite(chosen).sum(axis=0)
    return np.where(count > 0, np.nansum(chosen, axis=0) / np.maximum(count, 1), np.nan)


def _is_usually_wet(own: Days, days: slice) -> bool:
    same_season = own.depth_mm[own.season_around(days, 0)]
    return not len(same_season) or bool(np.mean(same_season > 0) > UNUSUAL_FROM_WET_SHARE)
