"""The hot loops of the chain, over (cells, steps) with time contiguous. Period p is steps edges[p]:edges[p + 1]."""

import numpy as np
from numba import njit

SHAPED_FROM_MM = 2.0  # a smaller total keeps its shape, and one of twice this is shaped in full
LOWEST_POWER, HIGHEST_POWER = 0.3, 8.0
SHARE_TOLERANCE = 0.002


@njit(cache=True, nogil=True)
def sum_periods(depth_mm: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(cells, periods): the sum of the known steps."""
    totals_mm = np.empty((len(depth_mm), len(edges) - 1))
    for cell in range(len(depth_mm)):
        for period in range(len(edges) - 1):
            total_mm = 0.0
            for value in depth_mm[cell, edges[period] : edges[period + 1]]:
                total_mm += value if value > 0 else 0.0
            totals_mm[cell, period] = total_mm
    return totals_mm


@njit(cache=True, nogil=True)
def map_totals(
    totals_mm: np.ndarray, tables: np.ndarray, slopes: np.ndarray, row_of_cell: np.ndarray, slot_of_period: np.ndarray
) -> np.ndarray:
    """Each total through `tables[row, slot]`, as `apply_table` does it."""
    mapped_mm = np.zeros_like(totals_mm)
    last = tables.shape[-1] - 1
    for cell in range(len(totals_mm)):
        row = row_of_cell[cell]
        for period in range(totals_mm.shape[1]):
            total_mm, slot = totals_mm[cell, period], slot_of_period[period]
            if not total_mm > 0:
                continue
            product_mm, gauge_mm = tables[row, slot, 0], tables[row, slot, 1]
            if not total_mm < product_mm[last]:
                mapped_mm[cell, period] = gauge_mm[last] + slopes[row, slot] * (total_mm - product_mm[last])
                continue
            above = np.searchsorted(product_mm, total_mm, side="right")
            from_mm, to_mm = (product_mm[above - 1], gauge_mm[above - 1]) if above else (0.0, 0.0)
            share = (total_mm - from_mm) / (product_mm[above] - from_mm)
            mapped_mm[cell, period] = to_mm + share * (gauge_mm[above] - to_mm)
    return mapped_mm


@njit(cache=True, nogil=True)
def share_out(
    depth_mm: np.ndarray, edges: np.ndarray, totals_mm: np.ndarray, wanted_mm: np.ndarray, powers: np.ndarray
) -> None:
    """In place: give each wet period its wanted total, shared as step^power. Dry and missing steps stay so."""
    weights = np.empty(depth_mm.shape[1])
    for cell in range(len(depth_mm)):
        for period in range(len(edges) - 1):
            total_mm, power = totals_mm[cell, period], powers[cell, period]
            if not total_mm > 0:
                continue
            steps = depth_mm[cell, edges[period] : edges[period + 1]]
            if power == 1 or wanted_mm[cell, period] == 0:
                scale = wanted_mm[cell, period] / total_mm
                for step in range(len(steps)):
                    steps[step] *= scale
                continue
            weight_sum = 0.0
            for step in range(len(steps)):
                weights[step] = (steps[step] / total_mm) ** power if steps[step] > 0 else 0.0
                weight_sum += weights[step]
            for step in range(len(steps)):
                if steps[step] > 0:
                    steps[step] = wanted_mm[cell, period] * weights[step] / weight_sum


@njit(cache=True, nogil=True)
def shape_peaks(
    depth_mm: np.ndarray,
    edges: np.ndarray,
    cells: np.ndarray,
    periods: np.ndarray,
    aim: np.ndarray,
    own_weight: float,
    even_share: float,
) -> None:
    """In place: keep each named period's total, and make its peakiness `aim` + `own_weight` × its own."""
    logs, weights = np.empty(depth_mm.shape[1]), np.empty(depth_mm.shape[1])
    for index in range(len(cells)):
        steps = depth_mm[cells[index], edges[periods[index]] : edges[periods[index] + 1]]
        total_mm, peak_mm = 0.0, 0.0
        for value in steps:
            if value > 0:
                total_mm, peak_mm = total_mm + value, max(peak_mm, value)
        if total_mm <= SHAPED_FROM_MM:
            continue
        own_share = peak_mm / total_mm
        above_even = min(max((own_share - even_share) / (1 - even_share), 0.02), 0.95)
        peakiness = aim[index] + own_weight * np.log(above_even / (1 - above_even))
        share = even_share + (1 - even_share) / (1 + np.exp(-peakiness))
        share = own_share + (share - own_share) * min(total_mm / SHAPED_FROM_MM - 1, 1.0)
        weight_sum = _raise_to_share(steps, peak_mm, share, logs, weights)
        for step in range(len(steps)):
            if steps[step] > 0:
                steps[step] = total_mm * weights[step] / weight_sum
        if weight_sum * share > 1 + SHARE_TOLERANCE:
            _gather(steps, total_mm, 1 / weight_sum, share)
        elif weight_sum * share < 1 - SHARE_TOLERANCE:
            _widen(steps, total_mm * share, weights)


@njit(cache=True, nogil=True)
def _raise_to_share(steps: np.ndarray, peak_mm: float, share: float, logs: np.ndarray, weights: np.ndarray) -> float:
    """Fill `weights` with (step / peak)^γ, for the γ within its limits that gives the peak its share; and sum them."""
    weight_sum, slope, power = 0.0, 0.0, 1.0
    for step in range(len(steps)):
        if steps[step] > 0:
            weights[step] = steps[step] / peak_mm
            logs[step] = np.log(weights[step])
            weight_sum, slope = weight_sum + weights[step], slope + weights[step] * logs[step]
    for _ in range(20):  # Newton's method on the logarithm of the sum, which is convex in γ
        excess = np.log(weight_sum * share)
        better = min(max(power - excess * weight_sum / min(slope, -1e-12), LOWEST_POWER), HIGHEST_POWER)
        if abs(excess) < SHARE_TOLERANCE / 2 or better == power:
            break
        weight_sum, slope, power = 0.0, 0.0, better
        for step in range(len(steps)):
            if steps[step] > 0:
                weights[step] = np.exp(power * logs[step])
                weight_sum, slope = weight_sum + weights[step], slope + weights[step] * logs[step]
    return weight_sum


@njit(cache=True, nogil=True)
def _gather(steps: np.ndarray, total_mm: float, own_share: float, share: float) -> None:
    """No power parts equal steps, so the middle one of the wettest takes what it lacks from all the others."""
    peak_mm, ties = total_mm * own_share * (1 - 1e-6), 0
    for value in steps:
        ties += value >= peak_mm
    ties_before = ties // 2
    for step in range(len(steps)):
        is_tie = steps[step] >= peak_mm
        steps[step] = total_mm * share if is_tie and ties_before == 0 else steps[step] * (1 - share) / (1 - own_share)
        ties_before -= is_tie


@njit(cache=True, nogil=True)
def _widen(steps: np.ndarray, peak_mm: float, flows: np.ndarray) -> None:
    """No power flattens a lone wet step, so rain spreads to the known steps beside it, until the peak is low enough."""
    for _ in range(4 * len(steps) ** 2):
        wettest = 0
        for step in range(len(steps)):
            flow = (steps[step] - steps[step + 1]) / 4 if step + 1 < len(steps) else 0.0
            flows[step] = 0.0 if np.isnan(flow) else flow
            if not steps[wettest] >= steps[step] and steps[step] > 0:
                wettest = step
        excess_mm, loss_mm = steps[wettest] - peak_mm, flows[wettest] - (flows[wettest - 1] if wettest else 0.0)
        if excess_mm < SHARE_TOLERANCE * peak_mm:
            return
        part = excess_mm / loss_mm if loss_mm > excess_mm else 1.0
        for step in range(len(steps) - 1):
            steps[step] -= part * flows[step]
            steps[step + 1] += part * flows[step]
