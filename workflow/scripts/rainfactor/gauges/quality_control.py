"""Quality control that needs nothing but the gauge's own record.

Impossible and stuck values become missing, with a flag. Totals that no climate gives earn a warning.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, minutes_of, year_of
from rainfactor.core.wording import clock_text, some_of
from rainfactor.readers.gauges.reports import Reports

FAULTS_TOLERATED, MAX_FAULTY_SHARE = 20, 0.3

# Record rainfalls grow with about this power of their duration.
DURATION_POWER = 0.4
# Up to one tip of a bucket, drizzle does repeat itself, so a run must be longer by this factor.
DRIZZLE_MM, DRIZZLE_FACTOR = 0.5, 3
REPEATING_FROM_REPORTS = 12
BLANK_DRY_FROM_GAPS, BLANK_DRY_FROM_SHARE, BLANK_DRY_WET_SHARE = 12, 0.3, 0.7

YEAR_DAYS = 365.25
# Deserts and a few mountainsides lie beyond these, so they only bring a warning.
LEAST_MM_A_YEAR, MOST_MM_A_YEAR = 100, 5000
# A short record may be all rainy season: the most for so many days grows with this power of them.
DAYS_POWER, FEWEST_DAYS = 0.6, 7
WHOLE_YEAR_DAYS = 300
FAR_FROM_USUAL_FACTOR, USUAL_FROM_YEARS = 5, 4
OFTEN_WET_FROM_DAYS, OFTEN_WET_FROM_SHARE = 10, 0.15
CAUSES = {
    "high": "Unless that is the climate, set `units` (such as 0.1 mm), `accumulated: true` for a running total, or "
    "`absent_rows: dry` for a table of wet rows.",
    "low": "Unless that is the climate, set `units` (such as in or cm), or leave a long gap out with `exclude`.",
}


@dataclass
class History:
    """How a record was made. `schedule` has each period's first day and label; `findings` counts by year and kind.

    `origins` says for each file what was taken as its units, clock, stamp and station, and on whose word.
    """

    schedule: list[tuple[str, str]] = field(default_factory=list)
    findings: dict[str, dict[str, int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    origins: dict[str, str] = field(default_factory=dict)

    def count(self, kind: str, time: np.ndarray) -> None:
        if not len(time):
            return
        for year, count in Counter(year_of((time - 1).astype(np.int64).astype("datetime64[m]")).tolist()).items():
            found = self.findings.setdefault(str(year), {})
            found[kind] = found.get(kind, 0) + count


def screened(record: GaugeRecord, first: Reports, settings: GaugeFormat, history: History) -> GaugeRecord:
    """Reject impossible depths and the readings of a stuck gauge.

    A depth is impossible above `max_daily_mm` × (length / 24 h)^0.4. A gauge is stuck where `stuck_readings` adjoining
    reports over a day or more have one wet value; up to 0.5 mm it takes three times both.

    Parameters
    ----------
    record
        Totals in mm over UTC intervals.
    first
        The station's first file, for messages.
    settings
        The two limits.
    history
        Takes the counts and the warnings.

    Returns
    -------
    The record with the rejected values missing and flagged.
    """
    possible = _without_impossible(record, settings.max_daily_mm)
    sound = _without_stuck(possible, settings.stuck_readings)
    too_deep, stuck = possible.flag != record.flag, sound.flag != possible.flag
    history.count("impossible_depth", minutes_of(record.end[too_deep]))
    for rows, kind, key in (too_deep, "impossible", "max_daily_mm"), (stuck, "stuck", "stuck_readings"):
        if rows.any():
            row = rows.argmax()
            history.notes.append(
                f"{first.file}: station {first.station_id} has {rows.sum()} {kind} values, first "
                f"{record.depth_mm[row]:g} mm at {clock_text(minutes_of(record.end[row]))} UTC. "
                f"They are read as missing; if they are real, change {key}."
            )
    if too_deep.sum() > max(FAULTS_TOLERATED, MAX_FAULTY_SHARE * np.count_nonzero(record.depth_mm > 0)):
        problem = f"{too_deep.sum()} depths are impossible, which suggests wrong units or a running total"
        raise InputError(first.file, problem, "Set `units` or `accumulated` in the config.")
    return sound


def without_wet_only_years(record: GaugeRecord, first: Reports, history: History) -> GaugeRecord:
    unclear = _in_years_of_blank_dry_cells(record)
    if not unclear.any():
        return record
    history.count("blank_may_be_dry", minutes_of(record.end[unclear]))
    years = np.unique(year_of(record.start[unclear]))
    error = InputError(
        first.file,
        f"in {len(years)} years from {years[0]}, station {first.station_id} has many empty or unreadable cells and "
        "hardly a zero, so dry cannot be told from missing, and those years are left out",
        "If an empty cell is dry, set dry_values: ['']; list any word for dry there too.",
    )
    record = blanked(record, unclear, 0)
    if np.isnan(record.depth_mm).all():
        raise error
    history.notes.append(str(error))
    return record


def blanked(record: GaugeRecord, rows: np.ndarray, flag: int) -> GaugeRecord:
    """The rows as missing, with this flag for their only one."""
    if not rows.any():
        return record
    return GaugeRecord(
        record.start, record.end, np.where(rows, np.nan, record.depth_mm), np.where(rows, np.uint8(flag), record.flag)
    )


def _without_impossible(record: GaugeRecord, max_daily_mm: float) -> GaugeRecord:
    too_deep = record.depth_mm > max_daily_mm / DAY_MINUTES**DURATION_POWER  # the limit for one minute
    too_deep[too_deep] = (
        record.depth_mm[too_deep] > max_daily_mm * (record.minutes[too_deep] / DAY_MINUTES) ** DURATION_POWER
    )
    return blanked(record, too_deep, Flag.IMPOSSIBLE)


def _without_stuck(record: GaugeRecord, readings: int) -> GaugeRecord:
    """Runs of one wet value over at least `readings` adjoining reports and a day."""
    if not readings or not len(record):
        return record
    repeats = (record.depth_mm[1:] == record.depth_mm[:-1]) & (record.depth_mm[1:] > 0)
    if np.count_nonzero(repeats) < readings - 1:
        return record
    firsts, stops = runs_of(repeats & (record.start[1:] == record.end[:-1]))
    factor = np.where(record.depth_mm[firsts] > DRIZZLE_MM, 1, DRIZZLE_FACTOR)
    minutes = minutes_of(record.end[stops]) - minutes_of(record.start[firsts])
    long = (stops - firsts + 1 >= factor * readings) & (minutes >= factor * DAY_MINUTES)
    stuck = np.zeros(len(record), bool)
    for first, last in zip(firsts[long], stops[long], strict=True):
        stuck[first : last + 1] = True
    return blanked(record, stuck, Flag.STUCK)


def repeating(record: GaugeRecord) -> np.ndarray:
    """Rows of one depth in wet report after wet report, with dry ones between. Suspect, but coarse gauges do that."""
    wet = np.flatnonzero(record.depth_mm > 0)
    firsts, stops = runs_of((np.diff(record.depth_mm[wet]) == 0) & (record.depth_mm[wet[1:]] > DRIZZLE_MM))
    rows = np.zeros(len(record), bool)
    long = stops - firsts + 1 >= REPEATING_FROM_REPORTS
    for first, last in zip(firsts[long], stops[long], strict=True):
        rows[wet[first : last + 1]] = True
    return rows


def _in_years_of_blank_dry_cells(record: GaugeRecord) -> np.ndarray:
    """The known rows of years in which rain lies scattered among empty cells. Alone, they would be all wet."""
    blank = np.isnan(record.depth_mm) & (record.flag & ~np.uint8(Flag.IMPOSSIBLE) == 0)
    gaps = runs_of(blank)[0]
    if len(gaps) < BLANK_DRY_FROM_GAPS:
        return np.zeros(len(record), bool)
    year = year_of(record.start) - year_of(record.start[0])
    rows, blanks, wet = (np.bincount(year, weights) for weights in (None, blank, record.depth_mm > 0))
    scattered = np.bincount(year[gaps], minlength=len(rows)) >= BLANK_DRY_FROM_GAPS
    unclear = scattered & (blanks >= BLANK_DRY_FROM_SHARE * rows) & (wet >= BLANK_DRY_WET_SHARE * (rows - blanks))
    return unclear[year] & ~np.isnan(record.depth_mm)


def runs_of(condition: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each run of true values, and the index after its last."""
    edges = np.flatnonzero(np.diff(condition, prepend=False, append=False))
    return edges[::2], edges[1::2]


