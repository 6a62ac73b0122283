"""The guards: each scales a cell's day or year part of the way toward a target. NaN skips a guard."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rainfactor.calibration.pairing import Pairs, pair_reports
from rainfactor.calibration.quantile_mapping import GAUGE, PERMILLES, PRODUCT, TAIL_NODES, tidy
from rainfactor.calibration.training import Archive
from rainfactor.config.methods import Guard, Guards
from rainfactor.core.scores import sums_by
from rainfactor.core.timeline import minutes_of
from rainfactor.gauges.outages import without_outages

COMPLETE_SHARE = 0.99
ANCHOR_RATIO_LIMITS = (0.2, 5.0)
TRANSFER_LEVELS = np.arange(1, 20) / 20
P10, P50, P90 = 1, 9, 17  # among the transfer levels
FEWEST_TRANSFER_YEARS = 6
FEWEST_DAYS = 30


@dataclass(frozen=True)
class AnnualTotals:
    """Of the years that gauge and product both cover to 99 %."""

    year: np.ndarray
    gauge_mm: np.ndarray
    product_mm: np.ndarray

    @property
    def ratio(self) -> np.ndarray:
        return self.gauge_mm / self.product_mm


def annual_totals(reports: Pairs) -> AnnualTotals:
    years, minutes, gauge_mm, product_mm = sums_by(
        reports.midpoint.astype("datetime64[Y]"), reports.minutes, reports.gauge_mm, reports.product_mm
    )
    complete = (minutes >= COMPLETE_SHARE * (minutes_of(years + 1) - minutes_of(years))) & (product_mm > 0)
    return AnnualTotals(years[complete].astype(int) + 1970, gauge_mm[complete], product_mm[complete])


def fit_daily_table(days: Pairs) -> np.ndarray:
    if len(days) < FEWEST_DAYS:
        return np.full((2, len(PERMILLES)), np.nan)
    return tidy(np.quantile([days.product_mm, days.gauge_mm], PERMILLES, axis=1).T)


def fit_transfer_table(totals: AnnualTotals) -> np.ndarray:
    if len(totals.year) < FEWEST_TRANSFER_YEARS:
        return np.full((2, len(TRANSFER_LEVELS)), np.nan)
    return np.quantile([totals.product_mm, totals.gauge_mm], TRANSFER_LEVELS, axis=1).T


def fit_envelope(totals: AnnualTotals) -> np.ndarray:
    """The lowest and highest ratio to the raw annual sum, and the highest annual sum in mm."""
    if not len(totals.year):
        return np.full(3, np.nan)
    low, high = np.quantile(totals.ratio, [0.1, 0.9])
    return np.array([0.9 * low, 1.1 * high, 1.2 * np.quantile(totals.gauge_mm, 0.9)])


def guard_factor(
    target_mm: np.ndarray, current_mm: np.ndarray, guard: Guard, extremeness: np.ndarray | float = 0
) -> np.ndarray:
    """The factor 1 + (gain + extreme_gain × min(z, 2)) × (target / current − 1), clipped, and 1 within the dead band.

    Parameters
    ----------
    target_mm, current_mm : sums of a day or a year
    guard : the gains, the dead band and the clip
    extremeness : z, the year's distance from the median in units of P90 − P10
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        shortfall = np.where(current_mm > 0, target_mm / current_mm - 1, np.nan)
    factor = 1 + (guard.gain + guard.extreme_gain * np.minimum(extremeness, 2)) * shortfall
    return np.where(np.abs(shortfall) > guard.dead_band, factor.clip(*(guard.clip or (0, None))), 1)


def annual_factor(
    raw_mm: np.ndarray,
    current_mm: np.ndarray,
    data_share: np.ndarray,
    guards: Guards,
    anchor_ratio: np.ndarray,
    transfer_table: np.ndarray,
    envelope: np.ndarray,
) -> np.ndarray:
    """Anchor, transfer and envelope in turn, for each cell. The first two compare whole years, and skip others."""
    whole_mm = np.where(data_share >= COMPLETE_SHARE, raw_mm, np.nan)
    factor = np.ones(len(raw_mm))
    if guards.anchor:
        factor *= guard_factor(whole_mm * anchor_ratio, current_mm * factor, guards.anchor)
    if guards.transfer:
        usual_mm = transfer_table[:, PRODUCT]
        extremeness = np.abs(whole_mm - usual_mm[:, P50]) / np.maximum(usual_mm[:, P90] - usual_mm[:, P10], 1e-9)
        factor *= guard_factor(_transfer(transfer_table, whole_mm), current_mm * factor, guards.transfer, extremeness)
    if guards.envelope:
        low, high, ceiling_mm = envelope.T
        target_mm = np.clip(current_mm * factor, raw_mm * low, np.minimum(raw_mm * high, ceiling_mm))
        factor *= guard_factor(target_mm, current_mm * factor, guards.envelope)
    return factor


def _transfer(tables: np.ndarray, raw_mm: np.ndarray) -> np.ndarray:
    """Each cell's sum through its own table. Both tails are lines through the outer five nodes."""
    product_mm, gauge_mm = tables[:, PRODUCT], tables[:, GAUGE]
    cells, last = np.arange(len(raw_mm)), product_mm.shape[1] - 1
    reached = (product_mm <= raw_mm[:, None]).sum(axis=1)
    left = np.where(reached > last, last - TAIL_NODES + 1, (reached - 1).clip(min=0))
    right = np.where(reached == 0, TAIL_NODES - 1, reached.clip(max=last))
    run_mm = product_mm[cells, right] - product_mm[cells, left]
    slope = (gauge_mm[cells, right] - gauge_mm[cells, left]) / np.where(run_mm > 0, run_mm, np.nan)
    return (gauge_mm[cells, left] + slope * (raw_mm - product_mm[cells, left])).clip(min=0)


def anchor_ratios(archive: Archive) -> dict[int, dict[str, float]]:
    """By year, then station, for the years that gauge and product both cover."""
    ratios: dict[int, dict[str, float]] = defaultdict(dict)
    for station in archive.stations:
        # The point series comes last, so it counts where both have the year.
        for series in filter(None, (archive.on_raster(station.id), archive.at_station(station.id))):
            totals = annual_totals(pair_reports(without_outages(archive.record(station.id), series), series))
            for year, ratio in zip(totals.year, totals.ratio.clip(*ANCHOR_RATIO_LIMITS), strict=True):
                ratios[int(year)][station.id] = float(ratio)
    return dict(ratios)
