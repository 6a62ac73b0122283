"""From times as a file writes them to the UTC ends of reports. Times are minutes since 1970."""

from typing import NamedTuple

import numpy as np

from rainfactor.config.gauges import TableFormat
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import DAY_MINUTES
from rainfactor.readers.dates import UndecidedError
from rainfactor.readers.gauges.reports import Reports, Site

STEADY_FROM_SHARE = 0.8
# No zone's clocks move by more than this.
SHIFT_MINUTES = 180


class Ends(NamedTuple):
    """`time` keeps its seconds, and is NaN where a row has none. `minutes` are the lengths, if the file tells them."""

    time: np.ndarray
    minutes: np.ndarray | None
    notes: list[str]


def utc_ends(part: Reports, settings: TableFormat, listed: Site) -> Ends:
    """The file's own clock comes first, then that of the station's row in the list, then the config's."""
    notes: list[str] = []
    zone, time, minutes = _zone(part, settings, listed, notes), part.time, part.minutes
    marks = part.clock.marks or settings.time_marks
    if marks == "date":
        hour, zone = _end_of_day(part, settings, listed, zone, notes)
        time = time + round(hour * 60)
        minutes = np.full(len(part), (settings.interval_hours or 24) * 60.0) if minutes is None else minutes
    elif marks is None and len(part) > 1 and _all_at_midnight(time):
        notes.append(
            f"{part.file}: every time is 00:00, so each total is taken for the day that ends then. "
            "If it is that of the date written, set time_marks: start."
        )
    if isinstance(zone, str):
        utc = np.where(part.in_utc, time, _from_zone(time, part, zone, notes))
    else:
        utc = np.where(part.in_utc, time, time - round(zone * 60)) if zone else time
    if marks in ("start", "centre"):
        lengths = _lengths(part, settings, marks)
        # A day that begins at a local midnight ends at the next, however long that takes.
        if isinstance(zone, str) and np.all(lengths == DAY_MINUTES) and marks == "start":
            return Ends(_from_zone(time + lengths, part, zone, []), _real_lengths(time + lengths, lengths, zone), notes)
        return Ends(utc + lengths / (2 if marks == "centre" else 1), minutes, notes)
    if isinstance(zone, str) and minutes is not None:
        by_the_clock = (minutes >= SHIFT_MINUTES) & ~part.in_utc & (np.isin(time - minutes, time) | (marks == "date"))
        minutes = np.where(by_the_clock, _real_lengths(time, minutes, zone), minutes)
    return Ends(utc, minutes, notes)


def _zone(part: Reports, settings: TableFormat, listed: Site, notes: list[str]) -> str | float:
    is_own = part.clock.zone is not None or part.in_utc.any()
    if is_own and (settings.utc_offset_hours or settings.time_zone not in (None, part.clock.zone)):
        notes.append(f"{part.file}: its times have their own zone, so the config's clock is not applied to them.")
    for zone in part.clock.zone, listed.utc_offset_hours, settings.time_zone, settings.utc_offset_hours:
        if zone is not None:
            return zone
    if part.clock.needs_clock and not part.in_utc.all():
        remedy = "Set utc_offset_hours (3 for Moscow time) or time_zone in the config."
        raise UndecidedError(part.file, f"this {part.layout} is in local time, and does not say which", remedy)
    return 0


def _end_of_day(
    part: Reports, settings: TableFormat, listed: Site, zone: str | float, notes: list[str]
) -> tuple[float, str | float]:
    """The hour of its date at which a day ends, and on which clock."""
    clock = part.clock
    if clock.zone is not None and not clock.day_remark:
        return clock.day_ends_hour or 24, zone
    if listed.reading_hour is not None or settings.reading_hour != 24:
        return settings.reading_hour if listed.reading_hour is None else listed.reading_hour, zone
    if clock.day_remark and (clock.day_ends_hour or not (settings.states_clock or zone)):
        hour = clock.day_ends_hour or 24
        notes.append(f"Each day of a daily {part.layout} is taken to end at {hour:g} UTC. {clock.day_remark}")
        return hour, 0
    return 24, zone


