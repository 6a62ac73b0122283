"""Totals that no climate gives. This needs no product, so it finds wrong units in a project of gauges alone."""

from collections.abc import Mapping

import numpy as np

from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, minutes_of, year_of
from rainfactor.core.wording import some_of
from rainfactor.gauges.rows_to_record.history import History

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
    years = np.arange(year_of(record.end[0] - 1), year_of(record.end[-1] - 1) + 1)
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
