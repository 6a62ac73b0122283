"""Storms and their erosivity, EI30 = I30 × Σ e(i) × depth (Renard et al., 1997), as compiled kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.compiled import kernel
from rainfactor.core.timeline import Series

BROWN_FOSTER, RUSLE2, USLE = range(3)
ENERGY_LAWS = {"brown_foster": BROWN_FOSTER, "rusle2": RUSLE2, "usle": USLE}
# Depths are float32, so 12.7 mm may arrive as 12.699999. A threshold that is met on paper is met here.
SLACK = 1e-6
BURST_HOURS = 0.25
CHUNK_STEPS = 8
FIRST, LAST, DEPTH_MM, I30_MM_H, ENERGY, EI30 = range(6)


class StormRule(NamedTuple):
    """The settings in terms of steps, as the kernels take them."""

    step_hours: float
    gap_steps: int
    by_gap_total: bool
    lull_mm: float
    law: int
    min_depth_mm: float
    min_i30_mm_h: float
    min_burst_mm: float
    factor: float


def storm_rule(settings: Erosivity, step_minutes: int) -> StormRule:
    step_hours, by_gap_total = step_minutes / 60, settings.storms == "rusle"
    burst_mm = settings.min_15_minutes_mm if step_hours <= BURST_HOURS else None
    return StormRule(
        step_hours=step_hours,
        gap_steps=int(np.ceil(settings.gap_hours * 60 / step_minutes)),
        by_gap_total=by_gap_total,
        lull_mm=settings.lull_mm * (1 if by_gap_total else step_hours) * (1 - SLACK),
        law=ENERGY_LAWS[settings.energy],
        min_depth_mm=settings.min_depth_mm * (1 - SLACK),
        min_i30_mm_h=settings.min_i30_mm_h * (1 + SLACK),
        min_burst_mm=(burst_mm or np.inf) * (1 - SLACK),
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
    """Split a series into storms, and keep the erosive ones.

    A storm's EI30 = I30 × Σ e(i) × depth over its steps, in MJ mm ha⁻¹ h⁻¹. I30 is its highest 30-minute rate in
    mm/h, and by default e(i) = 0.29 (1 − 0.72 exp(−0.05 i)) in MJ ha⁻¹ mm⁻¹.

    Parameters
    ----------
    series : mm per step; missing steps add nothing
    settings : the rule that parts storms, the thresholds and the law of energy

    References
    ----------
    Renard et al. (1997), Predicting soil erosion by water, USDA Agriculture Handbook 703.
    Brown and Foster (1987), Storm erosivity using idealized intensity distributions, Trans. ASAE 30, 379–386.
    """
    depth_mm = np.ascontiguousarray(series.depth_mm, np.float32)
    rule = storm_rule(settings, series.axis.step_minutes)
    found = _scan_storms(depth_mm, rule).T
    step = np.timedelta64(series.axis.step_minutes, "m")
    start, end = (series.axis.start + index.astype(np.int64) * step for index in (found[FIRST], found[LAST] + 1))
    return Storms(start, end, found[DEPTH_MM], found[I30_MM_H], found[ENERGY], found[EI30])


@kernel()
def _scan_storms(depth_mm: np.ndarray, rule: StormRule) -> np.ndarray:
    """A row for each erosive storm, with the columns FIRST … EI30. Missing steps add nothing."""
    storms = []
    first, last, total_mm = _next_storm(depth_mm, 0, len(depth_mm), rule)
    while first < len(depth_mm):
        storm = depth_mm[first : last + 1]
        i30_mm_h, energy = peak_intensity(storm, rule.step_hours), storm_energy(storm, rule.step_hours, rule.law)
        storms.append((float(first), float(last), total_mm, i30_mm_h, energy, energy * i30_mm_h * rule.factor))
        first, last, total_mm = _next_storm(depth_mm, last + 1, len(depth_mm), rule)
    table = np.empty((len(storms), 6))
    for row, values in enumerate(storms):
        table[row] = values
    return table


@kernel()
def _next_storm(depth_mm: np.ndarray, first: int, stop: int, rule: StormRule) -> tuple[int, int, float]:
    """The first and last step and the depth of the next erosive storm to begin before `stop`; else `stop`."""
    least_mm = _least_erosive_mm(rule)
    while first < stop:
        if not (depth_mm[first] > 0 if rule.by_gap_total else depth_mm[first] >= rule.lull_mm):
            first += 1
            continue
        last = _end_by_total(depth_mm, first, rule) if rule.by_gap_total else _end_by_steps(depth_mm, first, rule)
        total_mm = 0.0
        for step in range(first, last + 1):
            total_mm += _rain(depth_mm[step])
        if total_mm >= rule.min_depth_mm or (total_mm >= least_mm and _is_intense(depth_mm[first : last + 1], rule)):
            return first, last, total_mm
        first = last + 1
    return stop, stop, 0.0


@kernel()
def _least_erosive_mm(rule: StormRule) -> float:
    """No storm with less can count."""
    return min(rule.min_depth_mm, rule.min_i30_mm_h * max(rule.step_hours, 0.5), rule.min_burst_mm) * (1 - SLACK)


@kernel()
def _is_intense(storm: np.ndarray, rule: StormRule) -> bool:
    if peak_intensity(storm, rule.step_hours) > rule.min_i30_mm_h:
        return True
    return rule.min_burst_mm < np.inf and _most_within(storm, BURST_HOURS / rule.step_hours) >= rule.min_burst_mm


@kernel(inline="always")
def _end_by_steps(depth_mm: np.ndarray, first: int, rule: StormRule) -> int:
    """The last wet step before a whole gap without one."""
    last, step = first, first + 1
    while step < len(depth_mm) and step - last <= rule.gap_steps:
        if depth_mm[step] >= rule.lull_mm:
            last = step
        step += 1
    return last


@kernel(inline="always")
def _end_by_total(depth_mm: np.ndarray, first: int, rule: StormRule) -> int:
    """The first step with rain after which a whole gap brings less than the lull."""
    size, last, ahead_mm = len(depth_mm), first, 0.0
    for step in range(first + 1, min(first + 1 + rule.gap_steps, size)):
        ahead_mm += _rain(depth_mm[step])
    while last + 1 < size and (ahead_mm >= rule.lull_mm or not depth_mm[last] > 0):
        last += 1
        entering = last + rule.gap_steps
        ahead_mm += (_rain(depth_mm[entering]) if entering < size else 0.0) - _rain(depth_mm[last])
    return last


@kernel(inline="always")
def _rain(depth_mm: float) -> float:
    """Missing and negative steps count as dry."""
    return np.float64(depth_mm) if depth_mm > 0 else 0.0


@kernel()
def _total(depth_mm: np.ndarray) -> float:
    total_mm = 0.0
    for value in depth_mm:
        total_mm += _rain(value)
    return total_mm


@kernel()
def _wettest(storm: np.ndarray) -> int:
    peak = 0
    for step in range(len(storm)):
        if storm[step] > storm[peak]:
            peak = step
    return peak


@kernel()
def peak_intensity(storm: np.ndarray, step_hours: float) -> float:
    """I30 in mm/h: the highest 30-minute rate, or the highest step's rate where steps are longer."""
    if step_hours >= 0.5:
        return storm[_wettest(storm)] / step_hours
    return 2 * _most_within(storm, 0.5 / step_hours)


