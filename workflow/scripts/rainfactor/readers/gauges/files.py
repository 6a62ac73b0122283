"""One gauge file's times and depths, parted by station."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.dates import Times
from rainfactor.readers.gauges import names
from rainfactor.readers.gauges.depths import parse_depths
from rainfactor.readers.gauges.layouts import GaugeTable, find_column, open_gauge_file
from rainfactor.readers.gauges.reports import Mark, Reports, Site
from rainfactor.readers.gauges.stations import site_in
from rainfactor.readers.gauges.times import read_times
from rainfactor.readers.sources import Source
from rainfactor.readers.text import Table, numbers

WET_ONLY_FROM_ROWS = 20
MOVED_FROM_DEGREES = 0.05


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
    notes += _clock_notes(table, times, settings) + ([] if layout == "wide table" else _move_notes(opened))
    hours = None if layout == "wide table" else find_column(table, settings.columns.hours, names.HOURS)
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
