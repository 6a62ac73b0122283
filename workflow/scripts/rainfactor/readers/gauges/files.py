"""One gauge file: its layout is recognised from its content, and its rows are parted by station."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from rainfactor.config.base import nearest_of
from rainfactor.config.gauges import Columns, GaugeFormat
from rainfactor.errors import InputError
from rainfactor.readers.dates import Times
from rainfactor.readers.decoding import read_utf8
from rainfactor.readers.gauges import aisori, names
from rainfactor.readers.gauges.depths import parse_depths
from rainfactor.readers.gauges.ids import clean_id
from rainfactor.readers.gauges.reports import Layout, Mark, Reports, Site
from rainfactor.readers.gauges.stations import site_in
from rainfactor.readers.gauges.times import read_times, time_columns
from rainfactor.readers.sources import Source
from rainfactor.readers.text import Table, distinct, key_of, numbers, parse_table
from rainfactor.timeline import DAY_MINUTES

WET_ONLY_FROM_ROWS = 20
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
    if key_of(table.names[0]).startswith(names.RP5_TIME):
        return _long_table(table, "rp5.ru archive", settings.columns)
    if _find(table, settings.columns.precip_mm, names.DEPTH) is None:
        return _wide_table(table, settings.columns)
    roshydromet = all(table.find(*known) is not None for known in (names.YEAR, names.DAY, names.HOUR))
    roshydromet &= table.find("index", "индекс") is not None
    return _long_table(table, "Roshydromet station table" if roshydromet else "long table", settings.columns)


def read_gauge_file(source: Source, settings: GaugeFormat) -> list[Reports]:
    opened = open_gauge_file(source, settings)
    if opened is None:
        return []
    if opened.depth is not None:
        whole = _all_rows(opened, opened.depth, settings)
        return [replace(whole.take(rows), station_id=key, site=opened.sites[key]) for key, rows in opened.rows.items()]
    whole = _all_rows(opened, pa.concat_arrays([opened.table.columns[at[0]] for at in opened.rows.values()]), settings)
    depths_mm, marks = (part.reshape(len(opened.rows), -1) for part in (whole.depth_mm, whole.mark))
    columns = zip(opened.rows, depths_mm, marks, strict=True)
    return [replace(whole, station_id=key, depth_mm=depth_mm, mark=mark) for key, depth_mm, mark in columns]


def _all_rows(opened: GaugeTable, cells: pa.Array, settings: GaugeFormat) -> Reports:
    """All stations together. `cells` are the depths: those of a wide table one column after another."""
    table, layout = opened.table, opened.layout
    times, notes = read_times(table, settings)
    depths = parse_depths(cells, settings)
    notes += [f"{table.source}: {note}" for note in depths.notes] + _unreadable_notes(table, cells, depths.mark)
    notes += _clock_notes(table, times, settings)
    hours = None if layout == "wide table" else _find(table, settings.columns.hours, names.HOURS)
    time, minutes = times.minutes, None if hours is None else np.round(numbers(hours) * 60)
    if times.dates_only:
        time = time + round(settings.reading_hour * 60)
        minutes = np.full(len(table), (settings.interval_hours or 24) * 60.0) if minutes is None else minutes
    elif settings.time_marks == "start":
        time = time + _lengths_from_start(table, time, minutes, settings)
    return Reports(
        station_id="",
        file=str(table.source),
        layout=layout,
        site=Site(),
        time=time,
        in_utc=times.in_utc | (table.find(*names.IN_UTC) is not None),
        depth_mm=depths.depth_mm,
        mark=depths.mark,
        lines=table.lines,
        minutes=minutes,
        wet_only=layout == "Roshydromet station table" or (layout == "long table" and _all_wet(depths.depth_mm)),
        notes=notes,
    )


def _find(table: Table, stated: str | None, usual: tuple[str, ...]) -> pa.Array | None:
    return table.find(*([stated] if stated else []), *usual)


def _is_header(columns: Columns, keys: list[str]) -> bool:
    times = {*names.TIME, *names.YEAR, key_of(columns.time or "time")}
    # A title such as "Date: 2020-05-01" names a time too, but then gives it.
    gives_a_date = len(keys) == 2 and re.fullmatch(r"\d{8,}", keys[1])
    return (bool(times & set(keys)) and not gives_a_date) or keys[0].startswith(names.RP5_TIME)


def _check_stated_columns(table: Table, columns: Columns) -> None:
    """Files of the usual layouts may be mixed with those that need stated names."""
    usual = {"station": names.STATION, "time": names.TIME + names.YEAR, "precip_mm": names.DEPTH, "hours": names.HOURS}
    for key, name in columns.model_dump(exclude_none=True).items():
        if table.find(name, *usual[key]) is None:
            problem = f"there is no column '{name}', which columns.{key} names"
            raise InputError(table.source, problem, nearest_of(name, table.names[:20]))


def _long_table(table: Table, layout: Layout, columns: Columns) -> GaugeTable:
    depth = _find(table, columns.precip_mm, names.DEPTH)
    if depth is None:
        raise InputError(table.source, f"this {layout} has no precipitation column", "Export it again with one.")
    ids = _find(table, columns.station, names.STATION + names.NAME)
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
        if depth[row].as_py().strip():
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


def _all_wet(depth_mm: np.ndarray) -> bool:
    wet = np.count_nonzero(depth_mm > 0)
    return bool(wet >= WET_ONLY_FROM_ROWS and not (depth_mm == 0).any())


def _lengths_from_start(
    table: Table, time: np.ndarray, minutes: np.ndarray | None, settings: GaugeFormat
) -> np.ndarray | float:
    if minutes is not None:
        return np.nan_to_num(minutes)
    if settings.interval_hours:
        return round(settings.interval_hours * 60)
    gaps, counts = np.unique(np.diff(np.unique(time[~np.isnan(time)])), return_counts=True)
    if not len(gaps) or counts.max() < 0.8 * counts.sum():
        raise InputError(table.source, "with time_marks: start, the reports' length is unclear", "Set interval_hours.")
    return float(gaps[counts.argmax()])


def _clock_notes(table: Table, times: Times, settings: GaugeFormat) -> list[str]:
    notes = []
    if times.in_utc.any() and (settings.utc_offset_hours or settings.time_zone):
        notes.append(f"{table.source}: its times name their own zone, so the config's clock is not applied to them.")
    at_midnight = len(table) > 1 and not times.dates_only and not np.nansum(times.minutes % DAY_MINUTES)
    if at_midnight and settings.time_marks == "end":
        notes.append(
            f"{table.source}: every time is 00:00, so each total is taken for the day that ends then. "
            "If it is that of the date written, set time_marks: start."
        )
    return notes


def _unreadable_notes(table: Table, cells: pa.Array, mark: np.ndarray) -> list[str]:
    unreadable = np.flatnonzero(mark == Mark.UNREADABLE)
    if not len(unreadable):
        return []
    first = int(unreadable[0])
    return [
        f"{table.place(first % len(table))}: '{cells[first].as_py().strip()}' is not a depth; {len(unreadable)} such "
        "cells are read as missing. Correct them, or add their text to dry_values or missing_values."
    ]
