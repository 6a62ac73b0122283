"""Counters that add the rain up, and restart every day, every month or whenever someone empties the gauge."""

from typing import Literal, NamedTuple

import numpy as np

from rainfactor.core.timeline import DAY_MINUTES, MINUTE, minutes_of

LEAST_RISES, MOST_FALLS_A_RISE = 10, 0.15
# A fall to less than this share is a restart. A smaller one is the wobble or evaporation of a weighing gauge.
RESTART_BELOW_SHARE = 0.5
REGULAR_FROM_SHARE = 0.8
GLITCH_FROM_MM, GLITCH_RETURNS_WITHIN = 5.0, 0.1
RESTARTS_TOLERATED = 5
SPECIALS_FROM_RISES, HOURS_RESTART_FROM_SHARE = 8, 0.25
REMEDY = "Set accumulated: true, or accumulated: false if each value is its own step's depth."


class Increments(NamedTuple):
    """The rain from `since` to each reading's time, NaN where it is not known."""

    since: np.ndarray
    depth_mm: np.ndarray


class NoCounterError(Exception):
    """The values are no running total. The message says why."""


def suspicion(depth_mm: np.ndarray) -> Literal["sure", "likely"] | None:
    """From one wet report to the next, rain falls off as often as it picks up. A counter only rises.

    It is sure to be one if it also keeps its value through dry weather.
    """
    known = depth_mm[depth_mm >= 0]
    before, after = known[:-1], known[1:]
    wet = (before > 0) & (after > 0)
    rises, falls = np.count_nonzero(wet & (after > before)), np.count_nonzero(wet & (after < before))
    if rises < LEAST_RISES or falls >= MOST_FALLS_A_RISE * rises:
        return None
    return "sure" if wet.sum() - falls >= 2 * rises else "likely" if rises >= 3 * LEAST_RISES else None


def special_reports(time: np.ndarray, depth_mm: np.ndarray) -> tuple[np.ndarray, bool]:
    """The rows between hourly ones that seem to hold the rain of the hour so far, and whether that is sure.

    Airports report so. Within the hour such values never fall, whereas depths of their own fall as often as they rise.
    """
    special, rises = np.zeros(len(time), bool), 0
    known = np.flatnonzero(depth_mm >= 0)
    if len(known) < 3 or np.diff(time[known]).min() >= 60:
        return special, False
    # The minute of the routine report changes over the years.
    years = time[known].astype("datetime64[m]").astype("datetime64[Y]")
    for rows in np.split(known, np.flatnonzero(years[1:] != years[:-1]) + 1):
        minute, changes = time[rows] % 60, np.diff(depth_mm[rows])
        falls = np.bincount(minute[:-1][changes < 0], minlength=60)
        counts = np.bincount(minute, minlength=60)
        routine = minute == np.argmax(np.where(counts >= REGULAR_FROM_SHARE * counts.max(), falls, -1))
        if routine.sum() < 3 or np.median(np.diff(time[rows][routine])) != 60:
            continue
        within = ~routine[:-1] & (depth_mm[rows[:-1]] > 0) & (np.diff(time[rows]) < 60)
        own_rises = int(np.count_nonzero(within & (changes > 0)))
        after_wet_hours = changes[routine[:-1] & (depth_mm[rows[:-1]] > 0)]
        restarts = np.count_nonzero(after_wet_hours < 0) >= HOURS_RESTART_FROM_SHARE * len(after_wet_hours)
        if restarts and own_rises and np.count_nonzero(within & (changes < 0)) <= 0.05 * own_rises:
            special[rows[~routine]], rises = True, rises + own_rises
    return special, rises >= SPECIALS_FROM_RISES


def is_counter(time: np.ndarray, total_mm: np.ndarray) -> bool:
    """Whether `increments` accepts these values."""
    try:
        increments(time, total_mm)
    except NoCounterError:
        return False
    return True


