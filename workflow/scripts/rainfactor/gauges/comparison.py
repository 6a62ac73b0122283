"""A gauge against a product: the clock offset that fits best, and totals that suggest wrong units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import Series, minutes_of, year_of

# An offset is the gauge's clock minus the product's, like `utc_offset_hours`.
OFFSETS_HOURS = np.array([-48, -36, *range(-30, 31), 36, 48])
NO_OFFSET = int(np.flatnonzero(OFFSETS_HOURS == 0)[0])
WINDOW_MINUTES = 180
# An offset is reported if it explains this much more of the variance, by a margin that chance would not give.
LEAST_CORRELATION, LEAST_GAIN, LEAST_EVIDENCE = 0.2, 0.04, 15.0
LEAST_OFFSET_HOURS, CERTAIN_GAIN = 3, 0.3
LEAST_TOTAL_MM, SUSPECT_FROM_FACTOR, CERTAIN_FACTOR, NEAR_FACTOR = 30.0, 1.75, 8.0, 1.6
CHANCE_LOG_RATIO = 5.0
CAUSES = {
    2: "mm/h and mm per half hour are mixed up",
    12: "a series that accumulates through the day was read as hourly, or one side is in tenths of a mm",
    1000: "metres and millimetres are mixed up",
}


@dataclass(frozen=True)
class Offset:
    hours: int
    correlation: float
    correlation_without: float

    def sentence(self, utc_offset_hours: float = 0) -> str:
        """`utc_offset_hours` is the setting with which the gauges were read."""
        days = f" (about {round(abs(self.hours) / 24)} day)" if abs(self.hours) >= 18 else ""
        return (
            f"the clock is {abs(self.hours)} hours off{days}, {'ahead of' if self.hours > 0 else 'behind'} the "
            f"product's. utc_offset_hours: {utc_offset_hours + self.hours:g} fits best, and raises the correlation "
            f"from {self.correlation_without:.2f} to {self.correlation:.2f}"
        )


@dataclass(frozen=True)
class Comparison:
    """Sums by year, so that years and stations can be pooled.

    `moments` is (years, offsets, 3): the centred sums of gauge², product² and gauge × product, of square roots.
    """

    years: np.ndarray
    moments: np.ndarray
    wet_windows: np.ndarray
    gauge_mm: np.ndarray
    product_mm: np.ndarray

    def in_year(self, year: int) -> "Comparison":
        kept = self.years == year
        return Comparison(*(part[kept] for part in self.sums))

    @property
    def sums(self) -> tuple[np.ndarray, ...]:
        return self.years, self.moments, self.wet_windows, self.gauge_mm, self.product_mm

    @cached_property
    def correlations(self) -> np.ndarray:
        gauge, product, both = self.moments.sum(axis=0).T
        return both / np.sqrt(np.maximum(gauge * product, 1e-12))

    def fits_better(self, offset_hours: int) -> bool:
        correlations = self.correlations
        return bool(correlations[offset_hours == OFFSETS_HOURS][0] > correlations[NO_OFFSET])

    @cached_property
    def offset(self) -> Offset | None:
        """None unless another clock fits clearly better."""
        r = self.correlations.clip(0, 0.9999)
        best = int(r.argmax())
        gain = np.log((1 - r[NO_OFFSET] ** 2) / (1 - r[best] ** 2))
        hours = int(OFFSETS_HOURS[best])
        # Models and satellites often lead or lag the rain by an hour or two.
        clear = gain >= (LEAST_GAIN if abs(hours) >= LEAST_OFFSET_HOURS else CERTAIN_GAIN)
        if r[best] < LEAST_CORRELATION or not clear or gain * self.wet_windows.sum() < LEAST_EVIDENCE:
            return None
        return Offset(hours, float(r[best]), float(self.correlations[NO_OFFSET]))

    @property
    def ratio(self) -> float:
        """The product's total over the gauge's; NaN if the gauge's is 0."""
        return float(self.product_mm.sum() / (self.gauge_mm.sum() or np.nan))

    def suggests_wrong_units(self, usual_ratio: float = 1) -> bool:
        """Whether `ratio` is far from the usual one. A few showers can differ by much more than a long record."""
        if max(self.gauge_mm.sum(), self.product_mm.sum()) < LEAST_TOTAL_MM or not self.ratio * usual_ratio > 0:
            return False
        limit = max(SUSPECT_FROM_FACTOR, np.exp(CHANCE_LOG_RATIO / np.sqrt(self.wet_windows.sum())))
        return bool(abs(np.log(self.ratio / usual_ratio)) >= np.log(min(limit, CERTAIN_FACTOR)))


def compare(record: GaugeRecord, product: Series) -> Comparison | None:
    """None where the two share no time. Take outages out of the record first."""
    record = record.within(product.axis.start, product.axis.end)
    product_mm = product.totals(record.start, record.end)
    both = ~np.isnan(product_mm + record.depth_mm)
    if not both.any():
        return None
    record = record[both]
    years, year = np.unique(year_of(record.start), return_inverse=True)
    start, end, depth_mm, firsts = _windows(record)
    moments = _moments(start, end, depth_mm, year[firsts], len(years), product)
    wet_windows = np.bincount(year[firsts], depth_mm > 0, len(years))
    return Comparison(
        years, moments, wet_windows, np.bincount(year, record.depth_mm), np.bincount(year, product_mm[both])
    )


