"""A product at the stations: a CSV with a row for each station and 3 hours."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rainfactor.core.depth_limits import NOISE_MM, greatest_depth_mm
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES, TimeAxis, minutes_of, year_of, year_start
from rainfactor.readers.dates import UndecidedError, parse_times
from rainfactor.readers.gauges.ids import clean_id
from rainfactor.readers.sources import Source
from rainfactor.readers.text import Table, distinct, key_of, numbers, read_table

STEP_MINUTES = 180
MAX_VALUES = 500_000_000
COLUMNS = {
    "station": ("Index", "station", "station_id", "id"),
    "time": ("time_utc",),
    "depth": ("P_mm_3h", "P3H_mm"),
}
WORDS_FOR_MISSING = ("", "na", "nan", "null", "none")


@dataclass(frozen=True)
class Points:
    """`depth_mm` has a row for each station, NaN where the table has no value."""

    axis: TimeAxis
    station_ids: list[str]
    depth_mm: np.ndarray
    notes: list[str]

    @property
    def years(self) -> list[int]:
        """In which steps begin and end: not one that only shares its first or last instant with the table."""
        starts = self.axis.starts[~np.isnan(self.depth_mm).all(axis=0)]
        years = year_of(starts)
        inner = years[years == year_of(starts + np.timedelta64(STEP_MINUTES, "m"))]
        return np.unique(inner if len(inner) else years).tolist()


def read_points(
    source: Source,
    padded_ids: Sequence[str] = (),
    years: Sequence[int] = (),
    outside_after_dry_days: float | None = None,
) -> Points:
    """`padded_ids` are the gauges' ids that begin with 0, and `years` those that the file's name promises."""
    table = read_table(source, lambda keys: key_of(COLUMNS["time"][0]) in keys)
    stations, times, depths = (_column(table, role) for role in COLUMNS)
    if not len(table):
        raise InputError(source, "the table has no rows", "Export it again, or leave it out.")
    ids, station = _stations(table, stations, padded_ids)
    axis, step = _steps(table, times, years)
    if len(ids) * axis.size > MAX_VALUES:
        problem = f"{len(ids):,} stations at {axis.size:,} times are beyond the limit of {MAX_VALUES:,} values"
        raise InputError(source, problem, "Split the table by year.")
    values_mm, notes = _depths(table, depths)
    depth_mm = np.full((len(ids), axis.size), np.nan, np.float32)
    notes += _fill(depth_mm, station * axis.size + step, values_mm, table)
    if missing := np.count_nonzero(np.isnan(depth_mm)):
        notes.append(f"{source.name} lacks {missing:,} of its stations' {depth_mm.size:,} values, which stay missing.")
    if (outside := _never_wet(depth_mm, outside_after_dry_days)).any():
        names = ", ".join(np.array(ids)[outside])
        notes.append(f"{source.name} is 0 throughout at {names}, taken as outside the study area and left out.")
    return Points(axis, np.array(ids)[~outside].tolist(), depth_mm[~outside], notes)


def _column(table: Table, role: str) -> pa.Array:
    if (cells := table.find(*COLUMNS[role])) is None:
        problem = f"it has no column {' or '.join(COLUMNS[role][:2])}, only {', '.join(table.names[:12])}"
        raise InputError(table.source, problem, "Give Index, time_utc (the end of the 3 hours) and P_mm_3h.")
    return cells


def _stations(table: Table, cells: pa.Array, padded_ids: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """Sorted ids as the gauges spell them, and each row's index among them."""
    texts, index = distinct(cells)
    ids = [clean_id(text) for text in texts]
    if "" in ids:
        raise InputError(table.place(int(np.argmax(index == ids.index("")))), "the row has no station", "Correct it.")
    spellings = Counter(station.lstrip("0") for station in set(ids))
    padded = {station.lstrip("0"): station for station in padded_ids}

    def as_gauges_spell(station: str) -> str:
        bare = station.lstrip("0")
        is_settled = station in padded_ids or spellings[bare] > 1 or not bare.isdecimal()
        return station if is_settled else padded.get(bare, bare)

    unique, place = np.unique([as_gauges_spell(station) for station in ids], return_inverse=True)
    return unique.tolist(), place[index]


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
    ends = times.minutes.astype(np.int64)
    if times.dates_only and ends.min() < ends.max():
        raise InputError(table.source, "time_utc holds only days", "Give the end of each 3 hours, with its hour.")
    phases = ends % STEP_MINUTES
    refuse(phases != np.bincount(phases).argmax(), "is off the other rows' 3-hourly times", "Give a row each 3 hours.")
    if years:
        first, last = minutes_of(year_start(min(years))), minutes_of(year_start(max(years) + 1))
        elsewhere = (ends < first - DAY_MINUTES) | (ends > last + DAY_MINUTES)
        refuse(elsewhere, f"is not in {min(years)}, the year in the file's name", "Rename the file or correct the row.")
    start = np.datetime64(int(ends.min()) - STEP_MINUTES, "m")
    step = (ends - ends.min()) // STEP_MINUTES
    return TimeAxis(start, STEP_MINUTES, int(step.max()) + 1), step


def _depths(table: Table, cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    depth_mm = numbers(cells)
    faulty = (depth_mm < -NOISE_MM) | (depth_mm > greatest_depth_mm(STEP_MINUTES / 60))
    if np.isnan(depth_mm).any():
        texts, index = distinct(cells)
        faulty |= np.isnan(depth_mm) & np.array([text.lower() not in WORDS_FOR_MISSING for text in texts])[index]
    depth_mm = np.where(faulty, np.nan, np.maximum(depth_mm, 0)).astype(np.float32)
    notes = []
    if faulty.any():
        row = int(faulty.argmax())
        first = f"{table.place(row)}: '{cells[row].as_py().strip()}' is not a possible depth"
        if np.isnan(depth_mm).all():
            raise InputError(table.source, f"it holds no depth ({first})", "Give plain numbers, in mm.")
        notes.append(f"{first}. It counts as missing, as do all {np.count_nonzero(faulty):,} such values.")
    return depth_mm, notes


def _fill(depth_mm: np.ndarray, places: np.ndarray, values_mm: np.ndarray, table: Table) -> list[str]:
    """Equal duplicates count once. Of differing ones none can be trusted."""
    rows = np.flatnonzero(~np.isnan(values_mm))
    flat, places, values_mm = depth_mm.reshape(-1), places[rows], values_mm[rows]
    flat[places] = values_mm
    differs = flat[places] != values_mm
    if not differs.any():
        return []
    flat[places[differs]] = np.nan
    count = len(np.unique(places[differs]))
    place = table.place(rows[differs.argmax()])
    return [f"{place}: another row gives this station and time another depth. All {count:,} such times are missing."]


def _never_wet(depth_mm: np.ndarray, least_days: float | None) -> np.ndarray:
    """Earth Engine gives 0 for a point outside the region that it exports."""
    is_wet = (depth_mm > 0).any(axis=1)
    days = np.count_nonzero(~np.isnan(depth_mm), axis=1) * STEP_MINUTES / DAY_MINUTES
    return ~is_wet & (days >= (least_days or np.inf)) & is_wet.any()
