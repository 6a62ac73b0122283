"""The table of `erosive`, built to be steady on short records and safe in dry seasons."""

import numpy as np

from rainfactor.calibration.pairing import Pairs
from rainfactor.calibration.tables import GAUGE, LEVELS, PRODUCT, scale_volume, tidy
from rainfactor.calibration.training import wet_pairs
from rainfactor.config.methods import Method

WET_MM = 1.0  # below this, a report is mostly the gauge's resolution and a total mostly the product's drizzle
OTHER_SEASONS_WET_PAIRS = 50
WET_REPORTS_FOR_FULL_TRUST = 20


def fit_erosive_table(pairs: Pairs, season: int, method: Method) -> np.ndarray:
    """From a station's pairs of all seasons.

    The other seasons weigh as much as 50 wet pairs together: little beside a wet season, and enough to give a dry
    one a tail of real storms. Amounts are raised only as far as wet reports back it, so one report raises nothing.
    """
    own = pairs.season == season
    others_wet = wet_pairs(pairs[~own], WET_MM)
    weights = np.where(own, 1, OTHER_SEASONS_WET_PAIRS / max(OTHER_SEASONS_WET_PAIRS, others_wet))
    nodes = [slice_means(side, weights, LEVELS["erosive"]) for side in (pairs.product_mm, pairs.gauge_mm)]
    table = scale_volume(tidy(np.array(nodes)), pairs.product_mm, pairs.gauge_mm, weights, method)
    trust = np.clip((weights @ (pairs.gauge_mm >= WET_MM) - 1) / WET_REPORTS_FOR_FULL_TRUST, 0, 1)
    table[GAUGE] -= (1 - trust) * (table[GAUGE] - table[PRODUCT]).clip(min=0)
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
