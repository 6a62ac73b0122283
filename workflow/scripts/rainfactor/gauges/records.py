"""One station's rows, from all its files, taken through the steps to its record."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rainfactor.config.gauges import GaugeFormat, StatedSchedule, Stretch, rain_units
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, minutes_of
from rainfactor.core.wording import clock_text
from rainfactor.gauges import intervals
from rainfactor.gauges.intervals import MAX_REPORT_MINUTES, Rows, each_once, in_utc
from rainfactor.gauges.quality_control import (
    FAULTS_TOLERATED,
    MAX_FAULTY_SHARE,
    History,
    screened,
    without_wet_only_years,
)
from rainfactor.gauges.schedules import (
    RECORDING_BELOW_MINUTES,
    NoScheduleError,
    Period,
    infer_schedule,
    overlaid,
    step_of_dry_rows,
)
from rainfactor.readers.gauges import running_totals
from rainfactor.readers.gauges.files import lists_wet_rows
from rainfactor.readers.gauges.reports import Reports, Site

MAX_READINGS = 60_000_000
FOREVER = 10**10
DIFFERENCES_TOLERATED = 5
STATE_THE_SCHEDULE = "Set schedule or interval_hours in the config."


def make_record(
    parts: Sequence[Reports], settings: GaugeFormat, listed: Site, default_minutes: int | None
) -> tuple[GaugeRecord, History]:
    """`listed` has the station's own clock, if the list gives one. An `InputError` makes the station unusable."""
    history = History(columns=list(dict.fromkeys(map(_column_text, parts))))
    records = []
    for alike in _by_kind(parts, settings):
        files, first = [in_utc(part, settings, listed, history) for part in alike], alike[0]
        rows = Rows(*map(np.concatenate, zip(*files, strict=True)))
        if len(rows.time):
            _refuse_other_gauges(files, alike)
            rows = each_once(rows, first, history)
            hourly = _without_special_reports(rows, first, settings, history)
            if settings.gauge_accumulated and hourly is rows:
                record = _of_counter(rows, first, settings, default_minutes, history)
            else:
                record = _of_reports(hourly, first, settings, default_minutes, history)
            records.append(_rates_as_depths(record, first))
    if not records:
        raise InputError(parts[0].file, "it has no report with a time and a length", "Restore it, or leave it out.")
    record = records[0] if len(records) == 1 else _apart(intervals.joined(records), parts[0], history)
    record = screened(record, parts[0], settings, history)
    for stretch in settings.exclude:
        if stretch.covers(parts[0].station_id):
            start, stop = _limits(stretch)
            record = record[(minutes_of(record.end) <= start) | (minutes_of(record.start) >= stop)]
    if np.isnan(record.depth_mm).all():
        raise InputError(
            parts[0].file, "it has no usable value", " ".join(history.notes) or "Restore it, or leave it out."
        )
    record = without_wet_only_years(record, parts[0], history)
    history.schedule.sort()
    return record, history


def _refuse_other_gauges(files: Sequence[Rows], parts: Sequence[Reports]) -> None:
    """Files that give one id may still be different gauges, whose rain would cancel out as conflicting duplicates."""
    for (one, first), (other, second) in pairwise(zip(files, parts, strict=True)):
        if first.file == second.file or other.time.min(initial=FOREVER) > one.time.max(initial=-FOREVER):
            continue
        _, here, there = np.intersect1d(one.time, other.time, return_indices=True)
        both = np.array([one.depth_mm[here], other.depth_mm[there]])[:, one.minutes[here] == other.minutes[there]]
        wet = both.sum(axis=0) > 0
        differing = np.count_nonzero(wet & ~np.isclose(*both))
        if differing > max(DIFFERENCES_TOLERATED, 0.8 * wet.sum()):
            raise InputError(
                first.file,
                f"it gives station {first.station_id} other rain than {second.file} "
                f"at {differing} of {wet.sum()} wet times",
                f"If each file is a gauge of its own, set columns.precip_mm to '{first.column}' and give them "
                "different ids, or none. Otherwise leave one out.",
            )


def _without_special_reports(rows: Rows, first: Reports, settings: GaugeFormat, history: History) -> Rows:
    if settings.gauge_accumulated is False or rows.minutes.any() or _rate(first):
        return rows
    special, is_sure = running_totals.special_reports(rows.time, rows.depth_mm)
    if not special.any():
        return rows
    said = f"{first.file}: {special.sum()} rows of station {first.station_id} between its hourly ones"
    if not (is_sure or settings.gauge_accumulated):
        history.notes.append(f"{said} may hold the hour's rain so far, but count in full. {running_totals.REMEDY}")
        return rows
    history.notes.append(
        f"{said} hold the hour's rain so far, and are left out so that none counts twice. If each is a depth of its "
        "own, set accumulated: false."
    )
    return rows.take(~special)


