"""Gauge reports set against the product."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, minutes_of, season_of, year_of
from rainfactor.core.windows import TERM_WINDOWS, Windows, joined_reports, outlier_limit_mm

WET_MM = 1.0  # below this, a report is mostly the gauge's resolution and a total mostly the product's drizzle
DOCUMENTED_TERMS_MINUTES = (180, 360, 900, 1080)
TERM = TERM_WINDOWS.minutes * MINUTE


@dataclass(frozen=True)
class Pairs:
    """Totals of gauge and product, both known. `start` and `end` bound the product's side."""

    start: np.ndarray
    end: np.ndarray
    gauge_mm: np.ndarray
    product_mm: np.ndarray

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, rows: Any) -> "Pairs":
        return Pairs(self.start[rows], self.end[rows], self.gauge_mm[rows], self.product_mm[rows])

    def bounded(self) -> "Pairs":
        """An outlier is left out if the other side is dry. Otherwise it counts as the largest of the usual totals."""
        sides_mm = np.array([self.gauge_mm, self.product_mm])
        usual = sides_mm <= [[outlier_limit_mm(side_mm)] for side_mm in sides_mm]
        held_mm = np.minimum(sides_mm, sides_mm.max(axis=1, where=usual, initial=0, keepdims=True))
        return Pairs(self.start, self.end, *held_mm)[(usual | (sides_mm[::-1] >= WET_MM)).all(axis=0)]

    @cached_property
    def midpoint(self) -> np.ndarray:
        return self.start + (self.end - self.start) // 2

    @cached_property
    def season(self) -> np.ndarray:
        return season_of(self.midpoint)

    @cached_property
    def year(self) -> np.ndarray:
        return year_of(self.midpoint)

    @property
    def minutes(self) -> np.ndarray:
        return minutes_of(self.end) - minutes_of(self.start)


def pair(record: GaugeRecord, product: Series, pairing: str, windows: Windows) -> Pairs:
    longest_minutes = windows.minutes if pairing == "intervals" else TERM_WINDOWS.minutes
    if product.axis.step_minutes > longest_minutes:  # spread evenly, such steps would give plausible wrong tables
        raise InputError(
            "the product at the stations",
            f"its steps of {product.axis.step_hours:g} hours are longer than the {longest_minutes / 60:g} paired",
            "Give a finer series in at_stations, or finer rasters.",
        )
    if pairing == "intervals":
        return pair_intervals(record, product, windows)
    return pair_terms(record, product) if pairing == "terms" else pair_zero_filled(record, product)


def pair_reports(record: GaugeRecord, product: Series) -> Pairs:
    """Each report, whatever its length, with the product over the same interval."""
    return _with_product(record.start, record.end, record.depth_mm, product)


def pair_intervals(record: GaugeRecord, product: Series, windows: Windows) -> Pairs:
    """Reports joined to windows of one length, with the product over the same windows."""
    ends, gauge_mm = joined_reports(record, windows)
    return _with_product(ends - windows.minutes * MINUTE, ends, gauge_mm, product)


def pair_terms(record: GaugeRecord, product: Series) -> Pairs:
    """Reports at 03, 06, 15 and 18 UTC, however long they are, with the product's trailing 3 hours."""
    at_terms = np.isin(minutes_of(record.end) % DAY_MINUTES, DOCUMENTED_TERMS_MINUTES)
    ends = record.end[at_terms]
    return _with_product(ends - TERM, ends, _reported_at(record, ends), product)


def pair_zero_filled(record: GaugeRecord, product: Series) -> Pairs:
    """All eight terms with the product's trailing 3 hours. A term inside a longer, known report counts as 0."""
    if not len(record):
        return pair_reports(record, product)
    first, last = (
        minutes_of(record.start[0]) // TERM_WINDOWS.minutes,
        minutes_of(record.end[-1]) // TERM_WINDOWS.minutes,
    )
    ends = (np.arange(first + 1, last + 1) * TERM_WINDOWS.minutes).astype("datetime64[m]")
    return _with_product(ends - TERM, ends, _reported_at(record, ends), product)


def share_of_time_paired(record: GaugeRecord, pairing: str) -> float:
    """How much of the reports' time the product is summed over, if each is taken for a 3-hour total."""
    minutes = record.minutes
    if pairing == "terms":
        minutes = minutes[np.isin(minutes_of(record.end) % DAY_MINUTES, DOCUMENTED_TERMS_MINUTES)]
    if pairing == "intervals" or not len(minutes):
        return 1.0
    return float(np.minimum(minutes, TERM_WINDOWS.minutes).sum() / minutes.sum())


def _reported_at(record: GaugeRecord, terms: np.ndarray) -> np.ndarray:
    row = np.searchsorted(record.end, terms)
    is_long = record.minutes[row] >= TERM_WINDOWS.minutes
    # A reading off the terms goes to the next one, so that zero filling loses no rain.
    before = (row - 1).clip(min=0)
    stray = (record.end[before] > terms - TERM) & (record.end[before] < terms) & (record.end[row] > terms)
    unreported = np.where(record.start[row] < terms, 0 * record.depth_mm[row], np.nan)
    long_mm = np.where(
        record.end[row] == terms, record.depth_mm[row], np.where(stray, record.depth_mm[before], unreported)
    )
    return np.where(is_long, long_mm, record.totals(terms - TERM, terms))


def _with_product(starts: np.ndarray, ends: np.ndarray, gauge_mm: np.ndarray, product: Series) -> Pairs:
    pairs = Pairs(starts, ends, gauge_mm, product.totals(starts, ends))
    return pairs[~np.isnan(pairs.gauge_mm + pairs.product_mm)]
