"""Weeks without a row, in a table of wet readings, judged by the gauges nearby. No product is needed."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice

import numpy as np

from rainfactor.core.record import Flag, GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.core.wording import some_of
from rainfactor.gauges.outages import Days, is_contradicted, stretches_without_rows
from rainfactor.gauges.quality_control import blanked
from rainfactor.geostatistics.distance import distances_km, unit_vectors

MOST_NEIGHBOURS, FARTHEST_KM = 4, 200
# Gauges do not drizzle through a dry season as products do, so a wider season can show how the two agree.
SEASON_MARGIN_DAYS = 60
UNUSUAL_FROM_WET_SHARE = 0.25


def judge_silences(stations: Sequence[Station], records: dict[str, GaugeRecord]) -> list[str]:
    """Those in which the neighbours had rain become missing in `records`. Returns notes."""
    as_read = dict(records)
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).reshape(-1, 2).T

    @cache
    def days_of(index: int) -> Days:
        return Days.of(as_read[stations[index].id])

    outages: list[str] = []
    unjudged: dict[str, str] = {}
    for index, station in enumerate(stations):
        record = as_read[station.id]
        if not (stretches := stretches_without_rows(record)):
            continue
        km = distances_km(unit_vectors(lon, lat), unit_vectors(station.lon, station.lat))[:, 0]
        near = [other for other in np.argsort(km).tolist() if other != index and km[other] <= FARTHEST_KM]
        own, outage = days_of(index), np.zeros(len(record), bool)
        for rows in stretches:
            days = own.inside(record[rows])
            witness_mm = _mean_of_nearest(map(days_of, near), own, days)
            if witness_mm is not None:
                outage[rows] = is_contradicted(own, witness_mm, days, SEASON_MARGIN_DAYS)
            elif _is_usually_wet(own, days):
                unjudged.setdefault(
                    station.id, f"{station.id} (first from {np.datetime64(own.first + days.start, 'D')})"
                )
        if outage.any():
            records[station.id] = blanked(record, outage, Flag.OUTAGE)
            outages.append(f"{station.id} ({record.minutes[outage].sum() / DAY_MINUTES:.0f} days)")
    notes = [f"Weeks without a row are missing, since the neighbours had rain, at {some_of(outages)}."] * bool(outages)
    if unjudged:
        notes.append(
            f"Four weeks or more have no row, and no neighbour can judge them, at {some_of(unjudged.values())}. They "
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
