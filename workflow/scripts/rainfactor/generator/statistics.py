"""The statistics on which a record and samples from the model are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rainfactor.generator.empirical import ROUNDING_MM, SERIES, anomalies, lag_correlations, ratio

AMOUNT_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)
NETWORK_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99)
YEAR_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
RUNNING_DAYS = (2, 3, 5, 10)
SPELL_DAYS = tuple(range(2, 16))
LAG_DAYS = (1, 2, 3)
SECTION_BINS = 8
FEWEST_PAIRS_PER_BIN = 4
SECTION_HALF_ANGLE_DEGREES = 30
FEWEST_REPORTING_SHARE = 0.5
FEWEST_DAYS_SHARE = 0.8


class Statistic(NamedTuple):
    """`at` is what each value belongs to: a level, a lag or a length. It is NaN for a single value."""

    at: Sequence[float] | np.ndarray
    values: Sequence[float] | np.ndarray


def single(value: float | np.ndarray) -> Statistic:
    return Statistic([np.nan], [float(value)])


def _mean(values: np.ndarray) -> float:
    return float(ratio(np.nansum(values), (~np.isnan(values)).sum()))


def _quantiles(values: np.ndarray, levels: Sequence[float]) -> Statistic:
    known = values[~np.isnan(values)]
    return Statistic(levels, np.quantile(known, levels) if len(known) else np.full(len(levels), np.nan))


def network_means(field_mm: np.ndarray) -> np.ndarray:
    """(years, days): the stations' daily mean, which stands for areal rain. NaN where few of them report."""
    reporting = (~np.isnan(field_mm)).sum(axis=-1)
    enough = reporting >= FEWEST_REPORTING_SHARE * reporting.max()
    return ratio(np.nansum(field_mm, axis=-1), reporting * enough)


def distribution(series: dict[str, np.ndarray]) -> dict[str, Statistic]:
    """Of all stations pooled."""
    return {
        "wet_probability": single(_mean(series["indicator"])),
        "mean_wet_mm": single(_mean(series["amount"])),
        "wet_quantile_mm": _quantiles(series["amount"], AMOUNT_LEVELS),
    }


def areal(field_mm: np.ndarray, span: str) -> dict[str, Statistic]:
    """Of the network's mean, and of the years' totals. `span` is "monthly" or "seasonal"."""
    network_mm = network_means(field_mm)
    running_mm = [sliding_window_view(network_mm, days, axis=1).sum(axis=-1) for days in (1, *RUNNING_DAYS)]
    one_day_mm, *longer_mm = (_mean(np.fmax.reduce(totals_mm, axis=1)) for totals_mm in running_mm)
    totals_mm, in_time = _totals(network_mm[..., None]), lag_correlations(network_mm[..., None], len(LAG_DAYS))[0]
    return {
        "network_mean_quantile_mm": _quantiles(network_mm, NETWORK_LEVELS),
        f"network_mean_{span}_maximum_mm": single(one_day_mm),
        "network_mean_largest_total_mm": Statistic(RUNNING_DAYS, longer_mm),
        "network_mean_lag_correlation": Statistic(LAG_DAYS, in_time),
        f"network_{span}_total_quantile_mm": _quantiles(totals_mm, YEAR_LEVELS),
        f"network_{span}_total_sd_mm": single(_spread_between_years(totals_mm)),
        f"station_{span}_total_sd_mm": single(_spread_between_years(_totals(field_mm))),
    }


def _totals(depth_mm: np.ndarray) -> np.ndarray:
    """(years, stations). A few missing days take the mean of the others; with more, the total is missing."""
    share = (~np.isnan(depth_mm)).mean(axis=1)
    return ratio(np.nansum(depth_mm, axis=1), share * (share >= FEWEST_DAYS_SHARE))


def _spread_between_years(totals_mm: np.ndarray) -> float:
    """The standard deviation, averaged over the stations."""
    squares = (anomalies(totals_mm[:, None]) ** 2).sum(axis=(0, 1))
    return _mean(np.sqrt(ratio(squares, (~np.isnan(totals_mm)).sum(axis=0) - 1)))


def spell_lengths(indicator: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of wet and of dry spells. One that touches a gap or the month's end has no known length."""
    state = np.nan_to_num(np.moveaxis(indicator, 1, -1), nan=-1).astype(np.int8)
    state = np.pad(state, ((0, 0), (0, 0), (1, 1)), constant_values=-1).ravel()
    starts = np.flatnonzero(np.diff(state)) + 1
    first, stop = starts[:-1], starts[1:]
    whole = (state[first - 1] >= 0) & (state[stop] >= 0)
    return (stop - first)[whole & (state[first] == 1)], (stop - first)[whole & (state[first] == 0)]


def persistence(series: dict[str, np.ndarray]) -> dict[str, Statistic]:
    statistics = {}
    for kind, lengths in zip(("wet", "dry"), spell_lengths(series["indicator"]), strict=True):
        at_least = len(lengths) - np.searchsorted(np.sort(lengths), SPELL_DAYS)
        statistics[f"mean_{kind}_spell_days"] = single(_mean(lengths))
        statistics[f"{kind}_spell_exceedance"] = Statistic(SPELL_DAYS, ratio(at_least, len(lengths)))
    for name in SERIES:
        statistics[f"{name}_lag_correlation"] = Statistic(LAG_DAYS, lag_correlations(series[name], len(LAG_DAYS))[0])
    return statistics


def joint_exceedance(depth_mm: np.ndarray, levels_mm: Sequence[float]) -> Statistic:
    """Of the days on which all these stations report, the share on which all reach each level."""
    least_mm = depth_mm.min(axis=-1)
    least_mm = least_mm[~np.isnan(least_mm)]
    reached = least_mm[:, None] >= np.array(levels_mm) - ROUNDING_MM
    return Statistic(levels_mm, ratio(reached.sum(axis=0), len(least_mm)))


class Section:
    """The pairs of stations that lie roughly along one axis (0 for x, 1 for y), in bins of distance."""

    def __init__(self, lags_km: np.ndarray, axis: int) -> None:
        distance_km = np.hypot(*lags_km.T)
        along = np.abs(lags_km[:, axis]) > distance_km * np.cos(np.radians(SECTION_HALF_ANGLE_DEGREES))
        pairs = np.flatnonzero(along)[np.argsort(distance_km[along], kind="stable")]
        bins = np.clip(len(pairs) // FEWEST_PAIRS_PER_BIN, 1, SECTION_BINS)
        self._bins = np.array_split(pairs, bins) if len(pairs) else []
        self._distance_km = [round(distance_km[members].mean(), 1) for members in self._bins]

    def of(self, correlations: np.ndarray) -> Statistic:
        return Statistic(self._distance_km, [_mean(correlations[members]) for members in self._bins])


def spatial_correlation(name: str, correlations: np.ndarray, sections: dict[str, Section]) -> dict[str, Statistic]:
    """The mean over all pairs, and the section along each axis."""
    along = {f"{name}_correlation_{axis}": section.of(correlations) for axis, section in sections.items()}
    return {f"mean_{name}_correlation": single(_mean(correlations))} | along
