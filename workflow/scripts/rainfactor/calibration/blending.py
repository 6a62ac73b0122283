"""Choosing α in `raw + α (mapped − raw)`."""

import numpy as np

from rainfactor.calibration.pairing import Pairs
from rainfactor.core.scores import kge, pbias, sums_by

CANDIDATES = (0.0, 0.1, 0.2, 0.3, 0.4)
SHORT_RECORD_BLEND = 0.2
FITTED_SHARE = 0.75
FEWEST_SCORED_MONTHS = 6


def blend_split(pairs: Pairs) -> np.datetime64:
    """Tables are fitted before this time, and α is scored after it."""
    return pairs.start[0] + (pairs.end[-1] - pairs.start[0]) * FITTED_SHARE


def choose_blend(scored: Pairs, mapped_mm: np.ndarray) -> float:
    """The candidate with the best 0.65 KGE_month + 0.45 KGE_day − 0.006 |PBIAS|."""
    sides = scored.gauge_mm, scored.product_mm, mapped_mm
    _, *days = sums_by(scored.midpoint.astype("datetime64[D]"), *sides)
    _, *months = sums_by(scored.midpoint.astype("datetime64[M]"), *sides)

    def blended(sums: list[np.ndarray], blend: float) -> tuple[np.ndarray, np.ndarray]:
        gauge_mm, raw_mm, full_mm = sums
        return raw_mm + blend * (full_mm - raw_mm), gauge_mm

    scores = [
        0.65 * kge(*blended(months, blend))
        + 0.45 * kge(*blended(days, blend))
        - 0.006 * abs(pbias(*blended(days, blend)))
        for blend in CANDIDATES
    ]
    if len(months[0]) < FEWEST_SCORED_MONTHS or np.isnan(scores).all():
        return SHORT_RECORD_BLEND
    return CANDIDATES[int(np.nanargmax(scores))]
