"""A year's total and completeness, for each cell."""

import numpy as np
from numba import njit

from rainfactor.core.timeline import TimeAxis, year_minutes


def year_sums(depth_mm: np.ndarray, axis: TimeAxis, year: int) -> tuple[np.ndarray, np.ndarray]:
    """Of (cells, steps): the total of the known steps, and the share of the year that they cover."""
    steps = axis.in_year(year)
    total_mm, known = _sum_known(depth_mm, steps.start, steps.stop)
    return total_mm, known * axis.step_minutes / year_minutes(year)


@njit(cache=True, nogil=True)
def _sum_known(depth_mm: np.ndarray, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    total_mm, known = np.zeros(len(depth_mm)), np.zeros(len(depth_mm))
    for cell in range(len(depth_mm)):
        cell_mm, count = 0.0, 0
        for value in depth_mm[cell, first:stop]:
            cell_mm += value if value > 0 else 0.0
            count += value == value
        total_mm[cell], known[cell] = cell_mm, count
    return total_mm, known
