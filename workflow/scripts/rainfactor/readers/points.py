"""A product at the stations: a CSV with a row for each station and 3 hours, or any table that a gauge could be in."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rainfactor.config.gauges import TableFormat, rain_units
from rainfactor.core.errors import InputError
from rainfactor.core.record import NOISE_MM, Station, greatest_depth_mm
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis, minutes_of, year_of, year_start
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.readers.dates import UndecidedError, parse_times
from rainfactor.readers.gauges import running_totals
from rainfactor.readers.gauges.columns import depth_column, minutes_in_name
from rainfactor.readers.gauges.files import read_gauge_file
from rainfactor.readers.gauges.reports import Mark, Reports, Site, origins_text
from rainfactor.readers.gauges.station_ids import clean_id, listed_as
from rainfactor.readers.gauges.times import utc_ends
from rainfactor.readers.sources import Source, read_utf8
from rainfactor.readers.tables import TITLE_BYTES, Table, distinct, key_of, numbers, parse_tables

# A table gives the centre of the cell, which for ERA5 may be 20 km from the place that was asked for.
NEAR_KM = 25

STEP_MINUTES = 180
OWN_TIME = re.compile(rb"(?i)time\W?_?utc")
MAX_VALUES = 500_000_000
COLUMNS = {
    "station": ("Index", "station", "station_id", "id"),
    "time": ("time_utc",),
    "depth": ("P_mm_3h", "P3H_mm"),
}
OWN_ORIGINS = "units: mm (file); clock: UTC (file); stamp: end (file); station: its column (file)"
WORDS_FOR_MISSING = ("", "na", "nan", "null", "none")


class _PointSeries(NamedTuple):
    """A depth for each of `part`'s rows, over the step that `ends` then, in UTC minutes since 1970."""

    part: Reports
    step_minutes: int
    ends: np.ndarray
    depth_mm: np.ndarray


def _read_series(source: Source, text: bytes, settings: TableFormat) -> tuple[list[_PointSeries], list[str]]:
    """And notes. Of a file that holds both hours and days, only the finer table."""
    try:
        parts = read_gauge_file(source, settings, text)
        notes = [note for part in parts for note in part.notes]
        found = [_series(part, settings, notes) for part in [part for part in parts if len(part) > 1] or parts]
    except InputError as error:
        remedy = f"{error.remedy} A product's tables take their keys from its point_format."
        raise InputError(error.where, error.problem, remedy) from None
    if not found:
        raise InputError(source, "it holds no series", "Leave it out.")
    finest = min(series.step_minutes for series in found)
    kept = [series for series in found if series.step_minutes == finest]
    if others := {series.part.station_id for series in found} - {series.part.station_id for series in kept}:
        raise InputError(source, f"the step at {min(others)} is not {finest} minutes", "Give all stations one step.")
    return kept, list(dict.fromkeys(notes))


def _at_gauges(found: Sequence[_PointSeries], stations: Sequence[Station], notes: list[str]) -> list[str]:
    """An id for each series. One without its own is that of the gauge that its file is named after, or lies next to."""
    ids = [series.part.station_id for series in found]
    by_name = listed_as(ids, (station.id for station in stations))
    gauges = unit_vectors([station.lon for station in stations], [station.lat for station in stations])
    open_rows = [row for row, series in enumerate(found) if series.part.is_named_after_file and ids[row] not in by_name]
    pairs = [
        (km, ids[row], station.id)
        for row in open_rows
        for place in [unit_vectors(found[row].part.site.first, found[row].part.site.second)]
        for km, station in zip(distances_km(gauges, place)[:, 0].tolist(), stations, strict=True)
        if km <= NEAR_KM
    ]
    matches = dict(by_name)
    for km, own_id, station_id in sorted(pairs):
        if own_id not in matches and station_id not in matches.values():
            matches[own_id] = station_id
            notes.append(f"The series {own_id} is taken for gauge {station_id}, which is {km:.1f} km from its place.")
    if stations and (lost := [ids[row] for row in open_rows if ids[row] not in matches]):
        notes.append(
            f"No gauge is left within {NEAR_KM} km of the series {', '.join(lost)}. To use it, give it a file that is "
            "named after the gauge's id."
        )
    return [matches.get(own_id, own_id) for own_id in ids]


