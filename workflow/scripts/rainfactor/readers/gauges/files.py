"""The one reader: a file's times and depths, parted by station, as its provider's description and the config say."""

from dataclasses import replace

import numpy as np

from rainfactor.config.gauges import TableFormat
from rainfactor.readers.gauges.columns import refuse_weather
from rainfactor.readers.gauges.depths import read_depths
from rainfactor.readers.gauges.layouts import GaugeTable, open_gauge_file
from rainfactor.readers.gauges.reports import Clock, Mark, Reports, Site
from rainfactor.readers.gauges.stations import site_in
from rainfactor.readers.gauges.times import is_called_local, read_times, zone_named
from rainfactor.readers.sources import Source
from rainfactor.readers.tables import key_of, number_of

WET_ONLY_FROM_ROWS, WET_ONLY_DRY_SHARE = 20, 0.02
MOVED_FROM_DEGREES = 0.05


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
    provider = opened.provider
    whole = _all_rows(opened, settings)
    is_guessed = not (provider.header or provider.units or provider.day_remark) and _lists_wet_rows_only(whole)
    notes = whole.notes + ([] if provider.facts else _move_notes(opened))
    whole = replace(whole, wet_only=provider.wet_only or is_guessed, wet_only_is_guessed=is_guessed, notes=notes)
    parts = []
    for key, rows in opened.rows.items():
        offset_seconds = (opened.facts[""] | opened.facts.get(key, {})).get("offset_seconds")
        zone = number_of(offset_seconds) / 3600 if offset_seconds else zone_named(opened, whole, rows, settings)
        clock = whole.clock if zone is None else replace(whole.clock, zone=zone)
        own = whole if len(rows) == len(whole) else whole.take(rows)
        parts.append(replace(own, station_id=key, site=opened.sites[key], clock=clock))
    return parts


def _lists_wet_rows_only(reports: Reports) -> bool:
    return lists_wet_rows((reports.depth_mm > 0)[(reports.depth_mm >= 0) & (reports.mark != Mark.TRACE)])


def _by_column(opened: GaugeTable, settings: TableFormat) -> list[Reports]:
    positions, whole = opened.depths, _all_rows(opened, settings)
    if zone := zone_named(opened, whole, np.arange(len(whole)), settings):
        whole = replace(whole, clock=replace(whole.clock, zone=zone))
    depths_mm, marks = (part.reshape(len(positions), -1) for part in (whole.depth_mm, whole.mark))
    if not (settings.columns.gauges or settings.gauge_accumulated):
        refuse_weather(opened.table, list(opened.rows), whole.time, depths_mm)
    wet_only = lists_wet_rows(np.count_nonzero(depths_mm > 0, axis=0)[~(marks == Mark.TRACE).any(axis=0)])
    whole = replace(whole, wet_only=wet_only, wet_only_is_guessed=wet_only)
    parts, all_blank = [], np.isnan(depths_mm).all(axis=0)
    for key, position, depth_mm, mark in zip(opened.rows, positions, depths_mm, marks, strict=True):
        part = replace(whole, station_id=key, site=opened.sites[key], column=opened.table.names[position])
        part = replace(part, depth_mm=depth_mm, mark=mark)
        # Logs of wet rows, joined by time, are blank where only another gauge had rain.
        if wet_only and (depth_mm > 0).any() and not (depth_mm[1:-1] == 0).any():
            part = part.take(np.flatnonzero(~np.isnan(depth_mm) | (mark != Mark.NONE) | all_blank))
        parts.append(part)
    return parts


def _all_rows(opened: GaugeTable, settings: TableFormat) -> Reports:
    """All stations together. The depths of a wide table come one column after another."""
    table, roles, provider = opened.table, opened.roles, opened.provider
    notes = opened.notes + _unused_columns(opened, settings)
    times, minutes = read_times(table, roles, settings, notes)
    depths = read_depths(opened, settings, notes)
    return Reports(
        station_id="",
        file=str(table.source),
        layout=provider.layout,
        column=table.names[opened.depths[0]],
        units=depths.units,
        site=Site(),
        clock=Clock(
            marks="date" if times.dates_only else "end" if "start" in roles else provider.marks,
            zone=provider.utc_offset_hours,
            needs_clock=provider.needs_clock,
            day_ends_hour=provider.day_ends_hour,
            day_remark=provider.day_remark,
            knows_its_days=(provider.utc_offset_hours is not None or provider.needs_clock) and not provider.day_remark,
            is_called_local=is_called_local(table, roles),
        ),
        time=times.minutes,
        in_utc=times.in_utc,
        depth_mm=depths.depth_mm,
        mark=depths.mark,
        lines=table.lines,
        minutes=minutes,
        is_named_after_file=opened.is_named_after_file,
        has_starts="start" in roles,
        origins={"units": depths.units_origin, "station": _station_origin(opened, settings)},
        notes=notes,
    )


def _station_origin(opened: GaugeTable, settings: TableFormat) -> str:
    if "station" in opened.roles:
        name = opened.table.names[opened.roles["station"]]
        return f"column '{name}' ({'config' if key_of(name) == key_of(settings.columns.station or '') else 'file'})"
    if opened.is_named_after_file:
        return "the file's name (default)"
    return (
        f"each column's name ({'config' if settings.columns.gauges else 'file'})"
        if opened.is_wide
        else "the title (file)"
    )


def _unused_columns(opened: GaugeTable, settings: TableFormat) -> list[str]:
    """Files of other layouts may be mixed with those that `columns` is meant for, so this is no error."""
    used = {opened.table.keys[position] for position in opened.roles.values()}
    stated = {role: name for role, name in vars(settings.columns).items() if isinstance(name, str)}
    unused = [f"columns.{role} ('{name}')" for role, name in stated.items() if key_of(name) not in used]
    unused += ["length_units"] * bool(settings.length_units and "hours" not in opened.roles)
    if not unused:
        return []
    read = ", ".join(f"'{opened.table.names[position]}'" for position in opened.roles.values())
    return [
        f"{opened.table.source}: {' and '.join(unused)} cannot be applied to this {opened.provider.layout}, "
        f"which is read from {read}."
    ]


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
