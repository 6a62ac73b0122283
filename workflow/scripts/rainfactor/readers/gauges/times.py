"""A gauge table's times: as they are written, and as the UTC ends of reports. Times are minutes since 1970."""

import calendar
import re
import zoneinfo
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import TableFormat
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.core.wording import some_of
from rainfactor.readers.dates import (
    Times,
    UndecidedError,
    calendar_minutes,
    clock_minutes,
    minutes_ahead_of_utc,
    parse_times,
)
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.columns import START_WORD, TIME_ROLES, Roles, span_in_name
from rainfactor.readers.gauges.layouts import GaugeTable
from rainfactor.readers.gauges.reports import Reports, Site
from rainfactor.readers.tables import Table, distinct, number_of, numbers, words_of

MAX_BAD_DATE_SHARE = 0.1
BAD_DATES_TOLERATED = 5
ZONE_IN_NAME = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt) ?[+-]\d[\d:.]*|(?:utc|gmt|cet|mez|jst|aest|nzst)(?![a-z]))", re.IGNORECASE
)
LOCAL_IN_NAME = re.compile(r"local|lokal|(?<![a-z])l[sd]?t(?![a-z])|местн", re.IGNORECASE)
# Codes that Asia uses for other zones.
AMBIGUOUS_CODES = {"AST", "CST", "GST"}
STEADY_FROM_SHARE = 0.8
# No zone's clocks move by more than this.
SHIFT_MINUTES = 180
SPAN_MINUTES = {"seconds": 1 / 60, "minutes": 1, "hours": 60, "days": DAY_MINUTES}


def read_times(table: Table, roles: Roles, settings: TableFormat, notes: list[str]) -> tuple[Times, np.ndarray | None]:
    """The times as written, and each report's length in minutes where a column gives it or the report's start."""
    times = _moments(table, roles, settings, notes)
    if "start" in roles:
        own = {role: roles[key] for role, key in (("time", "start"), ("hour", "start_hour")) if key in roles}
        starts = _moments(table, own | {role: roles[role] for role in {"zone"} & roles.keys()}, settings, notes)
        return _ends_and_lengths(starts, times, roles["start"] == roles["time"], settings)
    name = table.names[roles["time"]] if "time" in roles else ""
    if not (settings.time_marks or times.dates_only) and any(map(START_WORD.fullmatch, words_of(name))):
        notes.append(
            f"{table.source}: each time in '{name}' is taken for the end of its report. "
            "If it is the start, set time_marks: start."
        )
    if "hours" not in roles:
        return times, None
    span = settings.length_units or span_in_name(table.names[roles["hours"]]) or "hours"
    return times, np.round(numbers(table.columns[roles["hours"]]) * SPAN_MINUTES[span])


def _moments(table: Table, roles: Roles, settings: TableFormat, notes: list[str]) -> Times:
    columns = {role: table.columns[roles[role]] for role in TIME_ROLES if role in roles}
    if "time" in columns:
        times = parse_times(columns["time"], table.source, settings.day_first)
    elif "year" in columns:
        days = calendar_minutes(*(numbers(columns[part]) for part in ("year", "month", "day")))
        times = Times(days, np.zeros(len(table), bool), dates_only=True)
    else:
        remedy = "Name it in the config, as in columns: {time: …}."
        raise InputError(table.source, f"no column of {table.listing} is the time", remedy)
    if "hour" in columns and (times.dates_only or _all_at_midnight(times.minutes)):
        minutes, in_utc = _times_of_day(columns["hour"])
        minutes += times.minutes + (numbers(columns["minute"]) if "minute" in columns else 0)
        times = Times(minutes, times.in_utc | in_utc | (table.keys[roles["hour"]] in providers.IN_UTC), False)
    elif settings.reading_hour != 24 and len(table) > 1 and _all_at_midnight(times.minutes):
        times = replace(times, dates_only=not times.in_utc.any())  # as spreadsheets write dates
    if not times.dates_only:
        if named := ZONE_IN_NAME.search(" ".join(table.names[roles[role]] for role in columns)):
            times = _shifted_to_utc(times, np.full(len(table), minutes_ahead_of_utc(named[0])))
        if "zone" in roles:
            texts, index = distinct(table.columns[roles["zone"]])
            times = _shifted_to_utc(times, np.array([_offset_in(table, roles, text) for text in texts])[index])
            if table.keys[roles["zone"]] != "tzcd" and (codes := AMBIGUOUS_CODES & set(texts)):
                notes.append(
                    f"{table.source}: {some_of(sorted(codes))} is taken for the American zone. "
                    f"If it is another, write its offset, such as +08:00, in '{table.names[roles['zone']]}'."
                )
    notes += _bad_date_notes(table, columns, np.flatnonzero(np.isnan(times.minutes)))
    return times