def _series(part: Reports, settings: TableFormat, notes: list[str]) -> _PointSeries:
    if (units := rain_units(part.units or "")) is None:
        raise InputError(part.file, f"nothing states the units of '{part.column}'", "Set units, such as mm or mm/h.")
    if not (part.clock.marks or settings.time_marks):
        problem = "nothing states whether a time marks the start or the end of its step"
        raise InputError(part.file, problem, "Set time_marks to start, centre or end. IMERG's own times are starts.")
    if named := minutes_in_name(part.column):
        part = replace(part, minutes=np.full(len(part), float(named)))
    time, lengths, clock_notes, origins = utc_ends(part, settings, Site())
    part = replace(part, origins=part.origins | origins)
    notes += clock_notes
    order = np.argsort(time, kind="stable")[: np.count_nonzero(~np.isnan(time))]
    part, ends = part.take(order), np.round(time[order]).astype(np.int64)
    step = _step(part, ends, None if lengths is None else lengths[order], settings)
    depth_mm = np.where(part.mark >= Mark.ACCUMULATED, np.nan, part.depth_mm)
    if settings.gauge_accumulated:
        try:
            since, depth_mm = running_totals.increments(ends, depth_mm)
        except running_totals.NoCounterError as error:
            raise InputError(part.file, f"it is no running total: {error}", "Remove `accumulated`.") from None
        depth_mm = np.where(ends - since == step, depth_mm, np.nan)
    elif settings.gauge_accumulated is None and running_totals.suspicion(depth_mm):
        raise InputError(part.file, "its values hardly ever fall, as in a running total", running_totals.REMEDY)
    return _PointSeries(part, step, ends, depth_mm * (step / units.minutes if units.minutes else 1))


def _step(part: Reports, ends: np.ndarray, lengths: np.ndarray | None, settings: TableFormat) -> int:
    gaps = np.diff(np.unique(ends))
    if lengths is not None and np.isfinite(lengths).any():
        step = np.nanmedian(lengths)
    elif settings.interval_hours or len(gaps):
        step = settings.interval_hours * 60 if settings.interval_hours else np.bincount(gaps.clip(max=10**5)).argmax()
    else:
        raise InputError(part.file, "one time does not tell the length of a step", "Set interval_hours.")
    if not 1 <= (step := round(step)) <= DAY_MINUTES or (len(gaps) > 1 and gaps.min() >= 28 * DAY_MINUTES):
        raise InputError(part.file, "its steps are longer than a day", "Give daily or finer values.")
    return step


@dataclass(frozen=True)
class Points:
    """`depth_mm` has a row for each station, NaN where the table has no value.

    `needs_gauges` says that a series has no id of its own, so that only the gauges' ids and places can give it one.
    """

    axis: TimeAxis
    station_ids: list[str]
    depth_mm: np.ndarray
    notes: list[str]
    needs_gauges: bool = False
    origins: str = ""

    def __str__(self) -> str:
        step, known = self.axis.step_minutes, self.depth_mm[~np.isnan(self.depth_mm)]
        first, last = (str(time).replace("T", " ") for time in (self.axis.start, self.axis.end))
        total_mm = float(known.sum(dtype=float))
        return (
            f"{len(self.station_ids):,} station(s), {f'{step}-minute' if step % 60 else f'{step // 60}-hour'} totals "
            f"from {first} to {last} UTC, {DAY_MINUTES / step * total_mm / max(len(known), 1):.1f} mm a day on average"
            + (f", {round(total_mm, 3 if total_mm < 1 else 1)} mm in all" if len(self.station_ids) == 1 else "")
        )

    @property
    def years(self) -> list[int]:
        """In which steps begin and end: not one that only shares its first or last instant with the table."""
        starts = self.axis.starts[~np.isnan(self.depth_mm).all(axis=0)]
        years = year_of(starts)
        inner = years[years == year_of(starts + np.timedelta64(self.axis.step_minutes, "m"))]
        return np.unique(inner if len(inner) else years).tolist()


class _Cells(NamedTuple):
    """A table's values, each with its station's index in `ids` and its step on `axis`."""

    axis: TimeAxis
    ids: list[str]
    station: np.ndarray
    step: np.ndarray
    depth_mm: np.ndarray
    place: Callable[[int], str]
    notes: list[str]
    needs_gauges: bool = False
    origins: str = OWN_ORIGINS