def pooled(comparisons: Iterable[Comparison]) -> Comparison:
    return Comparison(*map(np.concatenate, zip(*(each.sums for each in comparisons), strict=True)))


def factor_of(ratio: float) -> int | None:
    """The known factor that a ratio, or its inverse, lies near."""
    size = max(ratio, 1 / ratio)
    return next((factor for factor in CAUSES if 1 / NEAR_FACTOR <= size / factor <= NEAR_FACTOR), None)


def _ratio_sentence(ratio: float) -> str:
    factor = factor_of(ratio)
    cause = f"A factor of {factor} arises where {CAUSES[factor]}. " if factor else ""
    remedy = "Check the units; if they are right, this is the product's bias"
    return f"the product's total is {ratio:.3g} times the gauges'. {cause}{remedy}"


def network_warnings(name: str, comparisons: Sequence[Comparison], utc_offset_hours: float = 0) -> list[str]:
    """What all stations together say of the product called `name`."""
    if not comparisons:
        return [f"No gauge shares any time and place with {name}, so outages, clocks and units are unchecked."]
    network = pooled(comparisons)
    notes = [f"Gauges against {name}: {sentence}." for sentence in disagreements(network, None, utc_offset_hours)]
    for year in np.unique(network.years):
        found = disagreements(network.in_year(year), network, utc_offset_hours)
        notes += [f"Gauges against {name} in {year}: {sentence}." for sentence in found]
    return notes


def disagreements(part: Comparison, whole: Comparison | None, utc_offset_hours: float = 0) -> list[str]:
    """Sentences on the clock and the units. What a part shares with the `whole` is not said again."""
    found = []
    shared = whole.offset if whole else None
    if part.offset and not (shared and abs(part.offset.hours - shared.hours) < LEAST_OFFSET_HOURS):
        found.append(part.offset.sentence(utc_offset_hours))
    if part.suggests_wrong_units() and (whole is None or part.suggests_wrong_units(whole.ratio)):
        found.append(_ratio_sentence(part.ratio))
    return found


def _windows(record: GaugeRecord) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Short reports joined up to 3 hours, at which products have skill: start, end, depth and first row."""
    start, end = minutes_of(record.start), minutes_of(record.end)
    firsts = np.flatnonzero(np.append(True, (start[1:] != end[:-1]) | (np.diff(start // WINDOW_MINUTES) > 0)))
    return start[firsts], end[np.append(firsts[1:], len(end)) - 1], np.add.reduceat(record.depth_mm, firsts), firsts


def _moments(
    start: np.ndarray, end: np.ndarray, depth_mm: np.ndarray, year: np.ndarray, years: int, product: Series
) -> np.ndarray:
    """Times are taken to the nearest hour, so that a window's product at every offset is one slice of a running sum."""
    reach = int(OFFSETS_HOURS.max())
    start_hour, end_hour = (start + 30) // 60, (end + 30) // 60
    hours = np.arange(start_hour[0] - reach, end_hour[-1] + reach + 1)
    steps = (hours * 60 - minutes_of(product.axis.start)) / product.axis.step_minutes
    missing = np.isnan(product.depth_mm)

    def running(values: np.ndarray) -> np.ndarray:
        return np.interp(steps, np.arange(len(values) + 1), np.append(0, np.cumsum(values, dtype=float)))

    total_mm = running(np.where(missing, 0, product.depth_mm))
    known_hours = (running(~missing) if missing.any() else steps.clip(0, len(missing))) * product.axis.step_hours
    moments = np.zeros((years, len(OFFSETS_HOURS), 3))
    for index in np.unique(year):
        rows = year == index
        first, last = start_hour[rows] - hours[0], end_hour[rows] - hours[0]
        shifted = np.sqrt(np.abs(_differences(total_mm, first, last)), dtype=np.float32)
        around = known_hours[last[-1] + reach] - known_hours[first[0] - reach]
        if around > last[-1] - first[0] + 2 * reach - 1e-3:
            known = np.ones_like(shifted)
        else:
            known = (_differences(known_hours, first, last) > (last - first)[:, None] - 1e-3).astype(np.float32)
        moments[index] = _centred_sums(np.sqrt(depth_mm[rows], dtype=np.float32), shifted * known, known)
    return moments


def _differences(running: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """(windows, offsets)"""
    reach = int(OFFSETS_HOURS.max())
    around = np.lib.stride_tricks.sliding_window_view(running, 2 * reach + 1)
    return (around[last - reach] - around[first - reach])[:, reach - OFFSETS_HOURS]


def _centred_sums(gauge: np.ndarray, product: np.ndarray, known: np.ndarray) -> np.ndarray:
    count = np.maximum(known.sum(axis=0), 1)
    gauge_sum, product_sum = gauge @ known, product.sum(axis=0)
    sums = gauge**2 @ known, np.einsum("ij,ij->j", product, product), gauge @ product
    means = gauge_sum**2, product_sum**2, gauge_sum * product_sum
    return np.stack(sums, axis=1) - np.stack(means, axis=1) / count[:, None]
