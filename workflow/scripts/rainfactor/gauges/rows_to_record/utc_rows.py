"""Step 1: a station's rows on the UTC clock, sorted, and each of them once. Times are minutes since 1970."""

from typing import NamedTuple

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.gauges.rows_to_record.history import FAULTS_TOLERATED, MAX_FAULTY_SHARE, History, clock_text
from rainfactor.readers.dates import UndecidedError
from rainfactor.readers.gauges.reports import Mark, Reports

MAX_REPORT_MINUTES = 31 * DAY_MINUTES
EQUAL_WITHIN_MM = 1e-6


class Rows(NamedTuple):
    """`minutes` is a report's stated length, or 0."""

    time: np.ndarray
    minutes: np.ndarray
    depth_mm: np.ndarray
    flag: np.ndarray

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(*(column[rows] for column in self))


def _without_duplicates(rows: Rows) -> Rows:
    """Sorted. Equal reports count once, an empty one yields to a value, and differing ones become missing."""
    if (np.diff(rows.time) > 0).all():
        return rows
    rows = rows.take(np.lexsort((rows.flag, rows.depth_mm, rows.minutes, rows.time)))
    firsts = np.flatnonzero(np.append(True, (np.diff(rows.time) != 0) | (np.diff(rows.minutes) != 0)))
    kept = rows.take(firsts)
    conflict = np.fmax.reduceat(rows.depth_mm, firsts) - kept.depth_mm > EQUAL_WITHIN_MM
    kept.depth_mm[conflict], kept.flag[conflict] = np.nan, Flag.CONFLICT
    return kept


def in_utc(part: Reports, settings: GaugeFormat, offset_hours: float | None, history: History) -> Rows:
    """In UTC, without the rows that have no time, and with impossible values flagged."""
    time = _utc_minutes(part, settings, offset_hours)
    dated = ~np.isnan(time)
    if not dated.all() and dated.any():
        nearest = np.flatnonzero(dated)[(np.cumsum(dated) - 1).clip(min=0)]
        history.count("impossible_date", time[nearest[~dated]])
    minutes = np.full(len(part), round((settings.interval_hours or 0) * 60.0), float)
    if part.minutes is not None:
        minutes = np.where(np.isnan(part.minutes), minutes, part.minutes)
        measured = (minutes > 0) & (minutes <= MAX_REPORT_MINUTES)
        if (lost := dated & ~measured & (part.depth_mm > 0)).any():
            history.count("no_length", time[lost])
            history.notes.append(
                f"{part.place(lost.argmax())}: the report has no usable length in hours; {lost.sum()} such rows are "
                "left out. Fill it in, or set interval_hours."
            )
        dated &= measured
    faults = {"negative": part.depth_mm < 0, "fill_value": part.mark == Mark.FILL}
    for kind, rows in faults.items():
        if (rows := rows & dated).any():
            history.count(kind, time[rows])
            history.notes.append(
                f"{part.place(rows.argmax())}: station {part.station_id} has a {kind.removesuffix('_value')} value; "
                f"{rows.sum()} such are read as missing."
            )
    history.count("unreadable", time[dated & (part.mark == Mark.UNREADABLE)])
    impossible = faults["negative"] | (part.mark >= Mark.FILL)
    flag = (impossible * np.uint8(Flag.IMPOSSIBLE)) | ((part.mark == Mark.TRACE) * np.uint8(Flag.TRACE))
    depth_mm = np.where(impossible, np.nan, part.depth_mm)
    return Rows(time[dated].astype(np.int64), minutes[dated].astype(np.int64), depth_mm[dated], flag[dated])


def _utc_minutes(part: Reports, settings: GaugeFormat, offset_hours: float | None) -> np.ndarray:
    if offset_hours is None and settings.time_zone:
        import pandas as pd  # slow to import, and few files need it

        local = pd.to_datetime(part.time, unit="m")
        utc = local.tz_localize(settings.time_zone, ambiguous=np.ones(len(local), bool), nonexistent="shift_forward")
        ahead = (local - utc.tz_convert(None)).total_seconds().to_numpy() / 60
        return np.where(part.in_utc, part.time, part.time - np.round(ahead))
    offset_hours = settings.utc_offset_hours if offset_hours is None else offset_hours
    if offset_hours is None and part.layout == "rp5.ru archive":
        remedy = "Set utc_offset_hours (3 for Moscow time) or time_zone in the config."
        raise UndecidedError(part.file, "rp5.ru archives are in local time, and do not say which", remedy)
    return np.where(part.in_utc, part.time, part.time - round((offset_hours or 0) * 60))


def each_once(rows: Rows, first: Reports, history: History) -> Rows:
    distinct = _without_duplicates(rows)
    conflicts = distinct.time[distinct.flag == Flag.CONFLICT]
    if len(conflicts) > max(FAULTS_TOLERATED, MAX_FAULTY_SHARE * len(distinct.time)):
        problem = f"{len(conflicts)} of its {len(distinct.time)} times have rows with different values"
        raise InputError(first.file, problem, "Check that the columns of the station and the hour are recognised.")
    if len(conflicts):
        history.notes.append(
            f"{first.file}: station {first.station_id} has conflicting duplicates at {len(conflicts)} times, first at "
            f"{clock_text(conflicts[0])} UTC. They are read as missing; keep one value of each."
        )
    return distinct
