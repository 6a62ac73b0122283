"""The table of `erosive`, built to be steady on short records and safe in dry seasons."""

import numpy as np

from rainfactor.calibration.pairing import WET_MM, Pairs
from rainfactor.calibration.tables import GAUGE, LEVELS, PRODUCT, scale_volume, tidy
from rainfactor.calibration.training import wet_pairs
from rainfactor.config.methods import Method
from rainfactor.core.timeline import SEASONS

OTHER_SEASONS_WET_PAIRS = 50
WET_REPORTS_FOR_FULL_TRUST = 20
STRAIGHT_FROM_LEVEL = 0.95


def fit_erosive_table(pairs: Pairs, season: int, method: Method) -> np.ndarray:
    """From a station's pairs of all seasons.

    The other seasons weigh as much as 50 wet pairs together: little beside a wet season, and enough to give a dry
    one a tail of real storms. They lend shape but not bias, since their gauge totals are first scaled to this
    season's ratio, and the table is then held to this season's sums. Amounts are raised only as far as wet reports
    back it, so one report raises nothing.
    """
    own = pairs.season == season
    weights = np.where(own, 1, OTHER_SEASONS_WET_PAIRS / max(OTHER_SEASONS_WET_PAIRS, wet_pairs(pairs[~own], WET_MM)))
    own_trust = _trust(wet_pairs(pairs[own], WET_MM))
    product_mm, gauge_mm = pairs.product_mm, pairs.gauge_mm.copy()
    for other in set(range(len(SEASONS))) - {season}:
        lent = pairs.season == other
        if own_trust and wet_pairs(pairs[lent], WET_MM):
            ratios = [pairs.gauge_mm[rows].sum() / product_mm[rows].sum() for rows in (own, lent)]
            gauge_mm[lent] *= (ratios[0] / ratios[1]) ** own_trust
    table = tidy(np.array([slice_means(side, weights, LEVELS["erosive"]) for side in (product_mm, gauge_mm)]))
    table = _with_straight_tail(table, product_mm, gauge_mm, weights)
    trust = _trust(weights[pairs.gauge_mm >= WET_MM].sum())
    weights[~own] *= 1 - own_trust
    table = scale_volume(table, product_mm, gauge_mm, weights, method)
    table[GAUGE] -= (1 - trust) * (table[GAUGE] - table[PRODUCT]).clip(min=0)
    return table


def _trust(wet: float) -> float:
    return float(np.clip((wet - 1) / WET_REPORTS_FOR_FULL_TRUST, 0, 1))


def _with_straight_tail(
    table: np.ndarray, product_mm: np.ndarray, gauge_mm: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The wettest twentieth follows one line with the same volume. Steps between single storms would be chance."""
    first = int(np.searchsorted(LEVELS["erosive"], STRAIGHT_FROM_LEVEL))
    if table[:, first].min() < WET_MM:
        return table
    product_excess, gauge_excess = (
        weights @ (side - node).clip(min=0) for side, node in zip((product_mm, gauge_mm), table[:, first], strict=True)
    )
    if product_excess > 0:
        table[GAUGE, first:] = table[GAUGE, first] + gauge_excess / product_excess * (
            table[PRODUCT, first:] - table[PRODUCT, first]
        )
    return table


def slice_means(values: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The mean of the weighted quantile function around each level. The last slice runs to the maximum.

    Unlike single quantiles these keep the sample's volume, and the largest storms, which make most of R, count.
    """
    order = np.argsort(values, kind="stable")
    share = weights[order] / weights.sum()
    edges = np.concatenate([[0], (levels[1:] + levels[:-1]) / 2, [1]])
    integral = np.interp(edges, np.cumsum(np.append(0, share)), np.cumsum(np.append(0, share * values[order])))
    return (np.diff(integral) / np.diff(edges)).round(6)
