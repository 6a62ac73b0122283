"""Telling other units from a wet or dry season: they change the depths, but not the number of days with rain."""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from rainfactor.core.timeline import Quarter, month_of
from rainfactor.screening.daily_rain import DailyRain, are_dry
from rainfactor.storage.screening import CLASS_MM, HIGHEST, WET, ZERO, days_of

# Factors either way. Weather and a product's bias stay within the first, and nothing but units reaches the second.
UNLIKELY, IMPOSSIBLE = 6, 100
CHANGED, DOUBTFUL = 3, 1.7
LEAST_WET_DAYS, WET_DAYS_OF_A_WET_QUARTER = 8, 15
USUAL_WET_DAY_MM = 6
MOST_PLACES = 5000


class OtherUnits(NamedTuple):
    """Days of a quarter in which the product holds `factor` times as much as `control`. A doubt earns only a note."""

    days: slice
    factor: float
    control: str
    is_certain: bool = True


class _Change(NamedTuple):
    factor: float
    wet_days: float
    reference: Quarter


class _Paired(NamedTuple):
    """The product's ratio to the gauges, and the gauges' mean depth on a wet day: medians of the stations.

    Those count only stations with enough wet days, which one gauge × 10 may be alone in having. `majority_ratio` is
    one that over half of all gauges with any rain bear out.
    """

    ratio: float
    wet_day_mm: float
    majority_ratio: float


def other_units(rain: DailyRain, quarter: Quarter) -> list[OtherUnits]:
    """The whole quarter, or else single months, which may be files of their own."""
    whole = _other_units_in(rain, quarter, slice(0, days_of(quarter).size))
    if whole and whole.is_certain:
        return [whole]
    months = (_other_units_in(rain, quarter, days) for days in _months(quarter))
    return [found for found in months if found and found.is_certain] or ([whole] if whole else [])


def _other_units_in(rain: DailyRain, quarter: Quarter, days: slice) -> OtherUnits | None:
    paired, is_month = _paired(rain, quarter, days), days in _months(quarter)
    change = min(_changes(rain, quarter, days), key=lambda change: _size(change.factor), default=None)
    is_wet_quarter = bool(change and change.wet_days >= WET_DAYS_OF_A_WET_QUARTER and not is_month)
    if not paired:
        if not change or _size(change.factor) < (UNLIKELY if is_wet_quarter else IMPOSSIBLE):
            return None
        if change.factor < 1 and _may_be_a_drought(rain, quarter, days):
            return None
        return OtherUnits(days, change.factor, f"in {change.reference.year}")
    # It may be the gauges that are in other units. The product is at fault if it differs from its own other years, or,
    # without those, if its depths are the stranger ones.
    usual = paired.wet_day_mm / USUAL_WET_DAY_MM
    is_at_fault = _size(change.factor) >= CHANGED if change else _size(usual * paired.ratio) > _size(usual)
    if _size(paired.ratio) >= UNLIKELY and not _is_borne_out(paired):
        return None
    if is_at_fault and _size(paired.ratio) >= UNLIKELY:
        return OtherUnits(days, paired.ratio, "the gauges")
    if change and is_wet_quarter and (before := _paired(rain, change.reference, days)):
        shift = paired.ratio / before.ratio
        is_alike = (shift > 1) == (change.factor > 1) and _size(change.factor) >= np.sqrt(DOUBTFUL)
        if _size(shift) >= DOUBTFUL and _size(paired.ratio) > _size(before.ratio) and is_alike:
            return OtherUnits(days, shift, f"in {change.reference.year}, for the same rain in the gauges", False)
    return None


def _is_borne_out(paired: _Paired) -> bool:
    return (paired.majority_ratio > 1) == (paired.ratio > 1) and _size(paired.majority_ratio) >= CHANGED


def _months(quarter: Quarter) -> list[slice]:
    month = month_of(days_of(quarter).starts)
    return list(starmap(slice, pairwise([*np.unique(month, return_index=True)[1].tolist(), len(month)])))


def _may_be_a_drought(rain: DailyRain, quarter: Quarter, days: slice) -> bool:
    """The gauges are dry too, or it is a month beside a dry one, as when the rains come late."""
    if are_dry(rain.gauges[quarter][:, days]):
        return True
    months = [(own, month) for own in (quarter.shifted(-1), quarter) for month in _months(own)]
    if (quarter, days) not in months:
        return False
    at = months.index((quarter, days))
    beside = [rain.product[own][:, month] for own, month in months[at - 1 : at + 2 : 2] if own in rain.product]
    return any(classes.max() >= ZERO and (classes.max(axis=0) >= WET).sum() <= 1 for classes in beside)


def _paired(rain: DailyRain, quarter: Quarter, days: slice) -> _Paired | None:
    """A product has too little only by its days with rain, so its zeros play no part, and too much only by all days."""
    product, gauges = rain.product[quarter][rain.gauge_places, days], rain.gauges[quarter][:, days]
    paired = (product > ZERO) & (gauges >= ZERO)
    wet_days = (paired & (gauges >= WET)).sum(axis=1)
    if not (wet_days >= LEAST_WET_DAYS).any():
        return None
    wet = wet_days > 0
    product_mm, gauge_mm = (CLASS_MM[classes * paired][wet].sum(axis=1) for classes in (product, gauges))
    all_days_mm = CLASS_MM[gauges.clip(ZERO) * (product >= ZERO)][wet].sum(axis=1)
    ratio, telling = np.clip(1, product_mm / all_days_mm, product_mm / gauge_mm), wet_days[wet] >= LEAST_WET_DAYS
    middle = np.sort(ratio)[[(len(ratio) - 1) // 2, len(ratio) // 2]]
    medians = (float(np.median(values[telling])) for values in (ratio, gauge_mm / wet_days[wet]))
    return _Paired(next(medians), next(medians), float(np.clip(1, *middle)))


def _changes(rain: DailyRain, quarter: Quarter, days: slice) -> Iterator[_Change]:
    """In the depth of a day with rain, since the same dates of each other year that was sound and not dry."""
    places = np.flatnonzero(rain.ever_wet)
    places = places[:: len(places) // MOST_PLACES + 1]
    depth_mm, rainy_share = _rainy_days(rain.product[quarter][places, days])
    for other in rain.other_years(quarter):
        then = rain.product[other][places, days]
        wet_days = float(np.percentile((then >= WET).sum(axis=1), 75))
        paired = _paired(rain, other, days) or _paired(rain, other, slice(None))
        if wet_days >= min(LEAST_WET_DAYS, then.shape[1] // 6) and not (paired and _size(paired.ratio) >= UNLIKELY):
            then_mm, then_share = _rainy_days(then)
            known_days = (rain.product[quarter][places, days] >= ZERO).sum(axis=1).max()
            if rainy_share >= then_share / CHANGED and rainy_share * known_days >= LEAST_WET_DAYS / 2:
                yield _Change(depth_mm / then_mm, wet_days, other)


def _rainy_days(classes: np.ndarray) -> tuple[float, float]:
    """Their mean depth, and their share of the known days."""
    counts = np.bincount(classes[classes >= ZERO], minlength=HIGHEST + 1)
    rainy = counts[1:].sum()
    return float(counts @ CLASS_MM / max(rainy, 1)), float(rainy / max(counts.sum(), 1))


def _size(factor: float) -> float:
    return max(factor, 1 / factor)
