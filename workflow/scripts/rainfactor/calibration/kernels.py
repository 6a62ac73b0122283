"""The hot loops of the chain, over (cells, steps) with time contiguous. Period p is steps edges[p]:edges[p + 1]."""

import numpy as np
from numba import njit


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
    weights = np.empty(np.diff(edges).max())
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
