"""Daily sums of a gauge network, over days that end at a reading."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, minutes_of, year_of

MOST_READING_TIMES = 48
NEARLY_AS_COMPLETE = 0.8
DAY = np.timedelta64(1, "D")
COMMON_YEAR = 2001


def month_lengths(months: Sequence[int]) -> list[int]:
    """In a simulation, February has 28 days."""
    return [calendar.monthrange(COMMON_YEAR, month)[1] for month in months]


@dataclass(frozen=True)
class DailyRecord:
    """`depth_mm` is (days, stations) for consecutive days from `first_day`, NaN where missing."""

    stations: tuple[Station, ...]
    first_day: np.datetime64
    depth_mm: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def years(self) -> range:
        return range(int(year_of(self.first_day)), int(year_of(self.first_day + (len(self.depth_mm) - 1) * DAY)) + 1)

    def on(self, days: np.ndarray | date) -> np.ndarray:
        """The stations' depths on these days, which may lie outside the record."""
        row = (np.asarray(days, "datetime64[D]") - self.first_day).astype(int)
        inside = (row >= 0) & (row < len(self.depth_mm))
        return np.where(inside[..., None], self.depth_mm[np.where(inside, row, 0)], np.nan)

    def month(self, month: int, years: Sequence[int]) -> tuple[list[int], np.ndarray]:
        """The years that have data in this month, and their (years, days, stations). February may be padded."""
        lengths = np.array([calendar.monthrange(year, month)[1] for year in years], int)
        day = np.arange(lengths.max(initial=0))
        depth_mm = self.on(
            np.array([f"{year:04d}-{month:02d}-01" for year in years], "datetime64[D]")[:, None] + day * DAY
        )
        depth_mm[day >= lengths[:, None]] = np.nan
        has_data = ~np.isnan(depth_mm).all(axis=(1, 2))
        return np.array(years, int)[has_data].tolist(), depth_mm[has_data]

    def period(self, months: Sequence[int], years: Sequence[int]) -> tuple[list[int], np.ndarray]:
        """As `month`, for one month or for a season, which counts for the year of its start and has no 29 February.

        Only days of the calendar `years` are given, so a winter at the edge of held-out years is cut at New Year.
        """
        if len(months) == 1:
            return self.month(months[0], years)
        starts = np.union1d(years, np.subtract(years, 1)).astype(int)
        firsts = (starts[:, None] - 1970).astype("datetime64[Y]") + np.timedelta64(months[0] - 1, "M")
        days = np.hstack(
            [
                (firsts + np.timedelta64(index, "M")).astype("datetime64[D]") + np.arange(n) * DAY
                for index, n in enumerate(month_lengths(months))
            ]
        )
        depth_mm = self.on(days)
        depth_mm[~np.isin(year_of(days), years)] = np.nan
        has_data = ~np.isnan(depth_mm).all(axis=(1, 2))
        return starts[has_data].tolist(), depth_mm[has_data]

    def of_stations(self, stations: Sequence[Station]) -> "DailyRecord":
        column = {station.id: index for index, station in enumerate(self.stations)}
        depth_mm = self.depth_mm[:, [column[station.id] for station in stations]]
        return DailyRecord(tuple(stations), self.first_day, depth_mm, self.notes)


def daily_sums(
    stations: Sequence[Station],
    records: Mapping[str, GaugeRecord],
    day_end_utc_hours: float = 24,
    notes: Sequence[str] = (),
) -> DailyRecord:
    """Sum over the days that most of the network can fill; of equally good ones, those nearest to the wanted end.

    No report is split. In a month when a station is read at other hours, its days end at its nearest reading.
    """
    filled = [records[station.id] for station in stations if len(records[station.id])]
    first_day = min(record.start[0] for record in filled).astype("datetime64[D]") - DAY
    days = np.arange(first_day, max(record.end[-1] for record in filled).astype("datetime64[D]") + 2 * DAY)
    wanted = round(day_end_utc_hours * 60) - DAY_MINUTES
    shifts = _by_nearness(_reading_times(filled), wanted)
    complete = sum((~np.isnan(_totals(record, days, shifts))).sum(axis=1) for record in filled)
    usual = int(shifts[np.argmax(complete >= NEARLY_AS_COMPLETE * np.max(complete))])
    shifts = _by_nearness(shifts, usual)
    columns, moved = zip(*(_station_days(records[station.id], days, shifts) for station in stations), strict=True)
    clock = "{:02d}:{:02d} UTC".format(*divmod(usual % DAY_MINUTES, 60))
    notes = [*notes, f"Days end at the reading of {clock}."] if usual != wanted else [*notes]
    if any(moved):
        notes.append(
            f"{sum(moved)} of {len(stations)} stations lack readings at {clock} in some months. Their days then end "
            "at their nearest reading, which lowers their correlation with the others."
        )
    return DailyRecord(tuple(stations), first_day, np.stack(columns, axis=1), tuple(notes))


def _reading_times(records: Sequence[GaugeRecord]) -> np.ndarray:
    """The commonest minutes of the day. Whole hours come first, since a fine gauge has hundreds."""
    counts = sum(np.bincount(minutes_of(record.end) % DAY_MINUTES, minlength=DAY_MINUTES) for record in records)
    times = np.flatnonzero(counts)
    return times[np.lexsort((-np.take(counts, times), times % 60 > 0))[:MOST_READING_TIMES]]


def _by_nearness(times: np.ndarray, centre: int) -> np.ndarray:
    """Times of day as minutes within half a day of `centre`, nearest first."""
    away = np.sort((times - centre + DAY_MINUTES // 2) % DAY_MINUTES - DAY_MINUTES // 2)
    return centre + away[np.argsort(np.abs(away), kind="stable")]


def _totals(record: GaugeRecord, days: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    starts = (days + shifts[:, None] * MINUTE).ravel()
    return record.totals(starts, starts + DAY_MINUTES * MINUTE).reshape(len(shifts), len(days))


def _station_days(record: GaugeRecord, days: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, bool]:
    """The daily sums, and whether any of them ends at another time than the first of `shifts`."""
    totals = _totals(record, days, shifts)
    _, month_starts, month_of_day = np.unique(days.astype("datetime64[M]"), return_index=True, return_inverse=True)
    complete = np.add.reduceat(~np.isnan(totals), month_starts, axis=1, dtype=int)
    # One day is allowed for, since the ends of a record favour one hour or another.
    choice = np.argmax(complete + 1 >= NEARLY_AS_COMPLETE * complete.max(axis=0), axis=0)
    return totals[choice[month_of_day], np.arange(len(days))], bool(choice.any())
