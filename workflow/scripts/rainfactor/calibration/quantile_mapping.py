"""Quantile mapping of window totals. A table is an array (…, 2, levels): the product's nodes, then the gauge's, in mm.

`fit_erosive_table` fits the default kind and `fit_table` the documented ones. `apply_table` maps totals through either,
and `choose_blend` says how far the soft presets follow it.
"""

import numpy as np

from rainfactor.calibration.pairing import WET_MM, Pairs
from rainfactor.calibration.training import wet_pairs
from rainfactor.config.methods import Method
from rainfactor.core.scores import kge, pbias, sums_by
from rainfactor.core.timeline import SEASONS

PRODUCT, GAUGE = 0, 1
PERCENTILES = np.arange(1, 100) / 100
PERMILLES = np.arange(1000) / 1000
ADDED_EROSIVE_LEVELS = (0.997, 0.999)  # a version-1 model lacks these
LEVELS = {
    "none": PERCENTILES,
    "wet_day": PERCENTILES,
    "erosive": np.sort(np.append(PERCENTILES, [0.985, 0.993, 0.995, *ADDED_EROSIVE_LEVELS])),
    "full": PERMILLES,
    "gamma": np.concatenate([PERMILLES[1:], [0.9995, 0.9999, 0.99999]]),
}
TAIL_NODES = 5
EROSIVE_SLOPE_LIMITS = (1 / 3, 3.0)

OTHER_SEASONS_WET_PAIRS = 50
WET_REPORTS_FOR_FULL_TRUST = 20
STRAIGHT_FROM_LEVEL = 0.95

CANDIDATES = (0.0, 0.1, 0.2, 0.3, 0.4)
SHORT_RECORD_BLEND = 0.2
FITTED_SHARE = 0.75
FEWEST_SCORED_MONTHS = 6


def fit_table(product_mm: np.ndarray, gauge_mm: np.ndarray, method: Method) -> np.ndarray:
    """Fit a documented kind of table: x ↦ G⁻¹(F(x)), with F the product's distribution and G the gauge's.

    Parameters
    ----------
    product_mm, gauge_mm : paired totals of one station and season, with rain on both sides
    method : its `mapping` chooses the levels, and the sample or distribution whose quantiles they are

    References
    ----------
    Gudmundsson et al. (2012), Hydrol. Earth Syst. Sci. 16, 3383–3390, doi:10.5194/hess-16-3383-2012.
    """
    levels = LEVELS[method.mapping]
    if method.mapping == "none":
        nodes = [_quantiles(product_mm, levels)] * 2
    elif method.mapping == "gamma":
        nodes = [gamma_quantiles(side[side > 0], levels) for side in (product_mm, gauge_mm)]
    elif method.mapping == "wet_day":
        wet = np.flatnonzero(product_mm > 0)
        wet_gauge = np.flatnonzero(gauge_mm > 0) if method.wet_sample == "each_side" else wet
        nodes = [_quantiles(product_mm[wet], levels), _quantiles(gauge_mm[wet_gauge], levels)]
    else:
        nodes = [_quantiles(side, levels) for side in (product_mm, gauge_mm)]
    return _scale_volume(tidy(np.array(nodes)), product_mm, gauge_mm, np.ones(len(gauge_mm)), method)


def _quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """As `np.quantile`, which for this many levels is slower than one sort."""
    position, ordered = levels * (len(values) - 1), np.sort(values)
    below = position.astype(int)
    return ordered[below] + (position - below) * (ordered[np.minimum(below + 1, len(values) - 1)] - ordered[below])


def _scale_volume(
    table: np.ndarray, product_mm: np.ndarray, gauge_mm: np.ndarray, weights: np.ndarray, method: Method
) -> np.ndarray:
    """× mean(gauge) / mean(mapped), where the method asks for it."""
    if method.volume_scaling and (mapped_mm := weights @ apply_table(table, product_mm, method.mapping)) > 0:
        return table * [[1], [np.clip(weights @ gauge_mm / mapped_mm, *method.volume_limits)]]
    return table


