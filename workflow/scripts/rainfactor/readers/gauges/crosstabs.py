"""Tables with a column for each hour, day or month, unfolded to a row for each report."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import TableFormat
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.dates import MONTH_NUMBERS, calendar_minutes, parse_times
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.columns import FLAG_WORD, name_and_units, roles_in
from rainfactor.readers.tables import Table, numbers, text_column, words_of

# The text before a number, the number, any minutes, the end of a range such as 00-01, and the text after them.
NUMBERED = re.compile(r"(\D*)(\d\d?)(?:(:?)(\d\d)(?::00)?)??(?: ?[-–] ?(\d\d?)(?::?(\d\d))?)?(\D*)")
HOUR_WORDS = {"h", "hr", "hrs", "hour", "hora", "heure", "uhr", "ч", "час", "utc", "z", "mm", "in", "val", "value"}


class Unfolded(NamedTuple):
    """`columns` names the new columns by their roles."""

    table: Table
    layout: str
    columns: dict[str, str | None]
    notes: list[str]


class _Series(NamedTuple):
    """Columns whose names differ only in a number. `minutes` read each number as a time of day."""

    text: str
    positions: list[int]
    minutes: list[int]
    is_clock: bool


def unfolded(table: Table, settings: TableFormat) -> Unfolded | None:
    """None for a table of any other shape."""
    months = {at: MONTH_NUMBERS.get(key[:3], 0) for at, key in enumerate(table.keys) if key.isalpha()}
    months = {at: month for at, month in months.items() if month}
    found = _numbered_series(table)
    if not found and list(months.values()) != list(range(1, 13)):
        return None
    roles = roles_in(table, providers.LONG_TABLE, settings.columns.model_copy(update={"precip_mm": None}))
    year, month, day = (
        table.position(*([stated] if stated else usual))
        for stated, usual in (
            (settings.columns.year, providers.YEAR),
            (settings.columns.month, providers.MONTH),
            (settings.columns.day, providers.DAY),
        )
    )
    if not found:
        if year is None or day is None:
            return None
        parts = numbers(table.columns[year]), np.arange(1, 13)[:, None], numbers(table.columns[day])
        return _of_days(table, _Series("", list(months), [], False), [], parts, "table with a column for each month")
    flags = [series for series in found if any(map(FLAG_WORD.fullmatch, words_of(series.text)))]
    values = [series for series in found if series not in flags and _holds_numbers(table, series)]
    values = [series for series in values if providers.RAIN_WORD.search(series.text)] or values
    if len(values) != 1:
        return None
    (series,) = values
    flags = [each for each in flags if each.minutes == series.minutes][:1]
    times = parse_times(table.columns[roles["time"]], table.source, True) if "time" in roles else None
    if "hour" in roles or (times and np.nansum(times.minutes % DAY_MINUTES)):
        return None
    if series.minutes == list(range(60, 32 * 60, 60)):
        if year is not None and month is not None and day is None and not times:
            parts = numbers(table.columns[year]), numbers(table.columns[month]), np.arange(1, 32)[:, None]
        elif times and (firsts := _months_of(table, roles["time"])) is not None:
            parts = firsts // 12 + 1970, firsts % 12 + 1, np.arange(1, 32)[:, None]
        else:
            return None
        return _of_days(table, series, flags, parts, "table with a column for each day")
    return _of_hours(table, series, flags, "station" in roles, settings) if times or "day" in roles else None


def _numbered_series(table: Table) -> list[_Series]:
    found: dict[str, _Series] = {}
    for position, name in enumerate(table.names):
        if match := NUMBERED.fullmatch(name):
            before, hour, colon, minute, last_hour, last_minute, after = match.groups()
            minutes = int(last_hour) * 60 + int(last_minute or 0) if last_hour else int(hour) * 60 + int(minute or 0)
            text = f"{before} {after}".strip()
            series = found.setdefault(text, _Series(text, [], [], bool(colon or last_hour)))
            series.positions.append(position)
            series.minutes.append(minutes)
    return [series for series in found.values() if len(series.positions) >= (2 if series.is_clock else 24)]


def _holds_numbers(table: Table, series: _Series) -> bool:
    return any(np.isfinite(numbers(table.columns[position])).any() for position in series.positions)


def _months_of(table: Table, position: int) -> np.ndarray | None:
    """Since 1970, if each date is the first of a month, be the day or the month written first."""
    for day_first in True, False:
        minutes = parse_times(table.columns[position], table.source, day_first).minutes
        moments = np.nan_to_num(minutes).astype(np.int64).astype("datetime64[m]")
        if (moments == moments.astype("datetime64[M]")).all():
            return np.where(np.isnan(minutes), np.nan, moments.astype("datetime64[M]").astype(int))
    return None


def _of_days(
    table: Table, series: _Series, flags: list[_Series], parts: tuple[np.ndarray, ...], layout: str
) -> Unfolded:
    """`parts` are year, month and day, which broadcast to (columns, rows). Every month has room for 31 days."""
    year, month, day = (part.T.ravel() for part in np.broadcast_arrays(*parts))
    minutes = calendar_minutes(year, month, day)
    dates = text_column(f"{y:.0f}-{m:02.0f}-{d:02.0f}" for y, m, d in zip(year, month, day, strict=True))
    long, columns = _stacked(table, series, flags, "time", dates)
    long = long.take(np.flatnonzero(~np.isnan(minutes) | (numbers(long.find(columns["precip_mm"] or "")) > 0)))
    return Unfolded(long, layout, columns | dict.fromkeys(("year", "month", "day")), [])


def _of_hours(
    table: Table, series: _Series, flags: list[_Series], has_station: bool, settings: TableFormat
) -> Unfolded | None:
    """A day's columns may begin at any hour and run on past midnight."""
    minutes = np.array(series.minutes)
    minutes += DAY_MINUTES * np.cumsum(np.diff(minutes, prepend=minutes[0]) < 0)
    step = DAY_MINUTES // len(minutes)
    words = set(words_of(series.text))
    names_hours = series.is_clock or (words <= HOUR_WORDS and bool(words - {"val", "value"}))
    if not series.is_clock and ((np.diff(minutes) != step).any() or minutes[0] > step):
        return None
    if words and not (names_hours or has_station or minutes[0] == 0 or providers.RAIN_WORD.search(series.text)):
        return None
    first, last = table.names[series.positions[0]], table.names[series.positions[-1]]
    notes = []
    if not names_hours:
        notes.append(
            f"{table.source}: the columns '{first}' to '{last}' are taken for the hours of one gauge. "
            "If they are gauges, list them in columns.gauges."
        )
    if minutes[0] == 0 and not settings.time_marks and (np.diff(minutes) == step).all():
        minutes += step
        notes.append(
            f"{table.source}: '{first}' is taken for the report that starts at midnight. "
            "If it ends then, set time_marks: end."
        )
    hours = text_column([f"{each / 60:.6f}" for each in minutes] * len(table))
    long, columns = _stacked(table, series, flags, "hour", hours)
    return Unfolded(long, "table with a column for each hour", columns, notes)


def _stacked(
    table: Table, series: _Series, flags: list[_Series], role: str, cells: pa.Array
) -> tuple[Table, dict[str, str | None]]:
    """The table row by row, with `cells` as a new column in that role."""
    rows, count = len(table), len(series.positions)
    units = name_and_units(f"rain {series.text}")[1]
    names = {role: f"{role} of the column", "precip_mm": f"each column ({units})" if units else "each column"}
    order = pa.array((np.arange(rows)[:, None] + rows * np.arange(count)).ravel())
    added = [pa.concat_arrays([table.columns[at] for at in each.positions]).take(order) for each in (series, *flags)]
    names |= {"flag": flags[0].text} if flags else {}
    folded = {at for each in (series, *flags) for at in each.positions}
    kept = [at for at, name in enumerate(table.names) if at not in folded and not NUMBERED.fullmatch(name)]
    rest = replace(table, names=[table.names[at] for at in kept], columns=[table.columns[at] for at in kept])
    rest = rest.take(np.repeat(np.arange(rows), count))
    return replace(rest, names=[*rest.names, *names.values()], columns=[*rest.columns, cells, *added]), dict(names)