def mm_a_year(record: GaugeRecord) -> float:
    """Over the known time."""
    known = ~np.isnan(record.depth_mm)
    return float(record.depth_mm[known].sum() / max(record.minutes[known].sum(), 1) * YEAR_DAYS * DAY_MINUTES)


def implausible_totals(records: Mapping[str, GaugeRecord], histories: Mapping[str, History]) -> list[str]:
    """Notes on the whole network. Each such year is also counted in its station's history."""
    found: dict[str, list[str]] = {kind: [] for kind in CAUSES}
    for station_id, record in records.items():
        years, total_mm, days = _by_year(record)
        rates = total_mm / np.maximum(days, 1e-9) * YEAR_DAYS
        whole = days >= WHOLE_YEAR_DAYS
        usual = np.median(rates[whole]) if whole.sum() >= USUAL_FROM_YEARS else np.nan
        high = total_mm > MOST_MM_A_YEAR * (np.maximum(days, FEWEST_DAYS) / YEAR_DAYS) ** DAYS_POWER
        high |= whole & (rates > FAR_FROM_USUAL_FACTOR * max(usual, LEAST_MM_A_YEAR))
        low = whole & (rates < np.fmax(LEAST_MM_A_YEAR, usual / FAR_FROM_USUAL_FACTOR))
        if not whole.any() and mm_a_year(record) < LEAST_MM_A_YEAR:
            low = (days > 0) & (days.sum() >= WHOLE_YEAR_DAYS or _is_often_wet(record, days.sum()))
        for kind, odd in ("high", high), ("low", low):
            if odd.any():
                for year in years[odd]:
                    histories[station_id].findings.setdefault(str(year), {})[f"{kind}_total"] = 1
                when = f"in {years[odd][0]}" + (f" and {odd.sum() - 1} more" if odd.sum() > 1 else "")
                rate = total_mm[odd].sum() / days[odd].sum() * YEAR_DAYS
                found[kind].append(f"{station_id} ({rate:,.0f} mm a year {when})")
    return [f"Totals are implausibly {kind} at {some_of(at)}. {CAUSES[kind]}" for kind, at in found.items() if at]


def _by_year(record: GaugeRecord) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years with rows, their totals in mm and their known days."""
    years = np.arange(year_of(record.end[0] - MINUTE), year_of(record.end[-1] - MINUTE) + 1)
    firsts = np.searchsorted(record.end, (years - 1970).astype("datetime64[Y]").astype("datetime64[m]"), side="right")
    held = np.diff(firsts, append=len(record)) > 0
    depth_mm, minutes = record.depth_mm, record.minutes
    if (missing := np.isnan(depth_mm)).any():
        depth_mm, minutes = np.where(missing, 0, depth_mm), np.where(missing, 0, minutes)
    return years[held], np.add.reduceat(depth_mm, firsts[held]), np.add.reduceat(minutes, firsts[held]) / DAY_MINUTES


def _is_often_wet(record: GaugeRecord, days: float) -> bool:
    """A dry season has little rain on few days. Inches taken for mm give little rain on many."""
    wet_days = len(np.unique(minutes_of(record.end[record.depth_mm > 0]) // DAY_MINUTES))
    return wet_days >= max(OFTEN_WET_FROM_DAYS, OFTEN_WET_FROM_SHARE * days)
