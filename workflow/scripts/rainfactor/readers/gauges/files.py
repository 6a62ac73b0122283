"""The one reader: a file's times and depths, parted by station, as its provider's description and the config say."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import TableFormat
from rainfactor.config.units import SIZES, units_spelt
from rainfactor.core.errors import InputError
from rainfactor.readers.dates import UndecidedError
from rainfactor.readers.gauges import providers
from rainfactor.readers.gauges.columns import BRACKETED, name_and_units, refuse_weather
from rainfactor.readers.gauges.depths import parse_depths
from rainfactor.readers.gauges.layouts import GaugeTable, open_gauge_file
from rainfactor.readers.gauges.reports import Clock, Mark, Reports, Site
from rainfactor.readers.gauges.stations import site_in
from rainfactor.readers.gauges.times import at_the_end, read_times, zone_named
from rainfactor.readers.sources import Source
from rainfactor.readers.tables import Table, distinct, number_of, numbers

WET_ONLY_FROM_ROWS, WET_ONLY_DRY_SHARE = 20, 0.02
MOVED_FROM_DEGREES = 0.05
RAIN_WORD = re.compile(r"rain|precip|prcp|осадк", re.IGNORECASE)
SCALE_WORD = re.compile(r"tenth|hundredth|tips|[x*×] ?10|\d ?(mm|мм)", re.IGNORECASE)


def read_gauge_file(source: Source, settings: TableFormat, text: bytes | None = None) -> list[Reports]:
    """`text` is that of `read_utf8`, if it is at hand."""
    tables = open_gauge_file(source, settings, text)
    return [part for opened in tables for part in (_by_column if opened.is_wide else _by_rows)(opened, settings)]


def lists_wet_rows(wet_gauges: np.ndarray) -> bool:
    """`wet_gauges` counts them in each row. The first and last may only mark the record's ends.

    In a full table, rows in which no gauge is wet are commoner than those in which just one is.
    """
    with_one = np.count_nonzero(wet_gauges == 1)
    with_none = np.count_nonzero(wet_gauges[1:-1] == 0)
    return bool(with_one >= WET_ONLY_FROM_ROWS and with_none <= WET_ONLY_DRY_SHARE * with_one)


def _by_rows(opened: GaugeTable, settings: TableFormat) -> list[Reports]:
    table, provider = opened.table, opened.provider
    whole = _all_rows(opened, [opened.roles["precip_mm"]], settings)
    is_guessed = provider is providers.LONG_TABLE and _lists_wet_rows_only(whole)
    notes = whole.notes + ([] if provider.facts else _move_notes(opened))
    whole = replace(whole, wet_only=provider.wet_only or is_guessed, wet_only_is_guessed=is_guessed, notes=notes)
    parts = []
    for key, rows in opened.rows.items():
        offset_seconds = (opened.facts[""] | opened.facts.get(key, {})).get("offset_seconds")
        zone = number_of(offset_seconds) / 3600 if offset_seconds else zone_named(table, opened.roles, rows)
        clock = whole.clock if zone is None else replace(whole.clock, zone=zone)
        own = whole if len(rows) == len(whole) else whole.take(rows)
        parts.append(replace(own, station_id=key, site=opened.sites[key], clock=clock))
    return parts


def _lists_wet_rows_only(reports: Reports) -> bool:
    return lists_wet_rows((reports.depth_mm > 0)[(reports.depth_mm >= 0) & (reports.mark != Mark.TRACE)])


def _by_column(opened: GaugeTable, settings: TableFormat) -> list[Reports]:
    positions = [int(at[0]) for at in opened.rows.values()]
    whole = _all_rows(opened, positions, settings)
    depths_mm, marks = (part.reshape(len(positions), -1) for part in (whole.depth_mm, whole.mark))
    if not (settings.columns.gauges or settings.gauge_accumulated):
        refuse_weather(opened.table, list(opened.rows), whole.time, depths_mm)
    wet_only = lists_wet_rows(np.count_nonzero(depths_mm > 0, axis=0)[~(marks == Mark.TRACE).any(axis=0)])
    whole = replace(whole, wet_only=wet_only, wet_only_is_guessed=wet_only)
    parts, all_blank = [], np.isnan(depths_mm).all(axis=0)
    for key, position, depth_mm, mark in zip(opened.rows, positions, depths_mm, marks, strict=True):
        part = replace(whole, station_id=key, column=opened.table.names[position], depth_mm=depth_mm, mark=mark)
        # Logs of wet rows, joined by time, are blank where only another gauge had rain.
        if wet_only and (depth_mm > 0).any() and not (depth_mm[1:-1] == 0).any():
            part = part.take(np.flatnonzero(~np.isnan(depth_mm) | (mark != Mark.NONE) | all_blank))
        parts.append(part)
    return parts


def _all_rows(opened: GaugeTable, positions: list[int], settings: TableFormat) -> Reports:
    """All stations together. The depths of a wide table come one column after another."""
    table, provider = opened.table, opened.provider
    roles, start_notes = (opened.roles, []) if settings.time_marks else at_the_end(table, opened.roles)
    times, notes = read_times(table, roles, settings.day_first)
    notes += start_notes
    units = _units(opened, positions, settings, notes)
    cells = pa.concat_arrays([table.columns[at] for at in positions]) if opened.is_wide else table.columns[positions[0]]
    codes = {**provider.codes, **dict.fromkeys(opened.facts[""].get("missing", "").split(), Mark.NONE)}
    depths = parse_depths(cells, settings, SIZES[units or "mm"][0], codes)
    notes += [f"{table.source}: {note}" for note in depths.notes] + _unreadable_notes(table, cells, depths.mark)
    marks = "date" if times.dates_only else provider.marks
    return Reports(
        station_id="",
        file=str(table.source),
        layout=provider.layout,
        column=table.names[positions[0]],
        units=units,
        site=Site(),
        clock=Clock(
            marks, provider.utc_offset_hours, provider.needs_clock, provider.day_ends_hour, provider.day_remark
        ),
        time=times.minutes,
        in_utc=times.in_utc,
        depth_mm=depths.depth_mm,
        mark=depths.mark,
        lines=table.lines,
        minutes=np.round(numbers(table.columns[opened.roles["hours"]]) * 60) if "hours" in opened.roles else None,
        is_named_after_file=opened.is_named_after_file,
        notes=notes,
    )


def _units(opened: GaugeTable, positions: list[int], settings: TableFormat, notes: list[str]) -> str | None:
    """The provider's, the config's, the file's own, or the provider's usual ones."""
    table, provider, stated = opened.table, opened.provider, settings.gauge_units
    if provider.units:
        if stated and stated != provider.units:
            notes.append(f"{table.source}: every {provider.layout} is in {provider.units}, so `units` is not applied.")
        return provider.units
    # The end of a station's name is no unit, unless it stands in brackets. A lone `hourly_rain_in` is no station.
    first = table.names[positions[0]]
    names_rain = not opened.is_wide or (len(positions) == 1 and RAIN_WORD.search(first))
    headings = [table.names[at] for at in positions if names_rain or BRACKETED.fullmatch(table.names[at])]
    spelt = opened.facts[""].get("units")
    in_column = None if opened.is_wide else table.find("units", "unit")
    spellings = [spelt or "", *([] if in_column is None else distinct(in_column)[0])]
    own = {*map(units_spelt, spellings), *(name_and_units(name)[1] for name in headings)} - {None}
    if len(own) > 1:
        problem = f"its depths are in different units, {' and '.join(sorted(map(str, own)))}"
        raise InputError(table.source, problem, "Put the depths of each unit in a file of their own.")
    if spelt and not (own or stated):
        raise UndecidedError(table.source, f"its units, '{spelt}', are not known", "Set units in the config.")
    found = next(iter(own), provider.usual_units)
    if names_rain and not (stated or found) and SCALE_WORD.search(first):
        notes.append(f"{table.source}: the units in '{first}' are not known, so it is read in mm. Set units if not.")
    if stated and found and stated != found:
        notes.append(f"{table.source}: it seems to be in {found}, but is read in {stated}, as `units` says.")
    return stated or found


def _move_notes(opened: GaugeTable) -> list[str]:
    notes = []
    for station_id, site in opened.sites.items():
        first = site_in(opened.table, opened.rows[station_id][0]) if site.located else site
        if max(abs(first.first - site.first), abs(first.second - site.second)) > MOVED_FROM_DEGREES:
            notes.append(
                f"{opened.table.source}: station {station_id} is at {first.first:g}, {first.second:g} in its first row "
                f"and at {site.first:g}, {site.second:g} in its last, which is used. A station list overrides both."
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