def _ends_and_lengths(
    starts: Times, ends: Times, share_a_date: bool, settings: TableFormat
) -> tuple[Times, np.ndarray]:
    """An end may be the last day or minute of its report, or the first of the next."""
    time = np.round(ends.minutes)
    if share_a_date:
        time = time + DAY_MINUTES * (
            time <= starts.minutes if len(np.unique(time % DAY_MINUTES)) == 1 else time < starts.minutes
        )
    lengths, gaps = time - np.round(starts.minutes), np.round(starts.minutes[1:]) - time[:-1]
    unit = DAY_MINUTES if ends.dates_only else 1
    is_last = 2 * np.count_nonzero(gaps == unit) > len(gaps) or np.mean(lengths == 0) > 0.2
    if ends.dates_only:
        # The first of the next report is a whole day too late, unless the gauge is read on that day.
        time = time - DAY_MINUTES * (not is_last and settings.reading_hour == 24)
        time = time + DAY_MINUTES * (is_last and settings.time_marks == "start" and settings.reading_hour != 24)
    elif is_last and np.mean(time % 5 == 4) > 0.9:  # as 00:59
        time = time + 1
    return replace(ends, minutes=time), lengths + unit * is_last


def is_called_local(table: Table, roles: Roles) -> bool:
    return any(LOCAL_IN_NAME.search(table.names[roles[role]]) for role in TIME_ROLES if role in roles)


def zone_named(opened: GaugeTable, whole: Reports, rows: np.ndarray, settings: TableFormat) -> str | None:
    """The zone, such as America/Chicago, that a column gives for these rows."""
    table, roles = opened.table, opened.roles
    if "zone" not in roles or whole.in_utc[rows].all():
        return None
    texts, index = distinct(table.columns[roles["zone"]])
    texts = [texts[position] for position in np.unique(index[rows])]
    offsets = {text: _offset_in(table, roles, text) for text in texts if text}
    zones = {text for text, minutes in offsets.items() if np.isnan(minutes)}
    if len(zones) > 1 or not zones <= (_zone_names() if zones else set()):
        if settings.states_clock:
            return None
        problem = f"its column '{table.names[roles['zone']]}' gives no single known zone, but {some_of(sorted(zones))}"
        raise UndecidedError(table.source, problem, "Set time_zone or utc_offset_hours.")
    return next(iter(zones), None)


@cache
def _zone_names() -> set[str]:
    return zoneinfo.available_timezones()


def _offset_in(table: Table, roles: Roles, text: str) -> float:
    """In minutes. A number without a sign may count zones in any way, unless the column is called an offset."""
    is_offset = "offset" in table.keys[roles["zone"]] or text == "0"
    return minutes_ahead_of_utc(f"+{text}" if is_offset and text[:1].isdigit() else text)


def _shifted_to_utc(times: Times, minutes_ahead: np.ndarray) -> Times:
    known = ~np.isnan(minutes_ahead) & ~times.in_utc
    return Times(np.where(known, times.minutes - minutes_ahead, times.minutes), times.in_utc | known, dates_only=False)


