"""From a station's rows to totals over UTC intervals that do not overlap. Times are minutes since 1970."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, minutes_of, month_of
from rainfactor.core.wording import clock_text
from rainfactor.gauges.quality_control import FAULTS_TOLERATED, MAX_FAULTY_SHARE, History
from rainfactor.gauges.schedules import Period, commonest, reading_times
from rainfactor.readers.gauges.reports import Mark, Reports, Site, origins_text
from rainfactor.readers.gauges.times import utc_ends

MAX_REPORT_MINUTES = 31 * DAY_MINUTES
EQUAL_WITHIN_MM = 1e-6
FAULTS = {"negative": "a negative value", "fill_value": "a fill value", "rejected": "a value that its provider rejects"}
FLAG_OF_MARK = np.array([0, Flag.TRACE, Flag.INFERRED_DRY, Flag.ACCUMULATED, *[Flag.IMPOSSIBLE] * 3], np.uint8)
# Clocks go back on a Sunday night in one of these months, counted from 0. Day 3 since 1970 was a Sunday.
SUNDAY, NIGHT_UNTIL_MINUTES, AUTUMN_MONTHS = 3, 240, (1, 2, 3, 8, 9, 10)
TELL_ROWS_APART = (
    "If a column holds the hour, minute or station, name it in columns.hour, columns.minute or columns.station. "
    "If it holds other quantities too, choose the rain with only_rows. "
    "If the rows are single tips of a bucket, set repeated_times: sum."
)

LONGEST_DRY_SILENCE_DAYS = 330
LISTS_DRY_FROM_ROWS, LISTS_DRY_FROM_SHARE = 20, 0.9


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
    time, lengths, notes, origins = utc_ends(part, settings, listed)
    history.origins[part.file] = origins_text(part.origins | origins)
    history.notes += notes
    dated = ~np.isnan(time)
    if not dated.all() and dated.any():
        nearest = np.flatnonzero(dated)[(np.cumsum(dated) - 1).clip(min=0)]
        history.count("impossible_date", time[nearest[~dated]])
    minutes = np.full(len(part), round((settings.interval_hours or 0) * 60.0), float)
    if lengths is not None:
        minutes = np.where(np.isnan(lengths), minutes, lengths)
        if (blank := np.isnan(lengths) & (minutes == 0) & (part.depth_mm == 0)).any() and (lengths > 0).any():
            minutes[blank] = commonest(lengths[lengths > 0])  # some providers give a length only with rain
        longest = np.where(
            part.has_starts & (part.depth_mm == 0), LONGEST_DRY_SILENCE_DAYS * DAY_MINUTES, MAX_REPORT_MINUTES
        )
        measured = (minutes > 0) & (minutes <= longest)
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


def on_schedule(rows: Rows, periods: Sequence[Period], absent_rows: str | None) -> GaugeRecord:
    """Each report covers the time since the previous reading. Rain between terms is a reading too; a zero is not.

    A reading without a row is `dry` or `missing`; with None, dry except in years that list their dry readings.
    """
    readings = reading_times(periods, int(rows.time[0]), int(rows.time[-1]))
    stray = readings[np.searchsorted(readings, rows.time).clip(max=len(readings) - 1)] != rows.time
    if stray.any():
        rows, readings = _with_rows_between_readings(rows, readings, stray, periods, absent_rows == "missing")
    ends = readings.astype("datetime64[m]")
    at = np.searchsorted(readings, rows.time)
    if absent_rows == "missing" or not len(at):
        return GaugeRecord(ends[at - 1], ends[at], rows.depth_mm, rows.flag)
    depth_mm, flag = np.zeros(len(ends) - 1), np.full(len(ends) - 1, Flag.INFERRED_DRY, np.uint8)
    absent = np.diff(at) - 1
    unread = np.repeat(np.diff(rows.time) > LONGEST_DRY_SILENCE_DAYS * DAY_MINUTES, absent + 1)
    between = slice(at[0], at[-1])
    depth_mm[between][unread], flag[between][unread] = np.nan, Flag.OUTAGE
    kept = np.zeros(len(depth_mm), bool)
    kept[between] = True if absent_rows == "dry" else ~np.repeat(_lists_dry(rows, absent)[:-1], absent + 1)
    depth_mm[at - 1], flag[at - 1], kept[at - 1] = rows.depth_mm, rows.flag, True
    return GaugeRecord(ends[:-1], ends[1:], depth_mm, flag)[kept]


def _with_rows_between_readings(
    rows: Rows, readings: np.ndarray, stray: np.ndarray, periods: Sequence[Period], lists_dry: bool
) -> tuple[Rows, np.ndarray]:
    """The rows that count, and the readings with theirs among them.

    A logger may add rows between its usual ones while it rains. They are no strays, and their zeros are measured.
    """
    period = (np.searchsorted([period.start for period in periods], rows.time, side="right") - 1).clip(min=0)
    by_logger = stray & np.array([period.is_recording for period in periods])[period] & lists_dry
    usual = np.append(readings, rows.time[-1])[np.searchsorted(readings, rows.time)]
    added = by_logger & np.isin(usual, rows.time) & ~np.isnan(rows.depth_mm)
    faulty = rows.flag & (Flag.IMPOSSIBLE | Flag.CONFLICT) > 0
    off_schedule = stray & ~added & ((rows.depth_mm > 0) | faulty)
    real = added | off_schedule
    readings = np.insert(readings, np.searchsorted(readings, rows.time[real]), rows.time[real])
    return rows._replace(flag=rows.flag | off_schedule * np.uint8(Flag.OFF_SCHEDULE)).take(real | ~stray), readings


def _lists_dry(rows: Rows, absent: np.ndarray) -> np.ndarray:
    """Whether each row's year writes out its dry readings: then nearly every zero has a next row."""
    zero = np.append(rows.depth_mm[:-1] == 0, False)
    if np.count_nonzero(zero) < LISTS_DRY_FROM_ROWS:
        return np.zeros(len(zero), bool)
    year = (rows.time - 1).astype("datetime64[m]").astype("datetime64[Y]").astype(int)
    year -= year[0]
    zeros, followed = np.bincount(year, zero), np.bincount(year, zero & np.append(absent == 0, False))
    # A run of zeros in a file of wet rows is no listing of the year's dry readings.
    listing = (zeros >= LISTS_DRY_FROM_ROWS) & (followed >= LISTS_DRY_FROM_SHARE * zeros)
    gaps = np.bincount(year, np.append(absent > 0, False))
    return (listing & (gaps <= (1 - LISTS_DRY_FROM_SHARE) * np.bincount(year)))[year]


