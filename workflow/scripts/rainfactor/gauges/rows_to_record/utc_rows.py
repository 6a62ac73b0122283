"""Step 1: a station's rows on the UTC clock, sorted, and each of them once. Times are minutes since 1970."""

from typing import NamedTuple

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag
from rainfactor.core.timeline import DAY_MINUTES, month_of
from rainfactor.gauges.rows_to_record.history import FAULTS_TOLERATED, MAX_FAULTY_SHARE, History, clock_text
from rainfactor.readers.gauges.clock import utc_ends
from rainfactor.readers.gauges.reports import Mark, Reports, Site

MAX_REPORT_MINUTES = 31 * DAY_MINUTES
EQUAL_WITHIN_MM = 1e-6
FAULTS = {"negative": "a negative value", "fill_value": "a fill value", "rejected": "a value that its provider rejects"}
FLAG_OF_MARK = np.array([0, Flag.TRACE, Flag.INFERRED_DRY, *[Flag.IMPOSSIBLE] * 3], np.uint8)
# Clocks go back on a Sunday night in one of these months, counted from 0. Day 3 since 1970 was a Sunday.
SUNDAY, NIGHT_UNTIL_MINUTES, AUTUMN_MONTHS = 3, 240, (1, 2, 3, 8, 9, 10)
TELL_ROWS_APART = (
    "If a column holds the hour or the station, name it in columns.hour or columns.station. "
    "If the rows are single tips of a bucket, set repeated_times: sum."
)


class Rows(NamedTuple):
    """`minutes` is a report's stated length, or 0."""

    time: np.ndarray
    minutes: np.ndarray
    depth_mm: np.ndarray
    flag: np.ndarray

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(*(column[rows] for column in self))


def in_utc(part: Reports, settings: GaugeFormat, listed: Site, history: History) -> Rows:
    """One file's rows, without those that have no time, and with impossible values flagged."""
    time, lengths, notes = utc_ends(part, settings, listed)
    history.notes += notes
    dated = ~np.isnan(time)
    if not dated.all() and dated.any():
        nearest = np.flatnonzero(dated)[(np.cumsum(dated) - 1).clip(min=0)]
        history.count("impossible_date", time[nearest[~dated]])
    minutes = np.full(len(part), round((settings.interval_hours or 0) * 60.0), float)
    if lengths is not None:
        minutes = np.where(np.isnan(lengths), minutes, lengths)
        measured = (minutes > 0) & (minutes <= MAX_REPORT_MINUTES)
        if (lost := dated & ~measured & (part.depth_mm > 0)).any():
            history.count("no_length", time[lost])
            history.notes.append(
                f"{part.place(lost.argmax())}: the report has no usable length in hours; {lost.sum()} such rows are "
                "left out. Fill it in, or set interval_hours."
            )
        dated &= measured
    negative = part.depth_mm < 0
    depth_mm, flag = part.depth_mm.copy(), FLAG_OF_MARK[part.mark]
    if negative.any() or part.mark.any():
        _count_faults(part, time, dated, history)
        depth_mm[negative], flag[negative] = np.nan, Flag.IMPOSSIBLE
    rows = Rows(time, minutes.astype(np.int64), depth_mm, flag)
    return _by_minute(rows if dated.all() else rows.take(dated), part, settings, history)


def each_once(rows: Rows, first: Reports, history: History) -> Rows:
    """The rows of all of a station's files."""
    distinct = _without_duplicates(rows)
    conflicts = distinct.time[distinct.flag == Flag.CONFLICT]
    if not len(conflicts):
        return distinct
    # In a table whose hour is not recognised, the dry days agree and all wet ones conflict.
    mostly_repeats = len(rows.time) >= 3 * len(distinct.time) and len(conflicts) > np.sum(distinct.depth_mm > 0)
    if mostly_repeats or len(conflicts) > max(FAULTS_TOLERATED, MAX_FAULTY_SHARE * len(distinct.time)):
        problem = f"{len(conflicts)} of its {len(distinct.time)} times have rows with different values"
        raise InputError(first.file, problem, TELL_ROWS_APART)
    history.notes.append(
        f"{first.file}: station {first.station_id} has conflicting duplicates at {len(conflicts)} times, first at "
        f"{clock_text(conflicts[0])} UTC. They are read as missing; keep one value of each. {TELL_ROWS_APART}"
    )
    return distinct


