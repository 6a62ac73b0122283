"""A year's total and completeness, for each cell."""

import numpy as np

from rainfactor.core.compiled import kernel
from rainfactor.core.timeline import TimeAxis, year_minutes


def year_sums(depth_mm: np.ndarray, axis: TimeAxis, year: int) -> tuple[np.ndarray, np.ndarray]:
    """Of (cells, steps): the total of the known steps, and the share of the year that they cover."""
    steps = axis.in_year(year)
    total_mm, known, _ = sum_known(depth_mm, np.array([steps.start, steps.stop]))[..., 0]
    return total_mm, known * axis.step_minutes / year_minutes(year)


# Leave to reorder the sums lets the compiler add several steps at once.
@kernel(fastmath={"reassoc"})
def sum_known(depth_mm: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """As (3, cells, periods), between `edges`: the rain, the number of known steps, and of negative ones."""
    sums = np.empty((3, len(depth_mm), len(edges) - 1))
    for cell in range(len(depth_mm)):
        for period in range(len(edges) - 1):
            # It copies nothing, and lets the compiler know that the steps adjoin.
            values = np.ascontiguousarray(depth_mm[cell, edges[period] : edges[period + 1]])
            total_mm, known, negative = 0.0, 0, 0
            for step in range(len(values)):
                total_mm += values[step] if values[step] > 0 else 0.0
                known += values[step] == values[step]
                negative += values[step] < 0
            sums[0, cell, period], sums[1, cell, period], sums[2, cell, period] = total_mm, known, negative
    return sums
