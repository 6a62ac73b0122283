"""A gauge table's times, from one column or from several."""

import calendar
import re

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import Columns, GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.readers.dates import Times, calendar_minutes, clock_minutes, parse_times
from rainfactor.readers.gauges import names
from rainfactor.readers.text import Table, distinct, number_of, numbers

MAX_BAD_DATE_SHARE = 0.1
BAD_DATES_TOLERATED = 5
LOOKS_LIKE_DATE = re.compile(r"\s*\d{1,4}[./-]\w{1,3}[./-]\d{1,4}")


def time_columns(table: Table, columns: Columns) -> dict[str, pa.Array]:
    """By role: `date` or `year`, `month` and `day`; then `hour` and `minute`, if any. Empty where there is no time."""
    stated = table.find(columns.time) if columns.time else None
    found = {"year": table.find(*names.YEAR), "month": table.find(*names.MONTH), "day": table.find(*names.DAY)}
    hour = table.find(*names.HOUR, *names.CLOCK)
    date = stated if stated is not None else table.find(*names.TIME)
    if stated is not None or None in found.values() or (date is not None and (hour is None or _is_date(hour))):
        if date is None:
            local = [
                cells for key, cells in zip(table.keys, table.columns, strict=True) if key.startswith(names.RP5_TIME)
            ]
            date = next(iter(local), table.columns[0] if _is_date(table.columns[0]) else None)
        if date is None:
            return {}
        found = {"date": date}
    if hour is not None and hour is not found.get("date"):
        found |= {"hour": hour, "minute": table.find(*names.MINUTE)}
    return {role: cells for role, cells in found.items() if cells is not None}


def read_times(table: Table, settings: GaugeFormat) -> tuple[Times, list[str]]:
    """The times, and a note on the rows that have none."""
    columns = time_columns(table, settings.columns)
    if not columns:
        problem = f"no column of {', '.join(table.names[:12])} is the time"
        raise InputError(table.source, problem, "Name it in the config, as in columns: {time: …}.")
    if "hour" in columns and _is_date(columns["hour"]):
        columns = {"date": columns["hour"]}
    if "date" in columns:
        times = parse_times(columns["date"], table.source, settings.day_first)
    else:
        days = calendar_minutes(*(numbers(columns[part]) for part in ("year", "month", "day")))
        times = Times(days, np.zeros(len(table), bool), dates_only=True)
    if "hour" in columns and not np.nansum(times.minutes % (24 * 60)):
        texts, index = distinct(columns["hour"])
        minutes = times.minutes + np.array([_hour_minutes(text) for text in texts])[index]
        minutes += numbers(columns["minute"]) if "minute" in columns else 0
        times = Times(minutes, times.in_utc, dates_only=False)
    return times, _bad_date_notes(table, columns, np.flatnonzero(np.isnan(times.minutes)))


def _is_date(cells: pa.Array) -> bool:
    return bool(LOOKS_LIKE_DATE.match(cells[0].as_py()))


def _hour_minutes(text: str) -> float:
    if ":" in text:
        return float(np.round(clock_minutes(text)[0]))
    hour = number_of(text)
    if len(text) in (3, 4) and text.isdigit():  # 0300
        return clock_minutes(f"{text[:-2]}:{text[-2:]}")[0]
    return round(hour * 60) if 0 <= hour <= 24 else np.nan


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
