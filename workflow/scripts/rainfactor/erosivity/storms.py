"""Storms and their erosivity, EI30 = I30 × Σ e(i) × depth (Renard et al., 1997), as compiled kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import Series

BROWN_FOSTER, RUSLE2, USLE = range(3)
ENERGY_LAWS = {"brown_foster": BROWN_FOSTER, "rusle2": RUSLE2, "usle": USLE}
# Depths are float32, so 12.7 mm may arrive as 12.699999. A threshold that is met on paper is met here.
SLACK = 1e-6
FIRST, LAST, PEAK, DEPTH_MM, I30_MM_H, ENERGY, EI30 = range(7)


class StormRule(NamedTuple):
    """The settings in terms of steps, as the kernels take them."""

    step_hours: float
    gap_steps: int
    by_gap_total: bool
    lull_mm: float
    law: int
    min_depth_mm: float
    min_i30_mm_h: float
    factor: float


def storm_rule(settings: Erosivity, step_minutes: int) -> StormRule:
    step_hours, by_gap_total = step_minutes / 60, settings.storms == "rusle"
    return StormRule(
        step_hours=step_hours,
        gap_steps=int(np.ceil(settings.gap_hours * 60 / step_minutes)),
        by_gap_total=by_gap_total,
        lull_mm=settings.lull_mm * (1 if by_gap_total else step_hours) * (1 - SLACK),
        law=ENERGY_LAWS[settings.energy],
        min_depth_mm=settings.min_depth_mm * (1 - SLACK),
        min_i30_mm_h=settings.min_i30_mm_h * (1 + SLACK),
        factor=float(settings.time_step_factor),
    )


@dataclass(frozen=True)
class Storms:
    """An entry for each erosive storm. `energy` is in MJ/ha and `ei30` in MJ mm ha⁻¹ h⁻¹."""

    start: np.ndarray
    end: np.ndarray
    depth_mm: np.ndarray
    i30_mm_h: np.ndarray
    energy: np.ndarray
    ei30: np.ndarray


def find_storms(series: Series, settings: Erosivity) -> Storms:
    depth_mm = np.ascontiguousarray(series.depth_mm, np.float32)
    rule = storm_rule(settings, series.axis.step_minutes)
    found = scan_storms(depth_mm, rule).T
    step = np.timedelta64(series.axis.step_minutes, "m")
    start, end = (series.axis.start + index.astype(np.int64) * step for index in (found[FIRST], found[LAST] + 1))
    return Storms(start, end, found[DEPTH_MM], found[I30_MM_H], found[ENERGY], found[EI30])


@njit(cache=True, nogil=True)
def scan_storms(depth_mm: np.ndarray, rule: StormRule) -> np.ndarray:
    """A row for each erosive storm, with the columns FIRST … EI30. Missing steps add nothing."""
    storms = []
    first = 0
    while first < len(depth_mm):
        if not (depth_mm[first] > 0 if rule.by_gap_total else depth_mm[first] >= rule.lull_mm):
            first += 1
            continue
        last = _end_by_total(depth_mm, first, rule) if rule.by_gap_total else _end_by_steps(depth_mm, first, rule)
        storm = depth_mm[first : last + 1]
        total_mm, i30_mm_h = _total(storm), peak_intensity(storm, rule.step_hours)
        if total_mm >= rule.min_depth_mm or i30_mm_h > rule.min_i30_mm_h:
            energy, peak = storm_energy(storm, rule.step_hours, rule.law), first + _wettest(storm)
            ei30 = energy * i30_mm_h * rule.factor
            storms.append((float(first), float(last), float(peak), total_mm, i30_mm_h, energy, ei30))
        first = last + 1
    table = np.empty((len(storms), 7))
    for row, values in enumerate(storms):
        table[row] = values
    return table


@njit(cache=True, nogil=True)
def _end_by_steps(depth_mm: np.ndarray, first: int, rule: StormRule) -> int:
    """The last wet step before a whole gap without one."""
    last, step = first, first + 1
    while step < len(depth_mm) and step - last <= rule.gap_steps:
        if depth_mm[step] >= rule.lull_mm:
            last = step
        step += 1
    return last


@njit(cache=True, nogil=True)
def _end_by_total(depth_mm: np.ndarray, first: int, rule: StormRule) -> int:
    """The first step with rain after which a whole gap brings less than the lull."""
    last = first
    while not depth_mm[last] > 0 or _total(depth_mm[last + 1 : last + 1 + rule.gap_steps]) >= rule.lull_mm:
        last += 1
    return last


@njit(cache=True, nogil=True)
def _total(depth_mm: np.ndarray) -> float:
    total_mm = 0.0
    for value in depth_mm:
        if value > 0:
            total_mm += value
    return total_mm


@njit(cache=True, nogil=True)
def _wettest(storm: np.ndarray) -> int:
    peak = 0
    for step in range(len(storm)):
        if storm[step] > storm[peak]:
            peak = step
    return peak


@njit(cache=True, nogil=True)
def peak_intensity(storm: np.ndarray, step_hours: float) -> float:
    """I30 in mm/h: the highest 30-minute rate, or the highest step's rate where steps are longer."""
    if step_hours >= 0.5:
        return storm[_wettest(storm)] / step_hours
    whole = int(0.5 / step_hours + 1e-9)
    part = max(0.5 / step_hours - whole, 0.0)  # of one more step, where steps don't divide 30 minutes
    most_mm = 0.0
    for first in range(len(storm)):
        beside_mm = max(_total(storm[max(first - 1, 0) : first]), _total(storm[first + whole : first + whole + 1]))
        most_mm = max(most_mm, _total(storm[first : first + whole]) + part * beside_mm)
    return 2 * most_mm


@njit(cache=True, nogil=True)
def storm_energy(storm: np.ndarray, step_hours: float, law: int) -> float:
    energy = 0.0
    for depth_mm in storm:
        if depth_mm > 0:
            energy += unit_energy(depth_mm / step_hours, law) * depth_mm
    return energy


@njit(cache=True, nogil=True)
def unit_energy(rate_mm_h: float, law: int) -> float:
    """MJ ha⁻¹ mm⁻¹."""
    if law == USLE:
        return 0.283 if rate_mm_h > 76 else max(0.119 + 0.0873 * np.log10(rate_mm_h), 0.0)
    return 0.29 * (1 - 0.72 * np.exp(-(0.082 if law == RUSLE2 else 0.05) * rate_mm_h))


# It stands beside the kernels that it calls, because numba renews its cache by file.
@njit(cache=True, nogil=True)
def sum_storms(
    depth_mm: np.ndarray, rule: StormRule, month_of_step: np.ndarray, is_cold: np.ndarray, day_of_step: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell's series: EI30 by month, the number of storms and their largest I30.

    A storm belongs to the month of its first step, and is left out where that is -1 or its peak's day is cold.
    """
    cells = len(depth_mm)
    monthly, count, largest_i30 = np.zeros((cells, 12)), np.zeros(cells), np.zeros(cells)
    for cell in range(cells):
        for storm in scan_storms(depth_mm[cell], rule):
            month = month_of_step[int(storm[FIRST])]
            if month >= 0 and not is_cold[cell, day_of_step[int(storm[PEAK])]]:
                monthly[cell, month] += storm[EI30]
                count[cell] += 1
                largest_i30[cell] = max(largest_i30[cell], storm[I30_MM_H])
    return monthly, count, largest_i30
