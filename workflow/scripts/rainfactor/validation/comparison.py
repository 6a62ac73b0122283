"""The gauge's totals and their estimates over the same times, and their scores."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rainfactor.calibration.pairing import Pairs
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import LONGEST_RECORDING_MINUTES, GaugeRecord, as_series, recording_step
from rainfactor.core.scores import kge, pbias, ratio, sums_by
from rainfactor.core.timeline import MINUTE, Series, minutes_of, year_of
from rainfactor.erosivity.storms import Storms, find_storms
from rainfactor.validation.cross_validation import Prediction

WET_DAY_MM = 1.0
COVERED_SHARE = 0.9


@dataclass(frozen=True)
class Totals:
    """`minutes` is the paired time behind each total."""

    time: np.ndarray
    minutes: np.ndarray
    gauge_mm: np.ndarray
    raw_mm: np.ndarray
    corrected_mm: np.ndarray
    scaled_mm: np.ndarray
    gauges_alone_mm: np.ndarray

    def __getitem__(self, rows: Any) -> "Totals":
        return Totals(*(values[rows] for values in vars(self).values()))

    def in_years(self, years: Collection[int]) -> "Totals":
        return self[np.isin(year_of(self.time), list(years))]

    def by(self, unit: str) -> "Totals":
        """Summed by day, month or year: `D`, `M` or `Y`."""
        time, *values = vars(self).values()
        return Totals(*sums_by(time.astype(f"datetime64[{unit}]"), *values))

    def covered(self) -> "Totals":
        """The months or years of which nearly all is paired."""
        return self[self.minutes >= COVERED_SHARE * (minutes_of(self.time + 1) - minutes_of(self.time))]


def totals_of(pairs: Pairs, prediction: Prediction) -> Totals:
    corrected_mm, alone_mm = (
        own.totals(pairs.start, pairs.end) for own in (prediction.corrected, prediction.gauges_alone)
    )
    estimates_mm = pairs.product_mm, corrected_mm, prediction.factor * pairs.product_mm, alone_mm
    return Totals(pairs.midpoint, pairs.minutes, pairs.gauge_mm, *estimates_mm)


def sum_scores(totals: Totals, with_distribution: bool = False) -> Iterator[tuple]:
    """The metric's name, and its value for each estimate. Ratios are to the gauge's value, so 1 is right."""
    if not len(totals.time):
        return
    metrics: dict[str, Callable[[np.ndarray, np.ndarray], float]]
    metrics = {"n": lambda _, observed: len(observed), "kge": kge, "pbias": pbias}
    if with_distribution:
        metrics |= {
            "wet_frequency_ratio": lambda s, o: ratio((s >= WET_DAY_MM).sum(), (o >= WET_DAY_MM).sum()),
            "q95_ratio": lambda s, o: ratio(np.quantile(s, 0.95), np.quantile(o, 0.95)),
            "q99_ratio": lambda s, o: ratio(np.quantile(s, 0.99), np.quantile(o, 0.99)),
        }
    known = ~np.isnan(totals.gauges_alone_mm)  # the other gauges have gaps of their own
    for name, score in metrics.items():
        with_product = (score(mm, totals.gauge_mm) for mm in (totals.raw_mm, totals.corrected_mm, totals.scaled_mm))
        yield (
            name,
            *with_product,
            score(totals.gauges_alone_mm[known], totals.gauge_mm[known]) if known.any() else np.nan,
        )


def common_storms(
    record: GaugeRecord, estimates: Mapping[str, Series], settings: Erosivity
) -> tuple[int, dict[str, Storms]] | None:
    """At a recording gauge: the coarser step, and the storms of `gauge` and each estimate in the steps that all know.

    The estimates share one axis.
    """
    axis = next(iter(estimates.values())).axis
    gauge_minutes = recording_step(record)
    if gauge_minutes is None:
        return None
    step_minutes = int(np.lcm(gauge_minutes, axis.step_minutes))
    if step_minutes > LONGEST_RECORDING_MINUTES:
        return None
    gauge = as_series(record, step_minutes)
    # Splitting the product's steps would flatten its peaks, so a gauge on a half-hour clock meets the nearest ones.
    starts = gauge.axis.starts - int(minutes_of(gauge.axis.start) - minutes_of(axis.start)) % axis.step_minutes * MINUTE
    sides = {"gauge": gauge.depth_mm}
    for name, series in estimates.items():
        sides[name] = series.totals(starts, starts + step_minutes * MINUTE)
    unknown = np.isnan(sum(sides.values()))
    if unknown.all():
        return None
    masked = {name: Series(gauge.axis, np.where(unknown, np.nan, depth_mm)) for name, depth_mm in sides.items()}
    return step_minutes, {name: find_storms(series, settings) for name, series in masked.items()}