def _by_kind(parts: Sequence[Reports], settings: GaugeFormat) -> list[list[Reports]]:
    """The files whose rows mean the same, and so can be read as one table."""
    kinds: dict[tuple[bool, bool, bool, float], list[Reports]] = {}
    for part in parts:
        has_lengths = part.minutes is not None or part.clock.marks == "date"
        kind = has_lengths, part.has_starts, part.wet_only and not settings.gauge_accumulated, _rate(part)
        kinds.setdefault(kind, []).append(part)
    return list(kinds.values())


def _rates_as_depths(record: GaugeRecord, first: Reports) -> GaugeRecord:
    return replace(record, depth_mm=record.depth_mm * record.minutes / _rate(first)) if _rate(first) else record


def _column_text(part: Reports) -> str:
    return part.column if part.units in (None, "mm") else f"{part.column} [{part.units}]"


def _rate(part: Reports) -> float:
    """The minutes that its values refer to, or 0 for depths."""
    return units.minutes if (units := rain_units(part.units or "")) else 0


def _of_counter(
    rows: Rows, first: Reports, settings: GaugeFormat, default_minutes: int | None, history: History
) -> GaugeRecord:
    try:
        since, depth_mm = running_totals.increments(rows.time, rows.depth_mm)
    except running_totals.NoCounterError as error:
        raise InputError(
            first.file, f"it is no running total: {error}", "Remove `accumulated` from the config."
        ) from None
    if settings.schedule or settings.interval_hours:
        history.notes.append("A running total's rises set their own lengths, not schedule or interval_hours.")
    history.columns = [f"{column}, a running total" for column in history.columns]
    known = ~np.isnan(depth_mm) & (rows.time - since <= MAX_REPORT_MINUTES)
    if lost := np.count_nonzero(~known & (rows.depth_mm > 0) & (rows.time > rows.time[0])):
        history.notes.append(
            f"{first.file}: the counter of station {first.station_id} leaps or restarts at {lost} readings, whose rain "
            "is not known."
        )
    if settings.absent_rows == "dry" or (not settings.absent_rows and lists_wet_rows(depth_mm[known] > 0)):
        tips = replace(first, wet_only=True, wet_only_is_guessed=True)
        read = ~np.isnan(rows.depth_mm)  # the counter also covers the rows in which it is not written
        return _of_reports(rows._replace(depth_mm=depth_mm).take(read), tips, settings, default_minutes, history)
    record = intervals.of_stated_length(Rows(rows.time, rows.time - since, depth_mm, rows.flag).take(known))
    if len(record):
        history.schedule.append((clock_text(rows.time[0] - 1)[:10], f"every {np.median(record.minutes):g} min"))
    return record


def _of_reports(
    rows: Rows, first: Reports, settings: GaugeFormat, default_minutes: int | None, history: History
) -> GaugeRecord:
    if settings.gauge_accumulated is None:
        _check_no_counter(rows, first, history)
    # A log of tips may have a zero every few hours, to show that it is alive.
    if (
        not (first.wet_only or rows.minutes.any())
        and step_of_dry_rows(rows.time, rows.depth_mm) >= RECORDING_BELOW_MINUTES
    ):
        first = replace(first, wet_only=True, wet_only_is_guessed=True)
    absent_rows = settings.absent_rows or (None if first.wet_only else "missing")
    stated = [entry for entry in settings.schedule if entry.covers(first.station_id)]
    if len(rows.time) == 1 and default_minutes and not (rows.minutes.any() or stated):
        rows = rows._replace(minutes=np.array([default_minutes]))
    if rows.minutes.any():
        _check_lengths(rows, first, settings)
        record = _apart(intervals.of_stated_length(rows), first, history)
        if stated:
            history.notes.append(f"{first.file}: its reports have their own lengths, so schedule is not applied.")
        if first.has_starts:
            record = intervals.with_dry_spells_in_steps(record)
        lengths = ", ".join(f"{minutes / 60:g}" for minutes in np.unique(record.minutes)[:6])
        history.schedule.append((clock_text(rows.time[0] - 1)[:10], f"reports of {lengths} h"))
        record = record if absent_rows == "missing" else intervals.with_dry_gaps(record)
    else:
        periods = _schedule(rows, first, stated, absent_rows != "missing")
        history.schedule += [(clock_text(period.start)[:10], period.label) for period in periods]
        record = intervals.on_schedule(rows, periods, absent_rows)
        _check_strays(record, first, history)
    if first.wet_only_is_guessed and not settings.absent_rows and (record.flag == Flag.INFERRED_DRY).any():
        history.notes.append(
            f"{first.file}: the table holds hardly a dry row, so readings without a row are taken as dry. "
            "If they are missing, set absent_rows: missing."
        )
    return intervals.with_accumulations(record, first, history)


