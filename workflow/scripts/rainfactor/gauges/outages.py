"""Telling an outage from a drought: both are a long silence, but only one lies under a wet product."""

import numpy as np

from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, minutes_of
from rainfactor.gauges.rows_to_record.false_values import blanked

SILENCE_FROM_DAYS = 28
UNCHECKED_SILENCE_FROM_DAYS = 180
# A wet product rains on many days, and either steadily or much. Drizzle over a dry season does neither.
WET_DAY_MM, WET_DAYS = 1.0, 8
LEAST_MM, STEADY_MM_A_DAY, MUCH_MM = 40.0, 0.7, 150.0


def silences(record: GaugeRecord, from_days: float = SILENCE_FROM_DAYS) -> list[slice]:
    """The rows between two wet reports, or a record's end, that hold so many days of zeros."""
    firsts = np.append(0, np.flatnonzero(record.depth_mm > 0) + 1)
    stops = np.append(firsts[1:] - 1, len(record))
    dry_minutes = np.append(0, np.cumsum(record.minutes * (record.depth_mm == 0)))
    long = dry_minutes[stops] - dry_minutes[firsts] >= from_days * DAY_MINUTES
    return list(map(slice, firsts[long], stops[long]))


def without_outages(record: GaugeRecord, product: Series | None) -> GaugeRecord:
    """Long silences under a wet product become missing, as do very long ones that the product does not cover."""
    outage = np.zeros(len(record), bool)
    for rows in silences(record):
        silence = record[rows]
        product_mm = _product_over(silence, product) if product else np.full(len(silence), np.nan)
        dry = silence.depth_mm == 0
        covered = dry & ~np.isnan(product_mm)
        if _is_wet(silence[covered], product_mm[covered]):
            outage[rows] = dry
        elif silence.minutes[dry & ~covered].sum() >= UNCHECKED_SILENCE_FROM_DAYS * DAY_MINUTES:
            outage[rows] = dry & ~covered
    return blanked(record, outage, Flag.OUTAGE)


def _product_over(silence: GaugeRecord, product: Series) -> np.ndarray:
    axis = product.axis.between(silence.start[0] - product.axis.step_minutes * MINUTE, silence.end[-1])
    return product.on(axis).totals(silence.start, silence.end)


def _is_wet(silence: GaugeRecord, product_mm: np.ndarray) -> bool:
    if not len(silence):
        return False
    day = minutes_of(silence.start) // DAY_MINUTES
    wet_days = np.count_nonzero(np.bincount(day - day[0], product_mm) >= WET_DAY_MM)
    days, total_mm = silence.minutes.sum() / DAY_MINUTES, product_mm.sum()
    enough = total_mm >= min(max(LEAST_MM, STEADY_MM_A_DAY * days), MUCH_MM)
    return bool(days >= SILENCE_FROM_DAYS and wet_days >= WET_DAYS and enough)
