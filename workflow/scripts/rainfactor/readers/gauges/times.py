"""A gauge table's times: as they are written, and as the UTC ends of reports. Times are minutes since 1970."""

import calendar
import re
import zoneinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import TableFormat
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.dates import Times, UndecidedError, calendar_minutes, clock_minutes, parse_times
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.columns import TIME_ROLES, Roles
from rainfactor.readers.gauges.reports import Reports, Site
from rainfactor.readers.tables import Table, distinct, number_of, numbers

MAX_BAD_DATE_SHARE = 0.1
BAD_DATES_TOLERATED = 5
# Hours ahead of UTC, by the codes of USGS.
ZONE_CODES = {
    "UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "GST": 10,
}  # fmt: skip
OFFSET_IN_NAME = re.compile(r"(?:utc|gmt) ?([+-])(\d\d?)(?::?(\d\d))?(?![\d.,])", re.IGNORECASE)
START_NAME = re.compile(r"(date|time|datetime)?(start|begin|from)(date|time|datetime)?(utc)?")
END_NAME = re.compile(r"(date|time|datetime)?(end|stop|to)(date|time|datetime)?(utc)?")

STEADY_FROM_SHARE = 0.8
# No zone's clocks move by more than this.
SHIFT_MINUTES = 180


def read_times(table: Table, roles: Roles, day_first: bool | None) -> tuple[Times, list[str]]:
    """The times, and a note on the rows that have none."""
    columns = {role: table.columns[roles[role]] for role in TIME_ROLES if role in roles}
    if "time" in columns:
        times = parse_times(columns["time"], table.source, day_first)
    elif "year" in columns:
        days = calendar_minutes(*(numbers(columns[part]) for part in ("year", "month", "day")))
        times = Times(days, np.zeros(len(table), bool), dates_only=True)
    else:
        problem = f"no column of {', '.join(table.names[:12])} is the time"
        raise InputError(table.source, problem, "Name it in the config, as in columns: {time: …}.")
    if "hour" in columns and (times.dates_only or not np.nansum(times.minutes % DAY_MINUTES)):
        minutes, in_utc = _times_of_day(columns["hour"])
        minutes += times.minutes + (numbers(columns["minute"]) if "minute" in columns else 0)
        times = Times(
            minutes, times.in_utc | in_utc | (table.keys[roles["hour"]] in providers.IN_UTC), dates_only=False
        )
    if "zone" in roles and not times.dates_only:
        times = _with_zone_codes(times, table.columns[roles["zone"]])
    offset = OFFSET_IN_NAME.search(" ".join(table.names[roles[role]] for role in columns))
    if offset and not times.dates_only:
        ahead = int(offset[1] + "1") * (int(offset[2]) * 60 + int(offset[3] or 0))
        times = Times(np.where(times.in_utc, times.minutes, times.minutes - ahead), np.ones(len(table), bool), False)
    return times, _bad_date_notes(table, columns, np.flatnonzero(np.isnan(times.minutes)))


def at_the_end(table: Table, roles: Roles) -> tuple[Roles, list[str]]:
    """For times that are taken as ends. A column named as the start gives way to that of the end, or earns a note."""
    if "time" not in roles or not START_NAME.fullmatch(table.keys[roles["time"]]):
        return roles, []
    if ":" not in "".join(table.columns[roles["time"]][:50].to_pylist()) and "hour" not in roles:
        return roles, []  # a date alone is that whole day
    ends = [position for position, key in enumerate(table.keys) if END_NAME.fullmatch(key)]
    if len(ends) == 1 and "hour" not in roles:
        return roles | {"time": ends[0]}, []
    return roles, [
        f"{table.source}: each time in '{table.names[roles['time']]}' is taken for the end of its report. "
        "If it is the start, set time_marks: start."
    ]


def zone_named(table: Table, roles: Roles, rows: np.ndarray) -> str | None:
    """The zone, such as America/Chicago, that a column gives for these rows."""
    if "zone" not in roles:
        return None
    texts, index = distinct(table.columns[roles["zone"]])
    zones = {texts[position] for position in np.unique(index[rows])} - {"", *ZONE_CODES}
    if len(zones) > 1 or not zones <= (zoneinfo.available_timezones() if zones else set()):
        problem = (
            f"its column '{table.names[roles['zone']]}' gives no single known zone, but {', '.join(sorted(zones))}"
        )
        raise InputError(table.source, problem, "Delete the column, and set time_zone or utc_offset_hours.")
    return next(iter(zones), None)