def read_points(
    source: Source,
    padded_ids: Sequence[str] = (),
    years: Sequence[int] = (),
    outside_after_dry_days: float | None = None,
    format_json: str = "{}",
    stations: Sequence[Station] = (),
) -> Points:
    """`padded_ids` are the gauges' ids that begin with 0, and `years` those that the file's name promises.

    `format_json` is that of `point_format_json`. `stations` name the series that have no id.
    """
    settings = TableFormat(**json.loads(format_json))
    text = read_utf8(source, settings.encoding)
    tables = []
    if OWN_TIME.search(text, 0, TITLE_BYTES):
        tables = parse_tables(source, text, lambda keys: key_of(COLUMNS["time"][0]) in keys)
    if tables and tables[0].find(*COLUMNS["time"]) is not None:
        settings = settings.model_copy(update={"time_marks": settings.time_marks or "end"})
    if len(tables) == 1 and _is_three_hourly(tables[0], settings):
        cells = _three_hourly(tables[0], padded_ids, years)
        stated = settings.model_dump(by_alias=True, exclude_defaults=True).items()
        if unused := [key for key, value in stated if key != "encoding" and value not in ("end", "mm", "UTC", 0, 3)]:
            cells.notes.append(f"Tables of mm in the 3 hours up to time_utc are read without {', '.join(unused)}.")
    else:
        cells = _any_series(source, text, settings, padded_ids, stations)
    axis, ids, notes = cells.axis, cells.ids, cells.notes
    if len(ids) * axis.size > MAX_VALUES:
        problem = f"{len(ids):,} stations at {axis.size:,} times are beyond the limit of {MAX_VALUES:,} values"
        raise InputError(source, problem, "Split the table by year.")
    depth_mm = np.full((len(ids), axis.size), np.nan, np.float32)
    notes += _fill(depth_mm, cells.station * axis.size + cells.step, cells.depth_mm, cells.place)
    if missing := np.count_nonzero(np.isnan(depth_mm)):
        notes.append(f"{source.name} lacks {missing:,} of its stations' {depth_mm.size:,} values, which stay missing.")
    if (outside := _never_wet(depth_mm, axis, outside_after_dry_days)).any():
        names = ", ".join(np.array(ids)[outside])
        notes.append(f"{source.name} is 0 throughout at {names}, taken as outside the study area and left out.")
    return Points(axis, np.array(ids)[~outside].tolist(), depth_mm[~outside], notes, cells.needs_gauges, cells.origins)


def _is_three_hourly(table: Table, settings: TableFormat) -> bool:
    """Our users' own layout, or one that lacks only its depths."""
    if table.find(*COLUMNS["time"]) is None:
        return False
    if table.find(*COLUMNS["depth"]) is not None:
        return table.find(*COLUMNS["station"]) is not None
    return table.find("index") is not None and depth_column(table) is None and not settings.columns.precip_mm


def _three_hourly(table: Table, padded_ids: Sequence[str], years: Sequence[int]) -> _Cells:
    stations, times, depths = (_column(table, role) for role in COLUMNS)
    if not len(table):
        raise InputError(table.source, "the table has no rows", "Export it again, or leave it out.")
    texts, index = distinct(stations)
    ids = [clean_id(text) for text in texts]
    if "" in ids:
        raise InputError(table.place(int(np.argmax(index == ids.index("")))), "the row has no station", "Correct it.")
    ids, position = _as_gauges_spell(ids, padded_ids)
    axis, step = _steps(table, times, years)
    depth_mm, unreadable = numbers(depths), np.zeros(len(table), bool)
    if np.isnan(depth_mm).any():
        words, word = distinct(depths)
        unreadable = np.isnan(depth_mm) & np.array([text.lower() not in WORDS_FOR_MISSING for text in words])[word]

    def cell(row: int) -> str:
        return f"{table.place(row)}: '{depths[row].as_py().strip()}'"

    depth_mm, notes = _possible(table.source, depth_mm, unreadable, axis, cell)
    return _Cells(axis, ids, position[index], step, depth_mm, table.place, notes)


def _any_series(
    source: Source, text: bytes, settings: TableFormat, padded_ids: Sequence[str], stations: Sequence[Station]
) -> _Cells:
    found, notes = _read_series(source, text, settings)
    ids, position = _as_gauges_spell(_at_gauges(found, stations, notes), padded_ids)
    ends, lines, values_mm = map(np.concatenate, zip(*((s.ends, s.part.lines, s.depth_mm) for s in found), strict=True))
    step_minutes = found[0].step_minutes

    def place(row: int) -> str:
        return f"{source}, line {lines[row]}"

    phases = ends % step_minutes
    if (off := phases != np.bincount(phases).argmax()).any():
        problem = f"its time is off the other rows' steps of {step_minutes} minutes"
        raise InputError(
            place(int(off.argmax())), problem, "Give rows at one step and in UTC, each with its own depth."
        )
    axis, step = _axis_of(ends, step_minutes)
    depth_mm, more = _possible(source, values_mm, False, axis, lambda row: f"{place(row)}: {values_mm[row]:g} mm")
    station = np.repeat(position, [len(series.ends) for series in found])
    needs_gauges = any(series.part.is_named_after_file for series in found)
    return _Cells(
        axis, ids, station, step, depth_mm, place, notes + more, needs_gauges, origins_text(found[0].part.origins)
    )