def _count_faults(part: Reports, time: np.ndarray, dated: np.ndarray, history: History) -> None:
    faults = part.depth_mm < 0, part.mark == Mark.FILL, part.mark == Mark.REJECTED
    for (kind, words), rows in zip(FAULTS.items(), faults, strict=True):
        if (rows := rows & dated).any():
            history.count(kind, time[rows])
            history.notes.append(
                f"{part.place(rows.argmax())}: station {part.station_id} has {words}; {rows.sum()} such are read as "
                "missing."
            )
    history.count("unreadable", time[dated & (part.mark == Mark.UNREADABLE)])
    history.count("presumed_dry", time[dated & (part.mark == Mark.PRESUMED_DRY)])


def _by_minute(rows: Rows, part: Reports, settings: GaugeFormat, history: History) -> Rows:
    """Reports some seconds apart are no duplicates: within a minute they add up, as repeated times do if asked."""
    minute = np.round(rows.time).astype(np.int64)
    if (np.diff(minute) > 0).all():
        return rows._replace(time=minute)
    if settings.repeated_times == "once":
        _note_repeats(rows, part, settings, history)
        if rows.minutes.any() or (minute == rows.time).all():
            return rows._replace(time=minute)
        rows = _without_duplicates(rows)
    rows = rows.take(np.lexsort((rows.time, rows.minutes, np.round(rows.time))))
    rows = rows._replace(time=np.round(rows.time).astype(np.int64))
    firsts = _firsts(rows)
    if settings.gauge_accumulated:
        return rows.take(np.append(firsts[1:], len(rows.time)) - 1)
    sums = np.add.reduceat(rows.depth_mm, firsts).round(6), np.bitwise_or.reduceat(rows.flag, firsts)
    return Rows(rows.time[firsts], rows.minutes[firsts], *sums)


def _note_repeats(rows: Rows, part: Reports, settings: GaugeFormat, history: History) -> None:
    """Of repeated times that may be no copies."""
    times, counts = np.unique(part.time, return_counts=True, equal_nan=False)
    repeated = times[counts > 1]
    if not len(repeated) or len(repeated) > len(times) / 2:
        return
    day, clock = np.divmod(repeated.astype(np.int64), DAY_MINUTES)
    in_autumn = np.isin(month_of(day.astype("datetime64[D]")), AUTUMN_MONTHS)
    follows_zone = settings.time_zone or part.clock.zone is not None or part.in_utc.any()
    place = part.place(int(np.argmax(part.time == repeated[0])))
    if (in_autumn & (day % 7 == SUNDAY) & (clock <= NIGHT_UNTIL_MINUTES)).all():
        if not (follows_zone or rows.minutes.max() >= NIGHT_UNTIL_MINUTES):
            history.notes.append(f"{place}: the time repeats as clocks do when summer time ends. If so, set time_zone.")
    elif part.wet_only_is_guessed:
        history.notes.append(
            f"{place}: {len(repeated)} times have several rows, and equal ones count once. If each row is a tip of a "
            "bucket, set repeated_times: sum."
        )


def _firsts(rows: Rows) -> np.ndarray:
    """Where each time and length begins, in sorted rows."""
    return np.flatnonzero(np.append(True, (np.diff(rows.time) != 0) | (np.diff(rows.minutes) != 0)))


def _without_duplicates(rows: Rows) -> Rows:
    """Sorted. Equal reports count once, an empty one yields to a value, and differing ones become missing."""
    if (np.diff(rows.time) > 0).all():
        return rows
    rows = rows.take(np.lexsort((rows.flag, rows.depth_mm, rows.minutes, rows.time)))
    firsts = _firsts(rows)
    kept = rows.take(firsts)
    conflict = np.fmax.reduceat(rows.depth_mm, firsts) - kept.depth_mm > EQUAL_WITHIN_MM
    kept.depth_mm[conflict], kept.flag[conflict] = np.nan, Flag.CONFLICT
    return kept
