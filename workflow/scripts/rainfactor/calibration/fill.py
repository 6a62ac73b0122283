"""Telling a blank export from a dry season: both are months of zeros, but only one lies over a wet gauge."""

import logging

import numpy as np

from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series
from rainfactor.gauges.outages import LEAST_MM, WET_DAY_MM, WET_DAYS

FILL_FROM_DAYS = 60

log = logging.getLogger(__name__)


def without_fill(product: Series, record: GaugeRecord, station_id: str) -> Series:
    """Such zeros become missing. Trained on, they would raise the rain of all other times."""
    axis, depth_mm = product.axis, product.depth_mm.copy()
    wet = np.flatnonzero(depth_mm > 0)
    firsts, stops = np.append(0, wet + 1), np.append(wet, axis.size)
    for spell in np.flatnonzero((stops - firsts) * axis.step_minutes >= FILL_FROM_DAYS * DAY_MINUTES):
        start, end = (axis.start + step * axis.step_minutes * MINUTE for step in (firsts[spell], stops[spell]))
        reports = record.within(start, end)
        missed = reports[(reports.depth_mm >= WET_DAY_MM) & (product.totals(reports.start, reports.end) == 0)]
        if len(np.unique(missed.end.astype("datetime64[D]"))) >= WET_DAYS and missed.depth_mm.sum() >= LEAST_MM:
            depth_mm[firsts[spell] : stops[spell]] = np.nan
            log.warning(
                "The product is 0 from %s to %s at station %s, which had rain. Training skips that; check the export.",
                start,
                end,
                station_id,
            )
    return Series(axis, depth_mm)
