"""The hot loops of the chain, over (cells, steps) with time contiguous. Period p is steps edges[p]:edges[p + 1]."""

import numpy as np

from rainfactor.core.compiled import kernel


@kernel()
def sum_periods(depth_mm: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(cells, periods): the sum of the known steps."""
    totals_mm = np.empty((len(depth_mm), len(edges) - 1))
    for cell in range(len(depth_mm)):
        for period in range(len(edges) - 1):
            total_mm = 0.0
            for step in range(np.uint64(edges[period]), np.uint64(edges[period + 1])):
                total_mm += depth_mm[cell, step] if depth_mm[cell, step] > 0 else 0.0
            totals_mm[cell, period] = total_mm
    return totals_mm


@kernel(inline="always")
def _list_wet(totals_mm: np.ndarray, cell: int, wet: np.ndarray) -> int:
    """Fill `wet` with the cell's wet periods, and count them. A branch here would be mispredicted half of the time."""
    count = 0
    for period in range(totals_mm.shape[1]):
        wet[np.uint64(count)] = period
        count += totals_mm[cell, period] > 0
    return count


@kernel(error_model="numpy")
def map_totals(
    totals_mm: np.ndarray, tables: np.ndarray, slopes: np.ndarray, row_of_cell: np.ndarray, slot_of_period: np.ndarray
) -> np.ndarray:
    """Each total through `tables[row, slot]`, as `apply_table` does it."""
    mapped_mm, nodes = np.zeros(totals_mm.shape), tables.shape[-1]
    wet, below = np.empty((2, totals_mm.shape[1]), np.uint64)
    for cell in range(len(totals_mm)):
        row, count = np.uint64(row_of_cell[cell]), _list_wet(totals_mm, cell, wet)
        # A cell's totals are bisected side by side and without branches, so that none waits for another.
        below[:count], span = 0, nodes
        while span > 1:
            half = np.uint64(span // 2)
            for index in range(count):
                node_mm = tables[row, np.uint64(slot_of_period[wet[index]]), 0, below[index] + half]
                below[index] += half * np.uint64(node_mm <= totals_mm[cell, wet[index]])
            span -= span // 2
        for index in range(count):
            period, node = wet[index], np.int64(below[index])
            total_mm, slot = totals_mm[cell, period], np.uint64(slot_of_period[period])
            from_mm, to_mm = tables[row, slot, 0, node], tables[row, slot, 1, node]
            if total_mm < from_mm:
                mapped_mm[cell, period] = total_mm / from_mm * to_mm
            elif node == nodes - 1:
                mapped_mm[cell, period] = to_mm + slopes[row, slot] * (total_mm - from_mm)
            else:
                share = (total_mm - from_mm) / (tables[row, slot, 0, node + 1] - from_mm)
                mapped_mm[cell, period] = to_mm + share * (tables[row, slot, 1, node + 1] - to_mm)
    return mapped_mm


@kernel(error_model="numpy")
def share_out(
    depth_mm: np.ndarray, edges: np.ndarray, totals_mm: np.ndarray, wanted_mm: np.ndarray, powers: np.ndarray
) -> None:
    """In place: give each wet period its wanted total, shared as step^power. Dry and missing steps stay so."""
    weights, wet = np.empty(depth_mm.shape[1]), np.empty(totals_mm.shape[1], np.uint64)
    for cell in range(len(depth_mm)):
        for index in range(_list_wet(totals_mm, cell, wet)):
            period = wet[index]
            start, stop = np.uint64(edges[period]), np.uint64(edges[period + np.uint64(1)])
            total_mm, power = totals_mm[cell, period], powers[cell, period]
            if power == 1 or wanted_mm[cell, period] == 0:
                scale = wanted_mm[cell, period] / total_mm
                for step in range(start, stop):
                    depth_mm[cell, step] *= scale
                continue
            weight_sum = 0.0
            for step in range(start, stop):
                weights[step] = (depth_mm[cell, step] / total_mm) ** power if depth_mm[cell, step] > 0 else 0.0
                weight_sum += weights[step]
            for step in range(start, stop):
                if depth_mm[cell, step] > 0:
                    depth_mm[cell, step] = wanted_mm[cell, period] * weights[step] / weight_sum