def increments(time: np.ndarray, total_mm: np.ndarray) -> Increments:
    """Turn a counter's readings into the rain between them.

    Each depth is the rise above the highest level since the last restart, so that a wobble adds nothing. Rain over a
    gap is known, unless the counter restarted in it.

    Parameters
    ----------
    time
        Sorted, distinct times of the rows, in minutes since 1970.
    total_mm
        The counter in mm, NaN where it was not read.
    """
    found = Increments(time.copy(), np.full(len(time), np.nan))
    rows = np.flatnonzero(~np.isnan(total_mm))
    if len(rows) < 2:
        return found
    last_restart = _regular_restarts(time[rows], total_mm[rows])
    if last_restart is None:
        rows = rows[~_glitches(total_mm[rows])]
    time, total_mm = time[rows], total_mm[rows]
    since, before_mm = np.append(time[0], time[:-1]), np.append(np.nan, total_mm[:-1])
    regular = np.zeros(len(rows), bool) if last_restart is None else np.append(True, last_restart[1:] >= time[:-1])
    sudden = ~regular & (total_mm < RESTART_BELOW_SHARE * before_mm)
    _check_restarts(time, sudden, int(np.count_nonzero(total_mm > before_mm)))
    depth_mm = np.concatenate(
        [_rises(part) for part in np.split(total_mm, np.flatnonzero(regular | sudden)) if len(part)]
    )
    if last_restart is not None:
        depth_mm[regular], since[regular] = total_mm[regular], last_restart[regular]
    # What fell before a restart in a gap is lost, and a bucket that is never empty restarts at an unknown level.
    known = sudden & (time - since <= np.median(np.diff(time))) & (total_mm == 0).any()
    depth_mm[known] = total_mm[known]
    found.since[rows], found.depth_mm[rows] = since, depth_mm.round(6)
    return found


def _rises(total_mm: np.ndarray) -> np.ndarray:
    """Above the highest level so far, so that a wobble adds nothing."""
    return np.diff(np.maximum.accumulate(total_mm), prepend=np.nan)


def _regular_restarts(time: np.ndarray, total_mm: np.ndarray) -> np.ndarray | None:
    """The last restart before each reading, if there is one each day or month. Rain just after it may hide its fall."""
    before, after = total_mm[:-1], total_mm[1:]
    falls = after < RESTART_BELOW_SHARE * before
    if not falls.any():
        return None
    phase = np.bincount(time[:-1][falls] % DAY_MINUTES).argmax()
    for unit in "D", "M":
        moments = (time - 1 - phase).astype("datetime64[m]")
        # A restart in the evening of UTC may be the midnight of a local clock, and so belong to the next month.
        for lead in (0, DAY_MINUTES) if unit == "M" else (0,):
            last = minutes_of((moments + lead * MINUTE).astype(f"datetime64[{unit}]")) + phase - lead
            crossed = last[1:] >= time[:-1]
            explained = np.count_nonzero(falls & crossed)
            carried = np.count_nonzero(crossed & (before > 0) & (after == before))
            if explained >= max(2, REGULAR_FROM_SHARE * falls.sum()) and carried <= 0.1 * explained:
                return last
    return None


def _glitches(total_mm: np.ndarray) -> np.ndarray:
    """Readings that leap away from the counter's level, which then returns in one step."""
    glitch = np.zeros(len(total_mm), bool)
    changes = np.flatnonzero(np.diff(total_mm)) + 1
    level, away, back = total_mm[changes[:-1] - 1], total_mm[changes[:-1]], total_mm[changes[1:]]
    leap = np.abs(away - level)
    returns = (level > 0) & (leap >= GLITCH_FROM_MM) & (back >= level) & (back - level <= GLITCH_RETURNS_WITHIN * leap)
    for first, stop in zip(changes[:-1][returns], changes[1:][returns], strict=True):
        glitch[first:stop] = True
    return glitch


def _check_restarts(time: np.ndarray, sudden: np.ndarray, rises: int) -> None:
    """A daily restart on a clock with summer time comes at two times of the UTC day."""
    by_time_of_day = np.sort(np.bincount(time[sudden] % DAY_MINUTES, minlength=2))
    has_many_times = len(np.unique(time % DAY_MINUTES)) > 4
    scattered = by_time_of_day[:-2].sum() if has_many_times else by_time_of_day.sum()
    if scattered > max(RESTARTS_TOLERATED, MOST_FALLS_A_RISE * rises):
        raise NoCounterError(f"its values fall back {sudden.sum()} times and rise {rises} times")