def _with_zone_codes(times: Times, cells: pa.Array) -> Times:
    texts, index = distinct(cells)
    ahead = np.array([ZONE_CODES.get(text, np.nan) for text in texts])[index] * 60
    coded = ~np.isnan(ahead) & ~times.in_utc
    return Times(np.where(coded, times.minutes - ahead, times.minutes), times.in_utc | coded, dates_only=False)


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
    return round(hour * 60) if 0 <= hour <= 24 else np.nan, False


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
        remedy = "Write times as YYYY-MM-DD HH:MM, or check columns.time and day_first."
        raise InputError(table.place(bad[0]), f"{problem}; {len(bad)} of the {len(table)} rows have none", remedy)
    others = f", like {len(bad) - 1} more" if len(bad) > 1 else ""
    return [f"{table.place(bad[0])}: {problem}, so the row is left out{others}. Correct or delete the row."]


class Ends(NamedTuple):
    """`time` keeps its seconds, and is NaN where a row has none. `minutes` are the lengths, if the file tells them."""

    time: np.ndarray
    minutes: np.ndarray | None
    notes: list[str]


def utc_ends(part: Reports, settings: TableFormat, listed: Site) -> Ends:
    """The file's own clock comes first, then that of the station's row in the list, then the config's."""
    notes: list[str] = []
    zone, time, minutes = _zone(part, settings, listed, notes), part.time, part.minutes
    marks = part.clock.marks or settings.time_marks
    if marks == "date":
        hour, zone = _end_of_day(part, settings, listed, zone, notes)
        time = time + round(hour * 60)
        minutes = np.full(len(part), (settings.interval_hours or 24) * 60.0) if minutes is None else minutes
    elif marks is None and len(part) > 1 and _all_at_midnight(time):
        notes.append(
            f"{part.file}: every time is 00:00, so each total is taken for the day that ends then. "
            "If it is that of the date written, set time_marks: start."
        )
    if isinstance(zone, str):
        utc = np.where(part.in_utc, time, _from_zone(time, part, zone, notes))
    else:
        utc = np.where(part.in_utc, time, time - round(zone * 60)) if zone else time
    if marks in ("start", "centre"):
        lengths = _lengths(part, settings, marks)
        # A day that begins at a local midnight ends at the next, however long that takes.
        if isinstance(zone, str) and np.all(lengths == DAY_MINUTES) and marks == "start":
            return Ends(_from_zone(time + lengths, part, zone, []), _real_lengths(time + lengths, lengths, zone), notes)
        return Ends(utc + lengths / (2 if marks == "centre" else 1), minutes, notes)
    if isinstance(zone, str) and minutes is not None:
        by_the_clock = (minutes >= SHIFT_MINUTES) & ~part.in_utc & (np.isin(time - minutes, time) | (marks == "date"))
        minutes = np.where(by_the_clock, _real_lengths(time, minutes, zone), minutes)
    return Ends(utc, minutes, notes)


def _zone(part: Reports, settings: TableFormat, listed: Site, notes: list[str]) -> str | float:
    is_own = part.clock.zone is not None or part.in_utc.any()
    if is_own and (settings.utc_offset_hours or settings.time_zone not in (None, part.clock.zone)):
        notes.append(f"{part.file}: its times have their own zone, so the config's clock is not applied to them.")
    for zone in part.clock.zone, listed.utc_offset_hours, settings.time_zone, settings.utc_offset_hours:
        if zone is not None:
            return zone
    if part.clock.needs_clock and not part.in_utc.all():
        remedy = "Set utc_offset_hours (3 for Moscow time) or time_zone in the config."
        raise UndecidedError(part.file, f"this {part.layout} is in local time, and does not say which", remedy)
    return 0


def _end_of_day(
    part: Reports, settings: TableFormat, listed: Site, zone: str | float, notes: list[str]
) -> tuple[float, str | float]:
    """The hour of its date at which a day ends, and on which clock."""
    clock = part.clock
    if clock.zone is not None and not clock.day_remark:
        return clock.day_ends_hour or 24, zone
    if listed.reading_hour is not None or settings.reading_hour != 24:
        return settings.reading_hour if listed.reading_hour is None else listed.reading_hour, zone
    if clock.day_remark and (clock.day_ends_hour or not (settings.states_clock or zone)):
        hour = clock.day_ends_hour or 24
        notes.append(f"Each day of a daily {part.layout} is taken to end at {hour:g} UTC. {clock.day_remark}")
        return hour, 0
    return 24, zone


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
