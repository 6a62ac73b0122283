"""The spread of a year's values over the grid, and how far one method shifts it from another's."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from rainfactor.erosivity.layers import counted_share

COLUMNS = ["year", "quantity", "min", "p50", "p90", "p99", "max", "negative_cells", "missing_cells", "partial_cells"]
SHIFTED = ["p50", "p90", "p99", "max"]
SHIFT_COLUMNS = ["product", "method", "against", "quantity", "years", *(f"{level}_pct" for level in SHIFTED)]


def envelope_rows(year: int, layers: Mapping[str, np.ndarray], min_year_share: float) -> Iterator[tuple]:
    """A negative cell has a step below 0; a missing one has no step, as outside the study area."""
    share = layers["data_share"]
    for quantity, counted in ("precipitation_mm", share), ("r_factor", counted_share(layers)):
        partial = (share > 0) & (counted < np.float32(min_year_share))
        counts = (layers["negative_steps"] > 0).sum(), (share == 0).sum(), partial.sum()
        known = layers[quantity][share > 0]
        yield year, quantity, *(np.quantile(known, [0, 0.5, 0.9, 0.99, 1]) if len(known) else [np.nan] * 5), *counts


def envelope_shifts(envelopes: pd.DataFrame, areas: pd.DataFrame) -> Iterator[tuple]:
    """Each method against those listed before it: the mean over their complete years of each level's shift, in %."""
    complete = envelopes.merge(areas.loc[areas.complete, ["product", "method", "year"]])
    for (product, quantity), rows in complete.groupby(["product", "quantity"], sort=False):
        levels = {method: own.set_index("year")[SHIFTED] for method, own in rows.groupby("method", sort=False)}
        for against, method in combinations(levels, 2):
            base = levels[against]
            shifts_pct = (100 * (levels[method] / base.where(base > 0) - 1)).dropna(how="all")
            yield product, method, against, quantity, len(shifts_pct), *shifts_pct.mean()