def gamma_quantiles(wet_mm: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Of the gamma distribution with the greatest likelihood: log k − ψ(k) = log(mean) − mean(log)."""
    from scipy.special import digamma, gammaincinv, polygamma  # only this mapping pays for the import

    spread = max(np.log(wet_mm.mean()) - np.log(wet_mm).mean(), 1e-6)
    shape = (1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread)  # Thom's estimate starts Newton's method
    for _ in range(8):
        shape *= np.exp(-(np.log(shape) - digamma(shape) - spread) / (1 - shape * polygamma(1, shape)))
    return gammaincinv(shape, levels) * wet_mm.mean() / shape


def tidy(tables: np.ndarray) -> np.ndarray:
    """Monotone and not negative, with 0 mapped to 0, and the mean gauge value at tied product nodes."""
    tables = np.maximum(tables, 0)
    falls = ~(tables[..., 1:] >= tables[..., :-1]).all(axis=-1)  # few kriged tables do, and mending is slow
    tables[falls] = np.maximum.accumulate(tables[falls], axis=-1)
    product_mm, gauge_mm = tables[..., PRODUCT, :], tables[..., GAUGE, :]
    starts_run = np.ones(product_mm.shape, bool)
    starts_run[..., 1:] = product_mm[..., 1:] != product_mm[..., :-1]  # also true for NaN, a table that is lacking
    if not (starts_run | (product_mm == 0)).all():
        run = np.cumsum(starts_run) - 1
        gauge_mm[...] = (np.bincount(run, gauge_mm.ravel()) / np.bincount(run))[run].reshape(gauge_mm.shape)
    gauge_mm[product_mm == 0] = 0
    return tables


def tail_slope(tables: np.ndarray, mapping: str) -> np.ndarray:
    """The slope above the last node, from the last five: of their differences, or for `erosive` of their sums."""
    product_mm, gauge_mm = tables[..., PRODUCT, -TAIL_NODES:], tables[..., GAUGE, -TAIL_NODES:]
    of_sums = _ratio(gauge_mm.sum(axis=-1), product_mm.sum(axis=-1), 1)
    if mapping == "erosive":
        return of_sums.clip(*EROSIVE_SLOPE_LIMITS)
    return _ratio(gauge_mm[..., -1] - gauge_mm[..., 0], product_mm[..., -1] - product_mm[..., 0], of_sums)


def apply_table(table: np.ndarray, depth_mm: np.ndarray, mapping: str) -> np.ndarray:
    """Map totals: linear from 0 through the nodes, and above the last node (xₙ, yₙ) as yₙ + `tail_slope` × (x − xₙ).

    Parameters
    ----------
    table : (2, levels), in mm
    depth_mm : the product's totals over the table's windows
    mapping : the table's kind
    """
    product_mm, gauge_mm = np.pad(table, ((0, 0), (1, 0)))
    beyond_mm = (depth_mm - product_mm[-1]).clip(min=0)
    return np.interp(depth_mm, product_mm, gauge_mm) + tail_slope(table, mapping) * beyond_mm


def _ratio(above: np.ndarray, below: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(below > 1e-9, above / np.maximum(below, 1e-9), otherwise)


def fit_erosive_table(pairs: Pairs, season: int, method: Method) -> np.ndarray:
    """Fit the table of `erosive`, which is built to be steady on short records and safe in dry seasons.

    Each node is the mean of its slice of the distribution, and the wettest twentieth follows one line. The other
    seasons weigh as much as 50 wet pairs together: little beside a wet season, and enough to give a dry one a tail of
    real storms. They lend shape but not bias, since their gauge totals are first scaled to this season's ratio, and
    the table is then held to this season's sums. Amounts are raised only as far as wet reports back it.

    Parameters
    ----------
    pairs : a station's totals of all seasons, in mm
    season : an index of `SEASONS`
    method : gives the volume scaling and its limits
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
    table = _scale_volume(table, product_mm, gauge_mm, weights, method)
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
