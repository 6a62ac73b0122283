"""A recording gauge as a regular series."""

import numpy as np

from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import MINUTE, Series, TimeAxis

LONGEST_RECORDING_MINUTES = 60


def recording_step(record: GaugeRecord) -> int | None:
    """The commonest length, in time covered, of the reports of an hour or less. None if they are strays."""
    minutes = record.minutes[~np.isnan(record.depth_mm)]
    short = minutes[minutes <= LONGEST_RECORDING_MINUTES]
    if len(short) <= len(minutes) / 10:
        return None
    return int(np.bincount(short, weights=short).argmax())


def as_series(record: GaugeRecord, step_minutes: int) -> Series:
    """Finer reports are summed. A longer report says nothing of its steps unless it is dry, so they are missing."""
    anchor = record.start[np.argmax(record.minutes <= step_minutes)]
    if step_minutes % record.minutes.min() == 0 and step_minutes > record.minutes.min():
        anchor = anchor.astype("datetime64[h]") + 0 * MINUTE
    axis = TimeAxis(anchor, step_minutes, 1).between(record.start[0], record.end[-1])
    starts, ends = axis.starts, axis.starts + step_minutes * MINUTE
    holder = (np.searchsorted(record.start, starts, side="right") - 1).clip(min=0)
    in_dry_report = (record.depth_mm[holder] == 0) & (record.start[holder] <= starts) & (record.end[holder] >= ends)
    return Series(axis, np.where(in_dry_report, 0, record.totals(starts, ends)))


def summed_to_steps(record: GaugeRecord, step_minutes: int) -> GaugeRecord:
    """A gauge that records finer than `step_minutes`, at that step. Any other comes back as it is."""
    if (recording_step(record) or step_minutes) >= step_minutes:
        return record
    series = as_series(record, step_minutes)
    starts = series.axis.starts
    return GaugeRecord(starts, starts + step_minutes * MINUTE, series.depth_mm, np.zeros(len(starts), np.uint8))