def _column(table: Table, role: str) -> pa.Array:
    if (cells := table.find(*COLUMNS[role])) is None:
        problem = f"it has no column {' or '.join(COLUMNS[role][:2])}, only {table.listing}"
        raise InputError(table.source, problem, "Rename it, or name it in point_format: {columns: {precip_mm: …}}.")
    return cells


def _as_gauges_spell(ids: Sequence[str], padded_ids: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """Sorted distinct ids, and each given one's index among them."""
    spellings = Counter(station.lstrip("0") for station in set(ids))
    padded = {station.lstrip("0"): station for station in padded_ids}

    def spelt(station: str) -> str:
        bare = station.lstrip("0")
        is_settled = station in padded_ids or spellings[bare] > 1 or not bare.isdecimal()
        return station if is_settled else padded.get(bare, bare)

    unique, place = np.unique([spelt(station) for station in ids], return_inverse=True)
    return unique.tolist(), place


def _steps(table: Table, cells: pa.Array, years: Sequence[int]) -> tuple[TimeAxis, np.ndarray]:
    def refuse(rows: np.ndarray, problem: str, remedy: str) -> None:
        if rows.any():
            row = int(rows.argmax())
            raise InputError(table.place(row), f"'{cells[row].as_py().strip()}' {problem}", remedy)

    try:
        times = parse_times(cells, table.source)
    except UndecidedError as error:
        raise InputError(error.where, error.problem, "Write times as YYYY-MM-DD HH:MM.") from None
    refuse(np.isnan(times.minutes), "is not a time", "Correct or delete the row.")
    ends = np.round(times.minutes).astype(np.int64)
    if times.dates_only and ends.min() < ends.max():
        raise InputError(table.source, "time_utc holds only days", "Give the end of each 3 hours, with its hour.")
    phases = ends % STEP_MINUTES
    refuse(phases != np.bincount(phases).argmax(), "is off the other rows' 3-hourly times", "Give a row each 3 hours.")
    if years:
        first, last = minutes_of(year_start(min(years))), minutes_of(year_start(max(years) + 1))
        elsewhere = (ends < first - DAY_MINUTES) | (ends > last + DAY_MINUTES)
        refuse(elsewhere, f"is not in {min(years)}, the year in the file's name", "Rename the file or correct the row.")
    return _axis_of(ends, STEP_MINUTES)


def _axis_of(ends: np.ndarray, step_minutes: int) -> tuple[TimeAxis, np.ndarray]:
    step = (ends - ends.min()) // step_minutes
    return TimeAxis(np.datetime64(int(ends.min()) - step_minutes, "m"), step_minutes, int(step.max()) + 1), step


def _possible(
    source: Source, depth_mm: np.ndarray, unreadable: np.ndarray | bool, axis: TimeAxis, cell: Callable[[int], str]
) -> tuple[np.ndarray, list[str]]:
    """`cell` words a row's place and value."""
    faulty = unreadable | (depth_mm < -NOISE_MM) | (depth_mm > greatest_depth_mm(axis.step_hours))
    depth_mm = np.where(faulty, np.nan, np.maximum(depth_mm, 0)).astype(np.float32)
    notes = []
    if faulty.any():
        first = f"{cell(int(faulty.argmax()))} is not a possible depth"
        if np.isnan(depth_mm).all():
            raise InputError(source, f"it holds no depth ({first})", "Give plain numbers, in mm.")
        notes.append(f"{first}. It counts as missing, as do all {np.count_nonzero(faulty):,} such values.")
    return depth_mm, notes


def _fill(depth_mm: np.ndarray, places: np.ndarray, values_mm: np.ndarray, place_of: Callable[[int], str]) -> list[str]:
    """Equal duplicates count once. Of differing ones none can be trusted."""
    rows = np.flatnonzero(~np.isnan(values_mm))
    flat, places, values_mm = depth_mm.reshape(-1), places[rows], values_mm[rows]
    flat[places] = values_mm
    differs = flat[places] != values_mm
    if not differs.any():
        return []
    flat[places[differs]] = np.nan
    count = len(np.unique(places[differs]))
    place = place_of(rows[differs.argmax()])
    return [f"{place}: another row gives this station and time another depth. All {count:,} such times are missing."]


def _never_wet(depth_mm: np.ndarray, axis: TimeAxis, least_days: float | None) -> np.ndarray:
    """Earth Engine gives 0 for a point outside the region that it exports."""
    is_wet = (depth_mm > 0).any(axis=1)
    days = np.count_nonzero(~np.isnan(depth_mm), axis=1) * axis.step_minutes / DAY_MINUTES
    return ~is_wet & (days >= (least_days or np.inf)) & is_wet.any()
