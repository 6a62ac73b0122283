"""One station's rows, from all its files, made into its record."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rainfactor.config.gauges import GaugeFormat, StatedSchedule, Stretch
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, minutes_of, year_of
from rainfactor.gauges import intervals
from rainfactor.gauges.intervals import Rows
from rainfactor.gauges.schedule import NoScheduleError, Period, infer_schedule, overlaid
from rainfactor.gauges.screening import blanked, in_years_of_blank_dry_cells, without_impossible, without_stuck
from rainfactor.readers.dates import UndecidedError
from rainfactor.readers.gauges.reports import Mark, Reports

MAX_READINGS = 60_000_000
MAX_REPORT_MINUTES = 31 * DAY_MINUTES
FAULTS_TOLERATED, MAX_FAULTY_SHARE = 20, 0.3
FOREVER = 10**10
STATE_THE_SCHEDULE = "Set schedule or interval_hours in the config."


@dataclass
class History:
    """How a record was made. `schedule` has each period's first day and label; `findings` counts by year and kind."""

    schedule: list[tuple[str, str]] = field(default_factory=list)
    findings: dict[str, dict[str, int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def count(self, kind: str, time: np.ndarray) -> None:
        for year, count in Counter(year_of((time - 1).astype(np.int64).astype("datetime64[m]")).tolist()).items():
            found = self.findings.setdefault(str(year), {})
            found[kind] = found.get(kind, 0) + count


def assemble(
    parts: Sequence[Reports], settings: GaugeFormat, utc_offset_hours: float | None, default_minutes: int | None
) -> tuple[GaugeRecord, History]:
    """`utc_offset_hours` is the station's own, if the list gives one. An `InputError` makes the station unusable."""
    history = History()
    kinds: dict[tuple[bool, bool], list[Reports]] = {}
    for part in parts:
        kinds.setdefault((part.minutes is None, part.wet_only), []).append(part)
    records = []
    for alike in kinds.values():
        columns = zip(*(_rows(part, settings, utc_offset_hours, history) for part in alike), strict=True)
        rows = Rows(*map(np.concatenate, columns))
        if len(rows.time):
            records.append(_record(_distinct(rows, alike[0], history), alike[0], settings, default_minutes, history))
    if not records:
        raise InputError(parts[0].file, "it has no report with a time and a length", "Restore it, or leave it out.")
    record = _screened(_apart(intervals.joined(records), parts[0], history), parts[0], settings, history)
    for stretch in settings.exclude:
        if stretch.covers(parts[0].station_id):
            start, stop = _limits(stretch)
            record = record[(minutes_of(record.end) <= start) | (minutes_of(record.start) >= stop)]
    if np.isnan(record.depth_mm).all():
        raise InputError(
            parts[0].file, "it has no usable value", " ".join(history.notes) or "Restore it, or leave it out."
        )
    record = _without_wet_only_years(record, parts[0], history)
    history.schedule.sort()
    return record, history


def _rows(part: Reports, settings: GaugeFormat, offset_hours: float | None, history: History) -> Rows:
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


def _distinct(rows: Rows, first: Reports, history: History) -> Rows:
    distinct = intervals.without_duplicates(rows)
    conflicts = distinct.time[distinct.flag == Flag.CONFLICT]
    if len(conflicts) > max(FAULTS_TOLERATED, MAX_FAULTY_SHARE * len(distinct.time)):
        problem = f"{len(conflicts)} of its {len(distinct.time)} times have rows with different values"
        raise InputError(first.file, problem, "Check that the columns of the station and the hour are recognised.")
    if len(conflicts):
        history.notes.append(
            f"{first.file}: station {first.station_id} has conflicting duplicates at {len(conflicts)} times, first at "
            f"{_clock(conflicts[0])} UTC. They are read as missing; keep one value of each."
        )
    return distinct


def _record(
    rows: Rows, first: Reports, settings: GaugeFormat, default_minutes: int | None, history: History
) -> GaugeRecord:
    absent_rows = settings.absent_rows or (None if first.wet_only else "missing")
    stated = [entry for entry in settings.schedule if entry.covers(first.station_id)]
    if len(rows.time) == 1 and default_minutes and not (rows.minutes.any() or stated):
        rows = rows._replace(minutes=np.array([default_minutes]))
    if rows.minutes.any():
        _check_lengths(rows, first, settings)
        record = _apart(intervals.of_stated_length(rows), first, history)
        lengths = ", ".join(f"{minutes / 60:g}" for minutes in np.unique(record.minutes)[:6])
        history.schedule.append((_clock(rows.time[0] - 1)[:10], f"reports of {lengths} h"))
        record = record if absent_rows == "missing" else intervals.with_dry_gaps(record)
    else:
        periods = _schedule(rows, first, stated, absent_rows != "missing")
        history.schedule += [(_clock(period.start)[:10], period.label) for period in periods]
        record = intervals.on_schedule(rows, periods, absent_rows)
        _check_strays(record, first, history)
    inferred = np.count_nonzero(record.flag == Flag.INFERRED_DRY)
    if inferred and first.layout == "long table" and not settings.absent_rows:
        history.notes.append(
            f"{first.file}: the table holds no zero, so readings without a row are taken as dry. "
            "If they are missing, set absent_rows: missing."
        )
    return record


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
        problem = f"from {_clock(begin)} to {_clock(end)} is beyond the limit of {MAX_READINGS} readings a station"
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
    if len(apart) < len(record):
        history.count("overlap", minutes_of(record.end[1:][record.start[1:] < record.end[:-1]]))
        history.notes.append(
            f"{first.file}: {len(record) - len(apart)} totals of station {first.station_id} overlap others and are "
            "left out, so that no rain counts twice."
        )
    return apart


def _screened(record: GaugeRecord, first: Reports, settings: GaugeFormat, history: History) -> GaugeRecord:
    possible = without_impossible(record, settings.max_daily_mm)
    screened = without_stuck(possible, settings.stuck_readings)
    too_deep, stuck = possible.flag != record.flag, screened.flag != possible.flag
    history.count("impossible_depth", minutes_of(record.end[too_deep]))
    for rows, kind, key in (too_deep, "impossible", "max_daily_mm"), (stuck, "stuck", "stuck_readings"):
        if rows.any():
            row = rows.argmax()
            history.notes.append(
                f"{first.file}: station {first.station_id} has {rows.sum()} {kind} values, first "
                f"{record.depth_mm[row]:g} mm at {_clock(minutes_of(record.end[row]))} UTC. They are read as missing; "
                f"if they are real, change {key}."
            )
    if too_deep.sum() > max(FAULTS_TOLERATED, MAX_FAULTY_SHARE * np.count_nonzero(record.depth_mm > 0)):
        problem = f"{too_deep.sum()} depths are impossible, which suggests wrong units or a running total"
        raise InputError(first.file, problem, "Give each report's own depth in mm.")
    return screened


def _without_wet_only_years(record: GaugeRecord, first: Reports, history: History) -> GaugeRecord:
    unclear = in_years_of_blank_dry_cells(record)
    if not unclear.any():
        return record
    history.count("blank_may_be_dry", minutes_of(record.end[unclear]))
    years = np.unique(year_of(record.start[unclear]))
    error = InputError(
        first.file,
        f"in {len(years)} years from {years[0]}, station {first.station_id} has many empty or unreadable cells and "
        "hardly a zero, so dry cannot be told from missing, and those years are left out",
        "If an empty cell is dry, set dry_values: ['']; list any word for dry there too.",
    )
    record = blanked(record, unclear, 0)
    if np.isnan(record.depth_mm).all():
        raise error
    history.notes.append(str(error))
    return record


def _limits(stretch: Stretch) -> tuple[int, int]:
    """The first minute, and the one after the last."""
    start = int(minutes_of(stretch.first_day)) if stretch.first_day else -FOREVER
    return start, int(minutes_of(stretch.last_day + datetime.timedelta(1))) if stretch.last_day else FOREVER


def _clock(minutes: int) -> str:
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")
