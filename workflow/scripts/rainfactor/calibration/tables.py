"""Quantile tables. A table is an array (…, 2, levels): the product's nodes, then the gauge's, in mm."""

import numpy as np

from rainfactor.config.methods import Method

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


def fit_table(product_mm: np.ndarray, gauge_mm: np.ndarray, method: Method) -> np.ndarray:
    """A documented kind of table, from paired totals with rain on both sides."""
    levels = LEVELS[method.mapping]
    if method.mapping == "none":
        nodes = [quantiles(product_mm, levels)] * 2
    elif method.mapping == "gamma":
        nodes = [gamma_quantiles(side[side > 0], levels) for side in (product_mm, gauge_mm)]
    elif method.mapping == "wet_day":
        wet = np.flatnonzero(product_mm > 0)
        wet_gauge = np.flatnonzero(gauge_mm > 0) if method.wet_sample == "each_side" else wet
        nodes = [quantiles(product_mm[wet], levels), quantiles(gauge_mm[wet_gauge], levels)]
    else:
        nodes = [quantiles(side, levels) for side in (product_mm, gauge_mm)]
    return scale_volume(tidy(np.array(nodes)), product_mm, gauge_mm, np.ones(len(gauge_mm)), method)


def quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """As `np.quantile`, which for this many levels is slower than one sort."""
    position, ordered = levels * (len(values) - 1), np.sort(values)
    below = position.astype(int)
    return ordered[below] + (position - below) * (ordered[np.minimum(below + 1, len(values) - 1)] - ordered[below])


def scale_volume(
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
    """Linear from 0 through the nodes, and on along the tail."""
    product_mm, gauge_mm = np.pad(table, ((0, 0), (1, 0)))
    beyond_mm = (depth_mm - product_mm[-1]).clip(min=0)
    return np.interp(depth_mm, product_mm, gauge_mm) + tail_slope(table, mapping) * beyond_mm


def _ratio(above: np.ndarray, below: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(below > 1e-9, above / np.maximum(below, 1e-9), otherwise)