def _times_of_day(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Minutes, and whether the cell names its zone. In a column that holds 1500, 15 is a quarter past midnight."""
    texts, index = distinct(cells)
    has_minutes = sum(bool(re.match(r"\d{3,4}(?![\d.,:])", text)) for text in texts) > len(texts) / 2
    parsed = np.array([_time_of_day(text, has_minutes) for text in texts], float)
    return parsed[:, 0][index], (parsed[:, 1] > 0)[index]


def _time_of_day(text: str, has_minutes: bool) -> tuple[float, bool]:
    if ":" in text:
        return clock_minutes(text)
    if match := re.fullmatch(r"(\d{1,4}) ?(utc|gmt|z|[ap]m)?", text, re.IGNORECASE):
        digits = match[1].zfill(4) if has_minutes or len(match[1]) > 2 else f"{match[1]}00"
        return clock_minutes(f"{digits[:-2]}:{digits[-2:]} {match[2] or ''}")
    hour = number_of(text)
    return round(hour * 60) if 0 <= hour <= (48 if "." in text else 24) else np.nan, False


def _bad_date_notes(table: Table, columns: dict[str, pa.Array], bad: np.ndarray) -> list[str]:
    if not len(bad):
        return []
    cells = {role: column[bad[0]].as_py().strip() for role, column in columns.items()}
    if cells.get("month", "").isdecimal() and 1 <= int(cells["month"]) <= 12:
        text = f"{cells['day']} {calendar.month_name[int(cells['month'])]} {cells['year']}"
        text += f", hour {cells['hour']}," if "hour" in cells else ""
    else:
        text = f"'{' '.join(cells.values())}'"
    problem = f"{text} is not a date"
    if len(bad) == len(table) or len(bad) > max(BAD_DATES_TOLERATED, MAX_BAD_DATE_SHARE * len(table)):
        remedy = f"Write times as YYYY-MM-DD HH:MM, or check day_first and columns.time. It has {table.listing}."
        raise InputError(table.place(bad[0]), f"{problem}; {len(bad)} of the {len(table)} rows have none", remedy)
    others = f", like {len(bad) - 1} more" if len(bad) > 1 else ""
    return [f"{table.place(bad[0])}: {problem}, so the row is left out{others}. Correct or delete the row."]


class Ends(NamedTuple):
    """`time` keeps its seconds, and is NaN where a row has none. `minutes` are the lengths, if the file tells them.

    `origins` word the clock and the stamp, and who gave them.
    """

    time: np.ndarray
    minutes: np.ndarray | None
    notes: list[str]
    origins: dict[str, str]


def utc_ends(part: Reports, settings: TableFormat, listed: Site) -> Ends:
    """The file's own clock comes first, then that of the station's row in the list, then the config's."""
    notes: list[str] = []
    (zone, clock), time, minutes = _zone(part, settings, listed, notes), part.time, part.minutes
    marks = part.clock.marks or settings.time_marks
    stamp = f"{marks or 'end'} ({'file' if part.clock.marks else 'config' if marks else 'default'})"
    if marks == "date":
        days = np.full(len(part), (settings.interval_hours or 24) * 60.0)
        minutes = days if minutes is None else np.where(minutes > 0, minutes, days)
        hour, said_by, own_zone = _hour_of_reading(part, settings, listed, zone, notes)
        zone, clock = (zone, clock) if own_zone == zone else (own_zone, "UTC (default)")
        begins = settings.time_marks == "start" and said_by != "file" and not part.has_starts
        begins &= said_by != "default" or hour == 24
        time = time + (round(hour % 24 * 60) + minutes if begins else round(hour * 60))
        stamp = f"dates, {'from' if begins else 'up to'} {hour % 24 if begins else hour:g} h on each ({said_by})"
    else:
        notes += _stamp_notes(part, settings)
    origins = {"clock": clock, "stamp": "start and end (file)" if part.has_starts and marks != "date" else stamp}
    if isinstance(zone, str):
        utc = np.where(part.in_utc, time, _from_zone(time, part, zone, notes))
    else:
        utc = np.where(part.in_utc, time, time - round(zone * 60)) if zone else time
    if marks in ("start", "centre"):
        lengths = _lengths(part, settings, marks)
        # A day that begins at a local midnight ends at the next, however long that takes.
        if isinstance(zone, str) and np.all(lengths == DAY_MINUTES) and marks == "start":
            utc, minutes = _from_zone(time + lengths, part, zone, []), _real_lengths(time + lengths, lengths, zone)
        else:
            utc = utc + lengths / (2 if marks == "centre" else 1)
    elif isinstance(zone, str) and minutes is not None:
        real = _real_lengths(time, minutes, zone)
        is_long = (minutes >= SHIFT_MINUTES) & (np.isin(time - minutes, time) | (marks == "date") | part.has_starts)
        if (
            part.has_starts and not part.in_utc.any()
        ):  # a short report across a change of the clocks seems an hour too long or too short
            minutes = np.where(minutes <= 0, minutes + 60, np.where((real > 0) & (real < minutes), real, minutes))
        minutes = np.where(is_long & ~part.in_utc, real, minutes)
    return Ends(utc, minutes, notes, origins)


def _stamp_notes(part: Reports, settings: TableFormat) -> list[str]:
    """For times of day."""
    notes = []
    if settings.reading_hour != 24:
        notes.append(f"{part.file}: its rows have times of day, so reading_hour is not applied to them.")
    if part.clock.marks and settings.time_marks not in (None, part.clock.marks) and not part.has_starts:
        notes.append(f"{part.file}: its times mark the {part.clock.marks}, so time_marks is not applied to them.")
    if not (part.clock.marks or settings.time_marks) and len(part) > 1 and _all_at_midnight(part.time):
        notes.append(
            f"{part.file}: every time is 00:00, so each total is taken for the day that ends then. "
            "If it is that of the date written, set time_marks: start."
        )
    return notes


def _zone(part: Reports, settings: TableFormat, listed: Site, notes: list[str]) -> tuple[str | float, str]:
    """And its wording."""
    is_own = part.clock.zone is not None or part.in_utc.any()
    if is_own and (settings.utc_offset_hours or settings.time_zone not in (None, part.clock.zone)):
        notes.append(f"{part.file}: its times have their own zone, so the config's clock is not applied to them.")
    zones = part.clock.zone, listed.utc_offset_hours, settings.time_zone, settings.utc_offset_hours
    if part.in_utc.all():
        return 0, "each time's own zone (file)"
    for zone, said_by in zip(zones, ("file", "station list", "config", "config"), strict=True):
        if zone is not None:
            return zone, f"{zone if isinstance(zone, str) else f'UTC{zone:+g}' if zone else 'UTC'} ({said_by})"
    remedy = "Set time_zone, such as Europe/Moscow, or utc_offset_hours for a clock that has never changed."
    if part.clock.needs_clock:
        raise UndecidedError(part.file, f"this {part.layout} is in local time, and does not say which", remedy)
    if part.clock.is_called_local:
        notes.append(f"{part.file}: its times are called local, but are read as UTC. {remedy}")
    return 0, "UTC (default)"


def _hour_of_reading(
    part: Reports, settings: TableFormat, listed: Site, zone: str | float, notes: list[str]
) -> tuple[float, str, str | float]:
    """For dates alone: the hour at which one day gives way to the next, who says so, and on which clock."""
    clock, is_stated = part.clock, listed.reading_hour is not None or settings.reading_hour != 24
    if clock.knows_its_days:
        if is_stated or (settings.time_marks == "start" and clock.day_ends_hour):
            notes.append(f"The days of a {part.layout} are known, so reading_hour and time_marks are not applied.")
        return clock.day_ends_hour or 24, "file", zone
    if settings.time_marks == "centre" and is_stated:
        problem = "time_marks: centre does not say whether a day starts or ends at reading_hour"
        raise UndecidedError(part.file, problem, "Set time_marks to start or end.")
    if listed.reading_hour is not None:
        return listed.reading_hour, "station list", zone
    if is_stated:
        return settings.reading_hour, "config", zone
    if clock.day_remark and (clock.day_ends_hour or not (settings.states_clock or zone)):
        hour = clock.day_ends_hour or 24
        notes.append(f"Each day of a daily {part.layout} is taken to end at {hour:g} UTC. {clock.day_remark}")
        return hour, "default", 0
    return 24, "default", zone


def _all_at_midnight(time: np.ndarray) -> bool:
    return not np.nansum(time[:50] % DAY_MINUTES) and not np.nansum(time % DAY_MINUTES)


def _lengths(part: Reports, settings: TableFormat, marks: str) -> np.ndarray:
    if part.minutes is not None:
        return np.nan_to_num(part.minutes, nan=(settings.interval_hours or 0) * 60)
    if settings.interval_hours:
        return np.full(len(part), round(settings.interval_hours * 60.0), float)
    gaps, counts = np.unique(np.diff(np.unique(np.round(part.time[~np.isnan(part.time)]))), return_counts=True)
    if not len(gaps) or counts.max() < STEADY_FROM_SHARE * counts.sum():
        problem = f"its times mark the {marks}, but the reports' length is unclear"
        raise InputError(part.file, problem, "Set interval_hours.")
    return np.full(len(part), gaps[counts.argmax()])


def _minutes_ahead(time: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Of UTC, for a local time's first and second passing. The two differ only where clocks go back.

    A time that the clocks skip has NaN for its second.
    """
    import pandas as pd  # slow to import, and few files need it

    local = pd.to_datetime(np.floor(time), unit="m")

    def ahead(first: bool) -> np.ndarray:
        utc = local.tz_localize(zone, ambiguous=np.full(len(local), first), nonexistent="NaT").tz_convert(None)
        return np.round((local - utc).total_seconds().to_numpy() / 60)

    one, other = ahead(True), ahead(False)
    first, second = np.maximum(one, other), np.minimum(one, other)
    if (skipped := np.isnan(first) & ~np.isnan(time)).any():
        first[skipped] = _minutes_ahead(time[skipped] - SHIFT_MINUTES, zone)[0]
    return first, second


def _real_lengths(ends: np.ndarray, minutes: np.ndarray, zone: str) -> np.ndarray:
    """A local day has 23 or 25 hours when the clocks change."""
    return minutes - _minutes_ahead(ends, zone)[0] + _minutes_ahead(ends - minutes, zone)[0]


def _from_zone(time: np.ndarray, part: Reports, zone: str, notes: list[str]) -> np.ndarray:
    first, second = _minutes_ahead(time, zone)
    utc = time - first
    twice = np.flatnonzero(first > second)
    for rows in (twice[time[twice] // DAY_MINUTES == day] for day in np.unique(time[twice] // DAY_MINUTES)):
        later = rows[_is_second_passing(time, part.depth_mm, rows)]
        utc[later] = time[later] - second[later]
    skipped = np.isnan(second) & ~np.isnan(time) & ~part.in_utc
    if (clashing := skipped & np.isin(utc, utc[~skipped])).any():
        # Some programs fill the skipped hour with zeros, which must not contradict the real hour after it.
        utc[clashing & ~(part.depth_mm > 0)] = np.nan
        notes.append(
            f"{part.place(clashing.argmax())}: the clocks of {zone} skip this time. If the file keeps one clock all "
            "year, set utc_offset_hours instead of time_zone."
        )
    return utc


def _is_second_passing(time: np.ndarray, depth_mm: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Of the rows in one repeated hour. Their order in the file tells, be it forwards, backwards or sorted by clock."""
    steps = np.diff(time)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        return _is_second_passing(time[::-1], depth_mm[::-1], len(time) - 1 - rows[::-1])[::-1]
    # A file that holds all its rows twice has the repeated hour four times.
    others = np.delete(time, rows)
    copies = np.count_nonzero(others == others[np.nanargmin(np.abs(others - time[rows[0]]))]) if len(others) else 1
    back = np.flatnonzero(np.diff(time[rows]) <= 0)
    is_second = np.arange(len(rows)) > (back[0] if len(back) == 1 and copies == 1 else len(rows))
    for moment in np.unique(time[rows]):
        same = np.flatnonzero(time[rows] == moment)
        values = np.nan_to_num(depth_mm[rows[same]], nan=-1)
        if (values != values[0]).any():
            is_second[same] = values != values[0]
        elif len(same) > copies:
            is_second[same] = np.arange(len(same)) >= len(same) / 2
    return is_second
