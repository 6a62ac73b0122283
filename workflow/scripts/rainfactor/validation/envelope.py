"""The spread of a year's values over the grid."""

from collections.abc import Iterator, Mapping

import numpy as np

COLUMNS = ["year", "quantity", "min", "p50", "p90", "p99", "max", "negative_cells", "missing_cells", "partial_cells"]


def envelope_rows(year: int, layers: Mapping[str, np.ndarray], min_year_share: float) -> Iterator[tuple]:
    """A negative cell has a step below 0; a missing one has no step, as outside the study area."""
    share = layers["data_share"]
    counts = (layers["negative_steps"] > 0).sum(), (share == 0).sum(), ((share > 0) & (share < min_year_share)).sum()
    for quantity in "precipitation_mm", "r_factor":
        known = layers[quantity][share > 0]
        yield year, quantity, *(np.quantile(known, [0, 0.5, 0.9, 0.99, 1]) if len(known) else [np.nan] * 5), *counts
