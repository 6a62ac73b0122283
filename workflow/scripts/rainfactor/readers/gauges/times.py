"""A gauge table's times as they are written, from one column or from several."""

import calendar
import re
import zoneinfo

import numpy as np
import pyarrow as pa

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.dates import Times, calendar_minutes, clock_minutes, parse_times
from rainfactor.readers.gauges import names
from rainfactor.readers.gauges.columns import TIME_ROLES, Roles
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
        times = Times(minutes, times.in_utc | in_utc | (table.keys[roles["hour"]] in names.IN_UTC), dates_only=False)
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
