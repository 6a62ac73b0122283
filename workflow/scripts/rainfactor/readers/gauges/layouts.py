"""A gauge file's layout and stations, recognised from its content."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from rainfactor.config.base import nearest_of
from rainfactor.config.gauges import Columns, GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.readers.decoding import read_utf8
from rainfactor.readers.gauges import aisori, names
from rainfactor.readers.gauges.ids import clean_id
from rainfactor.readers.gauges.reports import Layout, Site
from rainfactor.readers.gauges.stations import site_in
from rainfactor.readers.gauges.times import time_columns
from rainfactor.readers.sources import Source
from rainfactor.readers.text import Table, distinct, key_of, number_of, parse_table

NAME_COLUMNS = "Name the columns in the config, as in columns: {station: …, time: …, precip_mm: …}."


@dataclass(frozen=True)
class GaugeTable:
    """`depth` is None in a wide table. `rows` are each station's rows, or its column in a wide table."""

    table: Table
    layout: Layout
    depth: pa.Array | None
    rows: dict[str, np.ndarray]
    sites: dict[str, Site]


def stem_of(source: Source) -> str:
    return re.sub(r"(\.(csv|tsv|txt|dat|xlsx|gz))+$", "", source.name, flags=re.IGNORECASE)


def open_gauge_file(source: Source, settings: GaugeFormat) -> GaugeTable | None:
    """The layout and the stations, with no time or depth parsed yet. None for a file that only describes another."""
    text = read_utf8(source, settings.encoding)
    if aisori.is_companion(text):
        return None
    if aisori.is_data(text):
        table, station_names = aisori.read_export(source, text)
        found = _long_table(table, "AISORI export", settings.columns)
        return replace(found, sites={key: Site(station_names.get(key, "")) for key in found.rows})
    table = parse_table(source, text, partial(_is_header, settings.columns))
    if not len(table):
        raise InputError(source, "the file has no rows below its header", "Restore it, or leave it out.")
    _check_stated_columns(table, settings.columns)
    if _is_rp5(table.keys):
        return _long_table(table, "rp5.ru archive", settings.columns)
    if find_column(table, settings.columns.precip_mm, names.DEPTH) is None:
        return _wide_table(table, settings.columns)
    roshydromet = all(table.find(*known) is not None for known in (names.YEAR, names.DAY, names.HOUR))
    roshydromet &= table.find("index", "индекс") is not None
    return _long_table(table, "Roshydromet station table" if roshydromet else "long table", settings.columns)


def find_column(table: Table, stated: str | None, usual: tuple[str, ...]) -> pa.Array | None:
    return table.find(*([stated] if stated else []), *usual)


def _is_header(columns: Columns, keys: list[str]) -> bool:
    times = {*names.TIME, *names.YEAR, key_of(columns.time or "time")}
    # A title such as "Date: 2020-05-01" names a time too, but then gives it.
    gives_a_date = len(keys) == 2 and re.fullmatch(r"\d{8,}", keys[1])
    return (bool(times & set(keys)) and not gives_a_date) or _is_rp5(keys)


def _is_rp5(keys: list[str]) -> bool:
    return any(key.startswith(names.RP5_TIME) for key in keys) and "rrr" in keys


def _check_stated_columns(table: Table, columns: Columns) -> None:
    """Files of the usual layouts may be mixed with those that need stated names."""
    usual = {"station": names.STATION, "time": names.TIME + names.YEAR, "precip_mm": names.DEPTH, "hours": names.HOURS}
    for key, name in columns.model_dump(exclude_none=True).items():
        if table.find(name, *usual[key]) is None:
            problem = f"there is no column '{name}', which columns.{key} names"
            raise InputError(table.source, problem, nearest_of(name, table.names[:20]))


def _long_table(table: Table, layout: Layout, columns: Columns) -> GaugeTable:
    depth = find_column(table, columns.precip_mm, names.DEPTH)
    if depth is None:
        raise InputError(table.source, f"this {layout} has no precipitation column", "Export it again with one.")
    ids = find_column(table, columns.station, names.STATION + names.NAME)
    if ids is None:
        wmo_id = re.search(r"WMO_ID=(\d+)", table.title, re.IGNORECASE)
        name = re.search(r"(?:Метеостанция|Weather station) ([^,]+)", table.title)
        station_id = wmo_id[1] if wmo_id else stem_of(table.source)
        site = Site(name[1]) if name else site_in(table, 0)
        return GaugeTable(table, layout, depth, {station_id: np.arange(len(table))}, {station_id: site})
    rows = _rows_by_station(table, ids, depth)
    return GaugeTable(table, layout, depth, rows, {key: _site(table, own) for key, own in rows.items()})


def _rows_by_station(table: Table, ids: pa.Array, depth: pa.Array) -> dict[str, np.ndarray]:
    texts, index = distinct(ids)
    station_ids, position = np.unique([clean_id(text) for text in texts], return_inverse=True)
    index = position[index]
    groups = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
    rows = dict(sorted(zip(map(str, station_ids), groups, strict=True), key=lambda pair: pair[1][0]))
    if "" in rows and len(rows) == 2:  # the id stands in the first row only
        return {max(rows): np.arange(len(table))}
    for row in rows.pop("", ()):
        if not np.isnan(number_of(depth[row].as_py())):
            raise InputError(table.place(row), "the row has no station id", "Fill it in, or delete the row.")
    # A footer, such as "Total", has a text where the id belongs and no time.
    time = next(iter(time_columns(table, Columns()).values()), ids)
    return {key: own for key, own in rows.items() if len(own) > 1 or time[own[0]].as_py().strip()}


def _site(table: Table, rows: np.ndarray) -> Site:
    """Where a station has moved, its last row counts."""
    last = site_in(table, rows[-1])
    return last if last.located else site_in(table, rows[0])


def _wide_table(table: Table, columns: Columns) -> GaugeTable:
    used = time_columns(table, columns).values()
    if not used or table.find(*names.ONLY_IN_LONG_TABLES) is not None:
        lacking = "precipitation" if used else "time"
        raise InputError(table.source, f"no column of {', '.join(table.names[:12])} is the {lacking}", NAME_COLUMNS)
    rows: dict[str, np.ndarray] = {}
    for position, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if not name or key_of(name).startswith("unnamed") or any(cells is column for column in used):
            continue
        if clean_id(name) in rows:
            raise InputError(table.source, f"two columns are called '{name}'", "Rename or delete one.")
        rows[clean_id(name)] = np.array([position])
    if not rows:
        raise InputError(table.source, "there is no column beside the time", NAME_COLUMNS)
    return GaugeTable(table, "wide table", None, rows, dict.fromkeys(rows, Site()))