@kernel()
def _most_within(storm: np.ndarray, steps: float) -> float:
    """The most rain in so many consecutive steps. A fraction takes that part of the wetter step beside them."""
    whole = int(steps + 1e-9)
    part, most_mm = max(steps - whole, 0.0), 0.0
    for first in range(len(storm)):
        beside_mm = max(_total(storm[max(first - 1, 0) : first]), _total(storm[first + whole : first + whole + 1]))
        most_mm = max(most_mm, _total(storm[first : first + whole]) + part * beside_mm)
    return most_mm


@kernel()
def storm_energy(storm: np.ndarray, step_hours: float, law: int) -> float:
    energy = 0.0
    for depth_mm in storm:
        if depth_mm > 0:
            energy += unit_energy(depth_mm / step_hours, law) * depth_mm
    return energy


@kernel()
def unit_energy(rate_mm_h: float, law: int) -> float:
    """MJ ha⁻¹ mm⁻¹."""
    if law == USLE:
        return 0.283 if rate_mm_h > 76 else max(0.119 + 0.0873 * np.log10(rate_mm_h), 0.0)
    return 0.29 * (1 - 0.72 * np.exp(-(0.082 if law == RUSLE2 else 0.05) * rate_mm_h))


@kernel()
def _chunk_sums(depth_mm: np.ndarray) -> np.ndarray:
    """The rain in each whole chunk. Their fixed length lets the compiler sum several at once."""
    chunks_mm = np.empty(len(depth_mm) // CHUNK_STEPS, np.float32)
    for chunk in range(len(chunks_mm)):
        chunk_mm = np.float32(0)
        for step in range(CHUNK_STEPS):
            value = depth_mm[chunk * CHUNK_STEPS + step]
            chunk_mm += value if value > 0 else np.float32(0)
        chunks_mm[chunk] = chunk_mm
    return chunks_mm


@kernel()
def _wet_spells(depth_mm: np.ndarray, gap_steps: int, lull_mm: float, least_mm: float, spells: np.ndarray) -> int:
    """Fill `spells` with the first step and the stop of each stretch that holds `least_mm`, and count them.

    Under either rule, no storm runs into a block that is at least as long as the gap and holds less than a lull. The
    series is cut before each such block. Most of a year then lies in stretches too dry to need a search.
    """
    chunks_mm, block_chunks = _chunk_sums(depth_mm), -(-gap_steps // CHUNK_STEPS)
    count, first, spell_mm = 0, 0, 0.0
    for chunk in range(0, len(chunks_mm) - block_chunks + 1, block_chunks):
        start, block_mm = chunk * CHUNK_STEPS, 0.0
        for part in range(np.uint64(chunk), np.uint64(chunk + block_chunks)):
            block_mm += chunks_mm[part]
        block_mm *= 1 + 10 * SLACK  # so that float32's rounding hides no storm
        if block_mm < lull_mm:
            if spell_mm >= least_mm:
                spells[count, 0], spells[count, 1] = first, start
                count += 1
            first, spell_mm = start, 0.0
        spell_mm += block_mm
    # The last stretch is always listed, since it tells whether the series ends in a storm.
    spells[count, 0], spells[count, 1] = first, len(depth_mm)
    return count + 1


@kernel()
def sum_storms(
    depth_mm: np.ndarray,
    rules: tuple[StormRule, ...],
    used_rules: int,
    month_of_step: np.ndarray,
    is_cold: np.ndarray,
    day_of_step: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """For each cell's series: EI30 by rule and month, and the first rule's number of storms and their largest I30.

    A storm belongs to the month of its first step, and is left out where that is -1 or its peak's day is cold.
    The last value says whether a storm that belongs to a month may run on beyond the series.
    """
    cells, steps = depth_mm.shape
    monthly, count, largest_i30 = np.zeros((cells, used_rules, 12)), np.zeros(cells), np.zeros(cells)
    gap_steps, lull_mm, least_mm = 1, np.inf, np.inf
    for rule in rules:
        gap_steps, lull_mm = max(gap_steps, rule.gap_steps), min(lull_mm, rule.lull_mm)
        least_mm = min(least_mm, _least_erosive_mm(rule))
    spells, runs_on = np.empty((steps // CHUNK_STEPS + 2, 2), np.int64), False
    for cell in range(cells):
        series = np.ascontiguousarray(depth_mm[cell])  # a row of a view is so already, but the compiler cannot know
        found = _wet_spells(series, gap_steps, lull_mm, least_mm, spells)
        runs_on |= month_of_step[spells[found - 1, 0]] >= 0
        for index in range(used_rules):
            rule = rules[index]
            for spell in range(found):
                stop = spells[spell, 1]
                first, last, _ = _next_storm(series, spells[spell, 0], stop, rule)
                while first < stop:
                    storm, month = series[first : last + 1], month_of_step[first]
                    if month >= 0 and not is_cold[cell, day_of_step[first + _wettest(storm)]]:
                        i30_mm_h = peak_intensity(storm, rule.step_hours)
                        energy = storm_energy(storm, rule.step_hours, rule.law)
                        monthly[cell, index, month] += energy * i30_mm_h * rule.factor
                        if index == 0:
                            count[cell] += 1
                            largest_i30[cell] = max(largest_i30[cell], i30_mm_h)
                    first, last, _ = _next_storm(series, last + 1, stop, rule)
    return monthly, count, largest_i30, runs_on
