"""The mean over years."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def complete_mean(
    years: Iterable[tuple[np.ndarray, np.ndarray]], min_year_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """From each year's values and `counted_share`: the mean of each cell's complete years, and their number."""
    total, count = np.zeros(()), np.zeros(())
    for values, share in years:
        complete = share >= np.float32(min_year_share)
        total, count = total + np.where(complete, values, 0), count + complete
    return total / np.where(count > 0, count, np.nan), count


def mean_notes(years: Sequence[Mapping[str, Any]], min_year_share: float) -> list[str]:
    """From what each year's map says about itself."""
    partial = [about["year"] for about in years if not about["complete"]]
    if len(partial) == len(years):
        return [f"No year has data for {min_year_share:.0%} of its erosivity, so the mean R map is empty."]
    note = f"The mean leaves out {', '.join(partial)}, with data for under {min_year_share:.0%} of the erosivity."
    return [note] if partial else []
