"""Step 3: from rows at times to totals over intervals. Times are minutes since 1970."""

from collections.abc import Sequence

import numpy as np

from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, minutes_of
from rainfactor.gauges.rows_to_record.reading_times import Period, reading_times
from rainfactor.gauges.rows_to_record.utc_rows import Rows

LONGEST_DRY_SILENCE_DAYS = 330
LISTS_DRY_FROM_ROWS, LISTS_DRY_FROM_SHARE = 20, 0.9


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
    step = int(np.bincount(record.minutes).argmax())
    starts, stops = minutes_of(record.end[:-1]), minutes_of(record.start[1:])
    counts = np.where(stops - starts > LONGEST_DRY_SILENCE_DAYS * DAY_MINUTES, 0, -((starts - stops) // step))
    start = np.repeat(starts - (np.cumsum(counts) - counts) * step, counts) + np.arange(counts.sum()) * step
    end = np.minimum(start + step, np.repeat(stops, counts))
    flag = np.full(len(start), Flag.INFERRED_DRY, np.uint8)
    return joined(
        [record, GaugeRecord(start.astype("datetime64[m]"), end.astype("datetime64[m]"), np.zeros(len(end)), flag)]
    )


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
