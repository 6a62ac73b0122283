"""A product's series in any table that a gauge could come in, at any step: Giovanni's and Open-Meteo's among them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rainfactor.config.gauges import TableFormat
from rainfactor.config.units import SIZES
from rainfactor.core.errors import InputError
from rainfactor.core.record import Station
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.gauges import running_totals
from rainfactor.readers.gauges.clock import utc_ends
from rainfactor.readers.gauges.columns import minutes_in_name
from rainfactor.readers.gauges.files import read_gauge_file
from rainfactor.readers.gauges.ids import listed_as
from rainfactor.readers.gauges.reports import Mark, Reports, Site
from rainfactor.readers.gauges.stations import distances_km
from rainfactor.readers.sources import Source

# A table gives the centre of the cell, which for ERA5 may be 20 km from the place that was asked for.
NEAR_KM = 25


class PointSeries(NamedTuple):
    """A depth for each of `part`'s rows, over the step that `ends` then, in UTC minutes since 1970."""

    part: Reports
    step_minutes: int
    ends: np.ndarray
    depth_mm: np.ndarray


def read_series(source: Source, text: bytes, settings: TableFormat) -> tuple[list[PointSeries], list[str]]:
    """And notes. Of a file that holds both hours and days, only the finer table."""
    try:
        parts = read_gauge_file(source, settings, text)
        notes = [note for part in parts for note in part.notes]
        found = [_series(part, settings, notes) for part in [part for part in parts if len(part) > 1] or parts]
    except InputError as error:
        remedy = f"{error.remedy} A product's tables take their keys from its point_format."
        raise InputError(error.where, error.problem, remedy) from None
    if not found:
        raise InputError(source, "it holds no series", "Leave it out.")
    finest = min(series.step_minutes for series in found)
    kept = [series for series in found if series.step_minutes == finest]
    if others := {series.part.station_id for series in found} - {series.part.station_id for series in kept}:
        raise InputError(source, f"the step at {min(others)} is not {finest} minutes", "Give all stations one step.")
    return kept, list(dict.fromkeys(notes))


def at_gauges(found: Sequence[PointSeries], stations: Sequence[Station], notes: list[str]) -> list[str]:
    """An id for each series. One without its own is that of the gauge that its file is named after, or lies next to."""
    ids = [series.part.station_id for series in found]
    by_name = listed_as(ids, (station.id for station in stations))
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).reshape(-1, 2).T
    open_rows = [row for row, series in enumerate(found) if series.part.is_named_after_file and ids[row] not in by_name]
    pairs = [
        (km, ids[row], station.id)
        for row in open_rows
        for km, station in zip(distances_km(found[row].part.site, lon, lat).tolist(), stations, strict=True)
        if km <= NEAR_KM
    ]
    matches = dict(by_name)
    for km, own_id, station_id in sorted(pairs):
        if own_id not in matches and station_id not in matches.values():
            matches[own_id] = station_id
            notes.append(f"The series {own_id} is taken for gauge {station_id}, which is {km:.1f} km from its place.")
    if stations and (lost := [ids[row] for row in open_rows if ids[row] not in matches]):
        notes.append(
            f"No gauge is left within {NEAR_KM} km of the series {', '.join(lost)}. To use it, give it a file that is "
            "named after the gauge's id."
        )
    return [matches.get(own_id, own_id) for own_id in ids]


def _series(part: Reports, settings: TableFormat, notes: list[str]) -> PointSeries:
    if part.units is None:
        raise InputError(part.file, f"nothing states the units of '{part.column}'", "Set units, such as mm or mm/h.")
    rate_minutes = SIZES[part.units][1]
    if not (part.clock.marks or settings.time_marks):
        problem = "nothing states whether a time marks the start or the end of its step"
        raise InputError(part.file, problem, "Set time_marks to start, centre or end. IMERG's own times are starts.")
    if named := minutes_in_name(part.column):
        part = replace(part, minutes=np.full(len(part), float(named)))
    time, lengths, clock_notes = utc_ends(part, settings, Site())
    notes += clock_notes
    order = np.argsort(time, kind="stable")[: np.count_nonzero(~np.isnan(time))]
    part, ends = part.take(order), np.round(time[order]).astype(np.int64)
    step = _step(part, ends, None if lengths is None else lengths[order], settings)
    depth_mm = np.where(part.mark >= Mark.FILL, np.nan, part.depth_mm)
    if settings.gauge_accumulated:
        try:
            since, depth_mm = running_totals.increments(ends, depth_mm)
        except running_totals.NoCounterError as error:
            raise InputError(part.file, f"it is no running total: {error}", "Remove `accumulated`.") from None
        depth_mm = np.where(ends - since == step, depth_mm, np.nan)
    elif settings.gauge_accumulated is None and running_totals.suspicion(depth_mm):
        raise InputError(part.file, "its values hardly ever fall, as in a running total", running_totals.REMEDY)
    return PointSeries(part, step, ends, depth_mm * (step / rate_minutes if rate_minutes else 1))


def _step(part: Reports, ends: np.ndarray, lengths: np.ndarray | None, settings: TableFormat) -> int:
    gaps = np.diff(np.unique(ends))
    if lengths is not None and np.isfinite(lengths).any():
        step = np.nanmedian(lengths)
    elif settings.interval_hours or len(gaps):
        step = settings.interval_hours * 60 if settings.interval_hours else np.bincount(gaps.clip(max=10**5)).argmax()
    else:
        raise InputError(part.file, "one time does not tell the length of a step", "Set interval_hours.")
    if not 1 <= (step := round(step)) <= DAY_MINUTES or (len(gaps) > 1 and gaps.min() >= 28 * DAY_MINUTES):
        raise InputError(part.file, "its steps are longer than a day", "Give daily or finer values.")
    return step