def _check_no_counter(rows: Rows, first: Reports, history: History) -> None:
    if suspicion := running_totals.suspicion(rows.depth_mm):
        error = InputError(
            first.file,
            f"the values of station {first.station_id} hardly ever fall, as in a running total",
            running_totals.REMEDY,
        )
        if not running_totals.is_counter(rows.time, rows.depth_mm):
            remedy = (
                "They restart at no regular time. Give each step's own depth, or set accumulated: false if they are."
            )
            error = InputError(error.where, error.problem, remedy)
        if suspicion == "sure":
            raise error
        history.notes.append(str(error))


def _schedule(rows: Rows, first: Reports, stated: Sequence[StatedSchedule], wet_only: bool) -> list[Period]:
    begin, end = int(rows.time[0]), int(rows.time[-1])
    periods: list[Period] = []
    if not any(start <= begin and end < stop for start, stop in map(_limits, stated)):
        try:
            periods = infer_schedule(rows.time, rows.depth_mm, wet_only)
        except NoScheduleError as error:
            raise InputError(first.file, str(error), STATE_THE_SCHEDULE) from None
    for entry in stated:
        start, stop = _limits(entry)
        if start <= end and stop > begin:
            terms = tuple(sorted({round(hour * 60) % DAY_MINUTES for hour in entry.hours}))
            periods = overlaid(periods, Period(max(start, begin), terms), stop)
    periods = [period for period in periods if period.start <= end]
    if max(len(period.terms) for period in periods) * (end - begin) / DAY_MINUTES > MAX_READINGS:
        problem = (
            f"from {clock_text(begin)} to {clock_text(end)} is beyond the limit of {MAX_READINGS} readings a station"
        )
        raise InputError(first.file, problem, "Look for a mistyped year.")
    return periods


def _check_lengths(rows: Rows, first: Reports, settings: GaugeFormat) -> None:
    """Dates alone are taken for days, which the totals of pentads or months are not."""
    if len(rows.time) > FAULTS_TOLERATED / 2 and not settings.interval_hours and (rows.minutes == DAY_MINUTES).all():
        gaps_days = np.diff(rows.time) / DAY_MINUTES
        if gaps_days.min() >= 2 and gaps_days.max() - gaps_days.min() <= 3:
            problem = f"its dates are about {np.median(gaps_days):.0f} days apart, so its depths may not be daily"
            raise InputError(first.file, problem, "Give daily or finer reports, or set interval_hours.")


def _check_strays(record: GaugeRecord, first: Reports, history: History) -> None:
    strays = record.end[record.flag & Flag.OFF_SCHEDULE > 0]
    wet = np.count_nonzero(record.depth_mm > 0)
    if len(strays) > max(FAULTS_TOLERATED, MAX_FAULTY_SHARE * wet):
        problem = f"{len(strays)} of its {wet} wet reports, first at {strays[0]} UTC, are off its schedule"
        raise InputError(first.file, f"{problem} ({history.schedule[-1][1]})", STATE_THE_SCHEDULE)


def _apart(record: GaugeRecord, first: Reports, history: History) -> GaugeRecord:
    apart = intervals.without_overlaps(record)
    if lost := np.count_nonzero(record.depth_mm >= 0) - np.count_nonzero(apart.depth_mm >= 0):
        history.count("overlap", minutes_of(record.end[1:][record.start[1:] < record.end[:-1]]))
        history.notes.append(
            f"{first.file}: {lost} totals of station {first.station_id} overlap others and are "
            "left out, so that no rain counts twice."
        )
    return apart


def _limits(stretch: Stretch) -> tuple[int, int]:
    """The first minute, and the one after the last."""
    start = int(minutes_of(stretch.first_day)) if stretch.first_day else -FOREVER
    return start, int(minutes_of(stretch.last_day + datetime.timedelta(1))) if stretch.last_day else FOREVER