def _all_at_midnight(time: np.ndarray) -> bool:
    return not np.nansum(time[:50] % DAY_MINUTES) and not np.nansum(time % DAY_MINUTES)


def _lengths(part: Reports, settings: TableFormat, marks: str) -> np.ndarray:
    if part.minutes is not None:
        return np.nan_to_num(part.minutes, nan=(settings.interval_hours or 0) * 60)
    if settings.interval_hours:
        return np.full(len(part), round(settings.interval_hours * 60.0), float)
    gaps, counts = np.unique(np.diff(np.unique(np.round(part.time[~np.isnan(part.time)]))), return_counts=True)
    if not len(gaps) or counts.max() < STEADY_FROM_SHARE * counts.sum():
        problem = f"its times mark the {marks}, but the reports' length is unclear"
        raise InputError(part.file, problem, "Set interval_hours.")
    return np.full(len(part), gaps[counts.argmax()])


def _minutes_ahead(time: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Of UTC, for a local time's first and second passing. The two differ only where clocks go back.

    A time that the clocks skip has NaN for its second.
    """
    import pandas as pd  # slow to import, and few files need it

    local = pd.to_datetime(np.floor(time), unit="m")

    def ahead(first: bool) -> np.ndarray:
        utc = local.tz_localize(zone, ambiguous=np.full(len(local), first), nonexistent="NaT").tz_convert(None)
        return np.round((local - utc).total_seconds().to_numpy() / 60)

    one, other = ahead(True), ahead(False)
    first, second = np.maximum(one, other), np.minimum(one, other)
    if (skipped := np.isnan(first) & ~np.isnan(time)).any():
        first[skipped] = _minutes_ahead(time[skipped] - SHIFT_MINUTES, zone)[0]
    return first, second


def _real_lengths(ends: np.ndarray, minutes: np.ndarray, zone: str) -> np.ndarray:
    """A local day has 23 or 25 hours when the clocks change."""
    return minutes - _minutes_ahead(ends, zone)[0] + _minutes_ahead(ends - minutes, zone)[0]


def _from_zone(time: np.ndarray, part: Reports, zone: str, notes: list[str]) -> np.ndarray:
    first, second = _minutes_ahead(time, zone)
    utc = time - first
    twice = np.flatnonzero(first > second)
    for rows in (twice[time[twice] // DAY_MINUTES == day] for day in np.unique(time[twice] // DAY_MINUTES)):
        later = rows[_is_second_passing(time, part.depth_mm, rows)]
        utc[later] = time[later] - second[later]
    skipped = np.isnan(second) & ~np.isnan(time) & ~part.in_utc
    if (clashing := skipped & np.isin(utc, utc[~skipped])).any():
        # Some programs fill the skipped hour with zeros, which must not contradict the real hour after it.
        utc[clashing & ~(part.depth_mm > 0)] = np.nan
        notes.append(
            f"{part.place(clashing.argmax())}: the clocks of {zone} skip this time. If the file keeps one clock all "
            "year, set utc_offset_hours instead of time_zone."
        )
    return utc


def _is_second_passing(time: np.ndarray, depth_mm: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Of the rows in one repeated hour. Their order in the file tells, be it forwards, backwards or sorted by clock."""
    steps = np.diff(time)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        return _is_second_passing(time[::-1], depth_mm[::-1], len(time) - 1 - rows[::-1])[::-1]
    # A file that holds all its rows twice has the repeated hour four times.
    others = np.delete(time, rows)
    copies = np.count_nonzero(others == others[np.nanargmin(np.abs(others - time[rows[0]]))]) if len(others) else 1
    back = np.flatnonzero(np.diff(time[rows]) <= 0)
    is_second = np.arange(len(rows)) > (back[0] if len(back) == 1 and copies == 1 else len(rows))
    for moment in np.unique(time[rows]):
        same = np.flatnonzero(time[rows] == moment)
        values = np.nan_to_num(depth_mm[rows[same]], nan=-1)
        if (values != values[0]).any():
            is_second[same] = values != values[0]
        elif len(same) > copies:
            is_second[same] = np.arange(len(same)) >= len(same) / 2
    return is_second
