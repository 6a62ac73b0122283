"""GHCN-Daily's three forms, unfolded to a plain table with a row for each report of rain."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.readers.dates import calendar_minutes
from rainfactor.readers.gauges.providers import GHCN, Provider
from rainfactor.readers.sources import Source
from rainfactor.readers.tables import Table, distinct, number_of, numbers, parse_tables, text_column

STATION = r"[A-Z]{2}[A-Z0-9][\w-]{8}"
MONTH_LINE = re.compile(rf"\s*{STATION}\d{{6}}[A-Z][A-Z0-9]{{3}}[ \d-]{{4}}\d".encode())
ELEMENT_LINE = re.compile(rf"\s*{STATION},\d{{8}},[A-Z][A-Z0-9]{{3}},".encode())
ELEMENT_HEADER = b"ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME"
DAILY, MULTIDAY, DAYS_IN_MULTIDAY = ELEMENTS = "PRCP", "MDPR", "DAPR"
NAMES = ["station", "year", "month", "day", "PRCP", "hours"]
WHOLE_FROM_VALUES = 6  # so many different depths in inches are never all whole
# A wet day has 2 to 20 mm on average in nearly all climates, which is 20 to 200 tenths.
TENTHS_FROM_MEAN = 20
UNITS_BY_DECIMALS = {0: "0.1 mm", 1: "mm", 2: "in"}

# Line, station, date as YYYYMMDD, element, value, measurement flag and quality flag.
Value = tuple[int, str, str, str, str, str, str]


def read_headerless(source: Source, text: bytes) -> Table | None:
    """A `.dly` file, or a CSV of elements without its header. None for any other text."""
    if MONTH_LINE.match(text):
        return _reports(source, _month_values(text))
    if ELEMENT_LINE.match(text):
        (table,) = parse_tables(source, ELEMENT_HEADER + b"\n" + text, lambda keys: True)
        return of_elements(replace(table, lines=table.lines - 1))
    return None


def has_elements(table: Table) -> bool:
    return {"id", "date", "element", "datavalue", "mflag", "qflag"} <= set(table.keys)


def of_elements(table: Table) -> Table:
    texts, index = distinct(table.columns[table.keys.index("element")])
    table = table.take(np.flatnonzero(np.isin(texts, ELEMENTS)[index]))
    columns = (_texts(table, key) for key in ("id", "date", "element", "datavalue", "mflag", "qflag"))
    return _reports(table.source, zip(table.lines.tolist(), *columns, strict=True))


def has_a_column_an_element(table: Table) -> bool:
    ids = table.find("station") if {"date", "prcp"} <= set(table.keys) else None
    return ids is not None and any(re.fullmatch(rf" *(GHCND:)?{STATION} *", text) for text in ids[:3].to_pylist())


def with_flags_applied(table: Table) -> tuple[Table, Provider]:
    """NCEI writes whole tenths of a mm, and orders come in mm with one decimal or inches with two."""
    fractions = [re.split("[.,]", text.strip() + ".")[1] for text in distinct(table.find(DAILY))[0]]
    units, remark = UNITS_BY_DECIMALS.get(max(map(len, fractions))), ""
    # Some gauges are read to whole mm, and pandas saves whole tenths as 25.0 once a column has a gap.
    if units == "mm" and len(fractions) >= WHOLE_FROM_VALUES and not "".join(fractions).strip("0"):
        values = numbers(table.find(DAILY))
        units = "0.1 mm" if values[values > 0].mean() >= TENTHS_FROM_MEAN else "mm"
        remark = "its values are all whole, and only their size tells mm from tenths"
    depths, hours = _cells(table, DAILY), ["24"] * len(table)
    for row, (total, days) in enumerate(zip(_cells(table, MULTIDAY), _texts(table, DAYS_IN_MULTIDAY), strict=True)):
        if total and not depths[row]:
            depths[row], hours[row] = total, _hours(days)
    columns = [*table.columns, text_column(hours)]
    columns[table.keys.index("prcp")] = text_column(depths)
    names = ["" if key.endswith("attributes") else name for name, key in zip(table.names, table.keys, strict=True)]
    provider = replace(GHCN, units=None, usual_units=units, units_remark=remark)
    return replace(table, names=[*names, "hours"], columns=columns), provider


def _texts(table: Table, name: str) -> list[str]:
    cells = table.find(name)
    return [""] * len(table) if cells is None else [text.strip() for text in cells.to_pylist()]


def _cells(table: Table, element: str) -> list[str]:
    flags = (f"{text},".split(",")[:2] for text in _texts(table, f"{element}_ATTRIBUTES"))
    return [_cell(value, *pair) for value, pair in zip(_texts(table, element), flags, strict=True)]


def _cell(value: str, measured: str, quality: str) -> str:
    if value in ("", "-9999"):
        return ""
    if quality.strip():
        return "rejected"
    return {"T": "trace", "P": "presumed"}.get(measured, value) if measured and number_of(value) == 0 else value


def _hours(days: str) -> str:
    return str(24 * int(days)) if days.isdecimal() else ""


def _month_values(text: bytes) -> Iterator[Value]:
    for number, line in enumerate(text.decode().split("\n"), start=1):
        if line[17:21] in ELEMENTS:
            for day in range(31):
                cell = line[21 + 8 * day : 29 + 8 * day].ljust(8)
                yield number, line[:11], f"{line[11:17]}{day + 1:02d}", line[17:21], cell[:5].strip(), cell[5], cell[6]


def _reports(source: Source, values: Iterable[Value]) -> Table:
    found = list(values)
    days = {(station, date): value for _, station, date, element, value, *_ in found if element == DAYS_IN_MULTIDAY}
    lines, rows = [], []
    for line, station, date, element, *cell in found:
        depth, date = _cell(*cell), date.replace("-", "")
        if element == DAILY or (element == MULTIDAY and depth):
            hours = "24" if element == DAILY else _hours(days.get((station, date), ""))
            lines.append(line)
            rows.append((station, date[:4], date[4:6], date[6:], depth, hours))
    if not rows:
        raise InputError(source, "this GHCN-Daily file has no precipitation (PRCP)", "Leave it out.")
    table = Table(source, "", NAMES, [text_column(column) for column in zip(*rows, strict=True)], np.array(lines))
    # Every month has room for 31 days.
    is_date = ~np.isnan(calendar_minutes(*map(numbers, table.columns[1:4])))
    return table.take(np.flatnonzero(is_date | np.array([bool(row[4]) for row in rows])))
