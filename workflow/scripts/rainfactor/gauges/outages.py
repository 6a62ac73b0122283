"""Telling an outage from a drought: both are a long silence, but only one lies under rain that others saw."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, minutes_of
from rainfactor.gauges.quality_control import blanked, runs_of

SILENCE_FROM_DAYS = 28
UNCHECKED_SILENCE_FROM_DAYS = 180
# A wet product rains on many days, and either steadily or much. Drizzle over a dry season does neither.
WET_DAY_MM, WET_DAYS = 1.0, 8
LEAST_MM, STEADY_MM_A_DAY, MUCH_MM = 40.0, 0.7, 150.0
# The reference's days are light, wet or heavy. On each, the gauge has its own chance of rain, but never a sure one.
KINDS_FROM_MM, MOST_CHANCE, DOUBT_DAYS = (0.1, 1.0, 5.0), 0.9, 2
# The negative log of the chance that a working gauge stays dry, for each month and a half of silence.
LEAST_EVIDENCE, EVIDENCE_DAYS = 6.0, 45
PRODUCT_SEASON_MARGIN_DAYS = 15
# In a drought a product still drizzles, and light rain then fails on all days together.
DROUGHT_BELOW_MM_A_DAY = 0.4
# A gauge that has rain on so few of the reference's wet days, on these dates of other years, is in its dry season.
DRY_SEASON_BELOW_SHARE = 0.25


@dataclass(frozen=True)
class Days:
    """A record's totals by the UTC day on which each report ends, from day `first` since 1970. NaN where unknown."""

    first: int
    depth_mm: np.ndarray

    def __len__(self) -> int:
        return len(self.depth_mm)

    @classmethod
    def of(cls, record: GaugeRecord) -> Self:
        if not len(record):
            return cls(0, np.full(1, np.nan))
        day = (minutes_of(record.end) - 1) // DAY_MINUTES
        depth_mm, minutes = np.bincount(day - day[0], record.depth_mm), np.bincount(day - day[0], record.minutes)
        return cls(int(day[0]), np.where((minutes >= DAY_MINUTES / 2) & (minutes < 2 * DAY_MINUTES), depth_mm, np.nan))

    def on(self, other: "Days") -> np.ndarray:
        index = np.arange(len(other)) + other.first - self.first
        return np.where((index >= 0) & (index < len(self)), self.depth_mm.take(index, mode="clip"), np.nan)

    def inside(self, stretch: GaugeRecord) -> slice:
        """Its days but the first and last, which it may share with wet reports."""
        first, last = (minutes_of(stretch.end[[0, -1]]) - 1) // DAY_MINUTES - self.first
        return slice(int(first) + 1, int(last))

    def season_around(self, days: slice, margin_days: int) -> np.ndarray:
        """The other known days at that time of any year."""
        near = (np.arange(len(self)) - days.start + margin_days) % 365.25 < days.stop - days.start + 2 * margin_days
        near[days] = False
        return near & ~np.isnan(self.depth_mm)


def silences(record: GaugeRecord, from_days: float = SILENCE_FROM_DAYS) -> list[slice]:
    """The rows between two wet reports, or a record's end, that hold so many days of zeros."""
    firsts = np.append(0, np.flatnonzero(record.depth_mm > 0) + 1)
    stops = np.append(firsts[1:] - 1, len(record))
    dry_minutes = np.append(0, np.cumsum(record.minutes * (record.depth_mm == 0)))
    long = dry_minutes[stops] - dry_minutes[firsts] >= from_days * DAY_MINUTES
    return list(map(slice, firsts[long], stops[long]))


def stretches_without_rows(record: GaugeRecord) -> list[slice]:
    """The long runs of readings that are dry only because the file has no row for them."""
    firsts, stops = runs_of(record.flag == Flag.INFERRED_DRY)
    firsts, stops = (edge[stops - firsts >= SILENCE_FROM_DAYS] for edge in (firsts, stops))
    long = record.end[stops - 1] - record.start[firsts] >= SILENCE_FROM_DAYS * DAY_MINUTES * MINUTE
    return list(map(slice, firsts[long], stops[long]))


def is_contradicted(own: Days, reference_mm: np.ndarray, days: slice, season_margin_days: int) -> bool:
    """Test whether a working gauge would hardly have stayed dry under the rain that was seen nearby.

    The reference's days are sorted into light, wet and heavy. With pₖ the gauge's own chance of rain on days of kind k
    in this season, and nₖ such days in the silence, it is an outage if −Σ nₖ ln(1 − pₖ) ≥ 6 for each 45 days.

    Parameters
    ----------
    own
        The gauge's daily totals.
    reference_mm
        The neighbours' or the product's rain in mm, on each of the gauge's days.
    days
        The silence.
    season_margin_days
        By how much the season reaches beyond the silence's days of the year.
    """
    kind = np.searchsorted(KINDS_FROM_MM, np.nan_to_num(reference_mm), side="right")
    other_years = own.depth_mm[own.season_around(days, 0) & (kind > 0)]
    if len(other_years) >= WET_DAYS and np.mean(other_years > 0) < DRY_SEASON_BELOW_SHARE:
        return False
    season = own.season_around(days, season_margin_days)
    seen, wet, silent = (
        np.bincount(kind[rows], minlength=len(KINDS_FROM_MM) + 1)[1:]
        for rows in (season, season & (own.depth_mm > 0), days)
    )
    evidence = -silent @ np.log1p(-np.minimum(wet / (seen + DOUBT_DAYS), MOST_CHANCE))
    return bool(evidence >= LEAST_EVIDENCE * max(1, (days.stop - days.start) / EVIDENCE_DAYS))


def without_outages(record: GaugeRecord, product: Series | None) -> GaugeRecord:
    """Long silences under a wet product become missing, as do very long ones that the product does not cover.

    Zeros that someone wrote down need much rain against them. Weeks without a row need less.
    """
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
    if product and (stretches := [rows for rows in stretches_without_rows(record) if not outage[rows].all()]):
        own = Days.of(record)
        product_mm = Days.of(replace(record, depth_mm=product.totals(record.start, record.end))).depth_mm
        for rows in stretches:
            days = own.inside(record[rows])
            if np.nansum(product_mm[days]) >= DROUGHT_BELOW_MM_A_DAY * (days.stop - days.start):
                outage[rows] |= is_contradicted(own, product_mm, days, PRODUCT_SEASON_MARGIN_DAYS)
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