def of_stated_length(rows: Rows) -> GaugeRecord:
    end = rows.time.astype("datetime64[m]")
    return GaugeRecord(end - rows.minutes.astype("timedelta64[m]"), end, rows.depth_mm, rows.flag)


def with_dry_gaps(record: GaugeRecord) -> GaugeRecord:
    """The time between reports as dry readings of the commonest length, for a table of wet reports."""
    starts, stops = minutes_of(record.end[:-1]), minutes_of(record.start[1:])
    gaps = stops - starts <= LONGEST_DRY_SILENCE_DAYS * DAY_MINUTES
    return joined([record, _dry_steps(starts[gaps], stops[gaps], commonest(record.minutes), Flag.INFERRED_DRY)])


def with_dry_spells_in_steps(record: GaugeRecord) -> GaugeRecord:
    """One row for a long dry spell, as reports of the usual length of the wet ones. Only so does it fill windows."""
    if not (record.depth_mm > 0).any():
        return record
    step = commonest(record.minutes[record.depth_mm > 0])
    long = (record.depth_mm == 0) & (record.minutes > step + 60 * (step == DAY_MINUTES))
    return joined([record[~long], _dry_steps(minutes_of(record.start[long]), minutes_of(record.end[long]), step, 0)])


def _dry_steps(starts: np.ndarray, stops: np.ndarray, step: int, flag: int) -> GaugeRecord:
    counts = -((starts - stops) // step)
    start = np.repeat(starts - (np.cumsum(counts) - counts) * step, counts) + np.arange(counts.sum()) * step
    end = np.minimum(start + step, np.repeat(stops, counts))
    flags = np.full(len(start), flag, np.uint8)
    return GaugeRecord(start.astype("datetime64[m]"), end.astype("datetime64[m]"), np.zeros(len(end)), flags)


def with_accumulations(record: GaugeRecord, first: Reports, history: History) -> GaugeRecord:
    """Each total that is flagged as accumulated covers the time since the last known reading.

    Flagged rows without rain just before it are the readings that were missed. With none missed, its start is unknown.
    """
    flagged = record.flag & Flag.ACCUMULATED > 0
    if not flagged.any():
        return record
    missed = np.isnan(record.depth_mm) | (flagged & (record.depth_mm == 0) & np.append(flagged[1:], False))
    known = np.flatnonzero(~missed)
    start, depth_mm, kept = record.start.copy(), np.where(missed, np.nan, record.depth_mm), np.ones(len(record), bool)
    unknown, is_long = [], record.minutes > commonest(record.minutes) + 60
    for place in np.flatnonzero(flagged[known]):
        row, before = known[place], known[place - 1] if place else -1
        since = record.end[before] if place else record.start[0]
        if since < start[row] and minutes_of(record.end[row]) - minutes_of(since) <= MAX_REPORT_MINUTES:
            start[row], kept[before + 1 : row] = since, False
        elif not is_long[row]:  # a longer one has its length stated
            depth_mm[row] = np.nan
            unknown.append(row)
    if unknown:
        history.count("no_length", minutes_of(record.end[unknown]))
        history.notes.append(
            f"{first.file}: {len(unknown)} totals of station {first.station_id} are flagged as accumulated, first at "
            f"{clock_text(minutes_of(record.end[unknown[0]]))} UTC, but no gap of up to 31 days shows since when. They "
            "are read as missing. Empty the cells that they cover, or call their code good in `flags`."
        )
    return GaugeRecord(start, record.end, depth_mm, record.flag)[kept]


def joined(records: Sequence[GaugeRecord]) -> GaugeRecord:
    """Sorted by end, with any overlaps left in."""
    fields = ("start", "end", "depth_mm", "flag")
    record = GaugeRecord(*(np.concatenate([getattr(part, name) for part in records]) for name in fields))
    return record[np.argsort(record.end, kind="stable")]


def without_overlaps(record: GaugeRecord) -> GaugeRecord:
    """Of overlapping totals, sorted by end, those that cover most time with measurements; the finer on a tie."""
    start, end = minutes_of(record.start), minutes_of(record.end)
    earliest_ahead = np.minimum.accumulate(start[::-1])[::-1]
    clashes = earliest_ahead[1:] < end[:-1]
    if not clashes.any():
        return record
    rows = np.flatnonzero(np.append(clashes, False) | np.append(False, clashes))
    trust = np.where(np.isnan(record.depth_mm), 0, np.where(record.flag & Flag.INFERRED_DRY, 0.1, 1))
    worth = (record.minutes * trust + 1e-3)[rows].tolist()
    before = np.searchsorted(end[rows], start[rows], side="right").tolist()
    best = [0.0]
    for own, earlier in zip(worth, before, strict=True):
        best.append(max(best[-1], best[earlier] + own))
    kept = np.ones(len(record), bool)
    kept[rows] = False
    count = len(rows)
    while count:
        taken = best[count] > best[count - 1] + 1e-6
        kept[rows[count - 1]] = taken
        count = before[count - 1] if taken else count - 1
    return record[kept]
