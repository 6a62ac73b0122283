"""Temporal disaggregation: giving each window the wettest step that rain at a gauge would have.

The law of peaks sets the aim, and `restore_peaks` gives it to the steps. `peak_evidence` gathers one station's sums,
from which `product_shifts` finds the shift of the law at which the corrected storms have the gauges' R.

`shape_peaks` is most of the chain's arithmetic. So it takes windows `LANES` at a time, as (steps, lanes) in float32,
and every loop over the lanes is one that the processor runs on several of them at once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from rainfactor.calibration.pairing import Pairs, pair_intervals
from rainfactor.calibration.quantile_mapping import apply_table
from rainfactor.calibration.training import Training
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.compiled import kernel
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import Series, season_of
from rainfactor.core.windows import Windows, outlier_limit_mm
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.local_peaks import (
    SHIFTS,
    Shrinkage,
    at_shift,
    expected_r,
    gauge_peaks,
    measured_ei30,
    nearness,
    pooled_shifts,
    weighty_windows,
)
from rainfactor.erosivity.peak_law import PeakLaw, window_rain

PRODUCT = Shrinkage(noise=0.6, flaw=0)
LEVEL_LIMITS = (2 / 3, 1.5)  # beyond them, the tables hold amounts back on purpose
LEVEL_HALF_TRUST_WINDOWS = 200  # a year at one gauge has some 10
USUAL_CONCENTRATION = 0.32

GAUGE_SIDE, PRODUCT_SIDE, WITH_TEMPERATURE = "peaks/gauge/", "peaks/product/", "peaks/with_temperature"
TEMPERATURE_DEPARTURE = "peaks/temperature_departure_c"
RASTER_DAYS_FOR_PEAKS = 330

SHAPED_FROM_MM = 2.0  # a smaller total keeps its shape, and one of twice this is shaped in full
LOWEST_POWER, HIGHEST_POWER = np.float32(0.3), np.float32(8)
SHARE_TOLERANCE = 0.002
LANES = 64

ZERO, ONE, LN_2 = np.float32(0), np.float32(1), np.float32(np.log(2))
MANTISSA_BITS, BITS_OF_ONE, BITS_OF_ROOT_HALF = 23, ONE.view(np.int32), np.float32(0.5**0.5).view(np.int32)
EXP_SERIES = tuple(np.float32(1 / np.arange(1, order + 1).prod()) for order in range(6, -1, -1))
LOG_SERIES = tuple(np.float32(2 / order) for order in (7, 5, 3, 1))


@dataclass(frozen=True)
class ProductPeaks:
    """One station's R as (seasons, `SHIFTS`), at `step_minutes`."""

    of_gauge: np.ndarray  # by the law, from the gauge's totals
    of_steps: np.ndarray  # by the law, from the mapped totals of the series whose steps are restored
    restored: np.ndarray  # from that series' storms
    windows: np.ndarray
    step_minutes: np.ndarray

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str) -> Self:
        return cls(*(arrays[prefix + field.name] for field in fields(cls)))


def windows_to_shape(totals_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and the windows, from (places, windows)."""
    return np.divmod(np.flatnonzero(totals_mm > SHAPED_FROM_MM), totals_mm.shape[1])  # np.nonzero is slower


def restore_peaks(
    depth_mm: np.ndarray,
    edges: np.ndarray,
    shaped: tuple[np.ndarray, np.ndarray],
    totals_mm: np.ndarray,
    celsius: np.ndarray,
    shift: np.ndarray | float,
    step_hours: float,
    window_hours: float,
    law: PeakLaw,
    own_weight: float = 0.0,
) -> None:
    """Share each window's total out as step^γ, with the γ that gives its wettest step the law's share.

    With e = step / window, that share is e + (1 − e) / (1 + exp(−z)), where z is the law's peakiness plus the shift.
    Totals are kept, and missing steps stay missing.

    Parameters
    ----------
    depth_mm : (places, steps), changed in place
    edges : the step at which each window begins, then the number of steps
    shaped : the place and the window of each total to shape
    totals_mm, celsius, shift : of those windows; the temperature is the day's mean
    step_hours, window_hours : the lengths of a step and of a window
    own_weight : the share of a window's own peakiness that stays, in place of the law's
    """
    even_share = step_hours / window_hours
    if even_share >= 1:
        return
    peakiness = law.peakiness(totals_mm.astype(np.float32), celsius.astype(np.float32))
    above_even = ((law.peak_share(peakiness, step_hours, window_hours) - even_share) / (1 - even_share)).clip(
        0.01, 0.99
    )
    aim = (1 - own_weight) * np.log(above_even / (1 - above_even)) + shift
    shape_peaks(depth_mm, edges, *shaped, aim.astype(np.float32), own_weight, even_share)


def _product_peaks(
    pairs: Pairs, finest: Series, windows: Windows, shaped_in: Windows, climate: Climate, law: PeakLaw
) -> ProductPeaks:
    """`pairs` are the training windows. `finest` is the product through the tables, on the rasters' step,
    where peaks are restored in windows of `shaped_in`."""
    step_minutes, axis = finest.axis.step_minutes, finest.axis
    finest_mm = finest.totals(pairs.start, pairs.end)
    known = ~np.isnan(finest_mm)
    at_gauge, rain = (
        window_rain(pairs.end[known], mm[known], windows.minutes, climate) for mm in (pairs.gauge_mm, finest_mm)
    )
    edges, midpoints = shaped_in.cut(axis)
    totals_mm = np.add.reduceat(np.nan_to_num(finest.depth_mm), edges[:-1], dtype=float)[None]
    shaped, hours = windows_to_shape(totals_mm), shaped_in.minutes / 60
    celsius = climate.lowland.celsius(midpoints)[shaped[1]]

    def restored_r(shift: float) -> np.ndarray:
        depth_mm = finest.depth_mm[None].copy()
        restore_peaks(depth_mm, edges, shaped, totals_mm[shaped], celsius, shift, axis.step_hours, hours, law)
        return rain.by_season(measured_ei30(Series(axis, depth_mm[0]), rain))

    # R is smooth in the shift, so every other one is enough.
    coarse = np.log1p([restored_r(shift) for shift in SHIFTS[::2]]).T
    restored = np.expm1([np.interp(SHIFTS, SHIFTS[::2], curve) for curve in coarse])
    of_gauge, of_steps = (expected_r(each, step_minutes, law) for each in (at_gauge, rain))
    weighty = weighty_windows(rain, rain.total_mm >= Erosivity().min_depth_mm, law)
    return ProductPeaks(of_gauge, of_steps, restored, weighty, np.array(step_minutes))


def starting_shift(usual_concentration: float) -> float:
    """Σ share² and the wettest hour's share rise together, so their logits move alike."""
    asked, usual = (np.log((value - 1 / 12) / (1 - value)) for value in (usual_concentration, USUAL_CONCENTRATION))
    return float(asked - usual)


def regional_level(stations: Sequence[ProductPeaks], gauge_shifts: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
    """The R of a region's gauges over that of its mapped totals, as (stations, 1), and 1 where storms are few."""
    sums = (at_shift(_stacked(stations, name), gauge_shifts) for name in ("of_gauge", "of_steps"))
    windows = _stacked(stations, "windows")
    of_gauge, of_steps, count = (nearness(distance_km, windows) @ own.sum(axis=1) for own in (*sums, windows))
    trust = count**2 / (count**2 + LEVEL_HALF_TRUST_WINDOWS**2)
    return (((of_gauge + 1) / (of_steps + 1)).clip(*LEVEL_LIMITS) ** trust)[:, None]


def product_shifts(
    stations: Sequence[ProductPeaks], gauge_shifts: np.ndarray, distance_km: np.ndarray, level: np.ndarray | float
) -> np.ndarray:
    """Find the shifts at which the product's restored storms have `level` × the R that the law expects of its totals.

    Parameters
    ----------
    stations : each station's R over `SHIFTS`, in MJ mm ha⁻¹ h⁻¹
    gauge_shifts : (stations, seasons), how far the gauges' peaks depart from the law. The result has this shape.
    distance_km : between the stations
    level : what `regional_level` gives for mapped totals, and 1 for totals that follow the gauges
    """
    wanted = level * at_shift(_stacked(stations, "of_steps"), gauge_shifts)
    # Peaks depend on the step, so a station with point series alone follows those on the rasters.
    windows, step_minutes = _stacked(stations, "windows"), _stacked(stations, "step_minutes")
    is_finest = step_minutes == step_minutes[windows.any(axis=1)].min(initial=step_minutes.max())
    misfit = (_stacked(stations, "restored") - wanted[..., None]) * is_finest[:, None, None]
    return pooled_shifts(gauge_shifts, misfit, windows * is_finest[:, None], distance_km, PRODUCT)


def _stacked(stations: Sequence[ProductPeaks], name: str) -> np.ndarray:
    return np.array([getattr(station, name) for station in stations])


def peak_evidence(
    station: Station,
    record: GaugeRecord,
    series: Series,
    on_raster: Series | None,
    tables: np.ndarray,
    training: Training,
) -> dict[str, np.ndarray]:
    archive, mapping = training.archive, training.method.mapping
    # A few weeks of rasters say less about the product than years of points.
    enough = on_raster and on_raster.known_days() >= min(series.known_days() / 2, RASTER_DAYS_FOR_PEAKS)
    finest = on_raster if on_raster and enough else series
    climate, shaped_in = Climate.at(station, archive.celsius(station.id)), archive.windows_of(training.method)
    pairs = pair_intervals(record, series, archive.windows)
    span = record.start[0], record.end[-1]
    finest = _through_tables(finest, span, tables, shaped_in, mapping)
    gauge = gauge_peaks(record, archive.windows, climate, finest.axis.step_minutes, training.law)
    product = _product_peaks(pairs.bounded(), finest, archive.windows, shaped_in, climate, training.law)
    has_temperature = ~np.isnan(climate.measured(pairs.midpoint))
    return {
        **{GAUGE_SIDE + name: values for name, values in vars(gauge).items()},
        **{PRODUCT_SIDE + name: values for name, values in vars(product).items()},
        TEMPERATURE_DEPARTURE: climate.lowland.departure_c,
        WITH_TEMPERATURE: np.array(has_temperature.sum() / max(len(pairs), 1)),
    }


def _through_tables(
    series: Series, span: tuple[np.datetime64, np.datetime64], tables: np.ndarray, windows: Windows, mapping: str
) -> Series:
    """The series over `span`, with each window's total taken through its season's table. Outliers are missing."""
    series = series.on(series.axis.between(span[0] - np.timedelta64(1, "D"), span[1] + np.timedelta64(1, "D")))
    edges, midpoints = windows.cut(series.axis)
    totals_mm = np.add.reduceat(np.nan_to_num(series.depth_mm), edges[:-1], dtype=float)
    mapped_mm = np.choose(season_of(midpoints), [apply_table(table, totals_mm, mapping) for table in tables])
    mapped_mm[totals_mm > outlier_limit_mm(totals_mm)] = np.nan
    factors = np.repeat(mapped_mm / np.maximum(totals_mm, 1e-12), np.diff(edges))
    return Series(series.axis, (series.depth_mm * factors).astype(np.float32))


@kernel(error_model="numpy")
def shape_peaks(
    depth_mm: np.ndarray,
    edges: np.ndarray,
    cells: np.ndarray,
    periods: np.ndarray,
    aim: np.ndarray,
    own_weight: float,
    even_share: float,
) -> None:
    """In place: keep each named period's total, and make its peakiness `aim` + `own_weight` × its own."""
    # With np.diff, loading this kernel would import SciPy.
    longest = max([edges[period + 1] - edges[period] for period in range(len(edges) - 1)])
    weights, logs = np.empty((longest, LANES), np.float32), np.empty((longest, LANES), np.float32)
    aims, flows = np.zeros(LANES, np.float32), np.empty(longest)
    for first in range(0, len(cells), LANES):
        count = min(LANES, len(cells) - first)
        weights[:] = 0
        for lane in range(count):
            cell, period = np.uint64(cells[first + lane]), periods[first + lane]
            aims[lane], start = aim[first + lane], edges[period]
            for step in range(edges[period + 1] - start):
                weights[step, lane] = np.fmax(depth_mm[cell, np.uint64(start + step)], ZERO)
        totals_mm, peaks_mm = _totals_and_peaks(weights)
        shares = _wanted_shares(totals_mm, peaks_mm, aims, np.float32(own_weight), np.float32(even_share))
        sums = _raise_to_shares(weights, peaks_mm, shares, logs)
        for lane in range(count):
            total_mm, share, reached = totals_mm[lane], shares[lane], 1 / np.float64(sums[lane])
            if total_mm <= SHAPED_FROM_MM:
                continue
            cell, period = np.uint64(cells[first + lane]), periods[first + lane]
            start, stop, peak_mm = edges[period], edges[period + 1], np.float32(total_mm * reached)
            for step in range(stop - start):
                value, shaped = depth_mm[cell, np.uint64(start + step)], peak_mm * weights[step, lane]
                depth_mm[cell, np.uint64(start + step)] = np.minimum(value, ZERO) + shaped  # NaN stays
            if share > reached * (1 + SHARE_TOLERANCE):
                _gather(depth_mm[cell, start:stop], total_mm, reached, share)
            elif share < reached * (1 - SHARE_TOLERANCE):
                _widen(depth_mm[cell, start:stop], total_mm * share, flows)


@kernel()
def _totals_and_peaks(depth_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    totals_mm, peaks_mm = np.zeros(LANES), np.zeros(LANES, np.float32)
    for step in range(len(depth_mm)):
        for lane in range(depth_mm.shape[1]):
            totals_mm[lane] += depth_mm[step, lane]
            peaks_mm[lane] = max(peaks_mm[lane], depth_mm[step, lane])
    return totals_mm, peaks_mm


@kernel(error_model="numpy")
def _wanted_shares(
    totals_mm: np.ndarray, peaks_mm: np.ndarray, aims: np.ndarray, own_weight: np.float32, even_share: np.float32
) -> np.ndarray:
    """Of the wettest step in each total."""
    shares = np.empty(LANES, np.float32)
    for lane in range(len(totals_mm)):
        total_mm = np.float32(totals_mm[lane])
        own_share = peaks_mm[lane] / total_mm
        above_even = min(max((own_share - even_share) / (ONE - even_share), np.float32(0.02)), np.float32(0.95))
        peakiness = aims[lane] + own_weight * _log(above_even / (ONE - above_even))
        share = even_share + (ONE - even_share) / (ONE + _exp(-peakiness))
        shaped = min(total_mm / np.float32(SHAPED_FROM_MM) - ONE, ONE)
        shares[lane] = own_share + (share - own_share) * shaped if shaped > 0 else own_share
    return shares


@kernel(error_model="numpy", fastmath={"contract"})
def _raise_to_shares(weights: np.ndarray, peaks_mm: np.ndarray, shares: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """From depths to (step / peak)^γ, for the γ within its limits that gives each peak its share; and their sums."""
    steps, lanes = weights.shape
    powers, sums, slopes = np.ones(lanes, np.float32), np.zeros(lanes, np.float32), np.zeros(lanes, np.float32)
    for step in range(steps):
        for lane in range(lanes):
            weight = weights[step, lane] / peaks_mm[lane] if weights[step, lane] > 0 else ZERO
            weights[step, lane], logs[step, lane] = weight, _log(weight)
            sums[lane] += weight
            slopes[lane] += weight * logs[step, lane]
    for attempt in range(20):  # Newton's method on the logarithm of the sum, which is convex in γ
        moves = False
        for lane in range(lanes):
            excess = _log(sums[lane] * shares[lane])
            better = powers[lane] - excess * sums[lane] / min(slopes[lane], np.float32(-1e-12))
            better = min(max(better, LOWEST_POWER), HIGHEST_POWER)
            is_off = (abs(excess) >= np.float32(SHARE_TOLERANCE / 2)) & (sums[lane] > 0) & (better != powers[lane])
            powers[lane] = better if is_off else powers[lane]
            moves |= is_off
        if attempt and not moves:  # always once, so that a window's last digits do not depend on the others
            break
        sums[:], slopes[:] = 0, 0
        for step in range(steps):
            for lane in range(lanes):
                weight = _exp(powers[lane] * logs[step, lane])
                weights[step, lane] = weight = weight if weights[step, lane] > 0 else ZERO
                sums[lane] += weight
                slopes[lane] += weight * logs[step, lane]
    return sums


@kernel(inline="always")
def _exp(value: np.float32) -> np.float32:
    """The system's `exp` and `log` take one number at a time, and would make shaping three times as slow.

    Beyond ±80 this stays at its value there.
    """
    doublings = min(max(value, np.float32(-80)), np.float32(80)) * (ONE / LN_2)
    whole = np.rint(doublings)
    rest, series = (doublings - whole) * LN_2, ZERO
    for factor in EXP_SERIES:
        series = series * rest + factor
    return series * np.int32((np.int32(whole) << MANTISSA_BITS) + BITS_OF_ONE).view(np.float32)


@kernel(inline="always", error_model="numpy")
def _log(value: np.float32) -> np.float32:
    """By the series of 2 artanh, on the mantissa between √½ and √2. Of 0 it is −88."""
    bits = np.float32(value).view(np.int32)
    doublings = np.int32(np.int32(bits - BITS_OF_ROOT_HALF) >> MANTISSA_BITS)
    mantissa = np.int32(bits - (doublings << MANTISSA_BITS)).view(np.float32)
    ratio, series = (mantissa - ONE) / (mantissa + ONE), ZERO
    for factor in LOG_SERIES:
        series = series * (ratio * ratio) + factor
    return np.float32(doublings) * LN_2 + ratio * series


@kernel()
def _gather(steps: np.ndarray, total_mm: float, own_share: float, share: float) -> None:
    """No power parts equal steps, so the middle one of the wettest takes what it lacks from all the others."""
    peak_mm, ties = total_mm * own_share * (1 - 1e-6), 0
    for value in steps:
        ties += value >= peak_mm
    ties_before = ties // 2
    for step in range(len(steps)):
        is_tie = steps[step] >= peak_mm
        steps[step] = total_mm * share if is_tie and ties_before == 0 else steps[step] * (1 - share) / (1 - own_share)
        ties_before -= is_tie


@kernel()
def _widen(steps: np.ndarray, peak_mm: float, flows: np.ndarray) -> None:
    """No power flattens a lone wet step, so rain spreads to the known steps beside it, until the peak is low enough."""
    for _ in range(4 * len(steps) ** 2):
        wettest = 0
        for step in range(len(steps)):
            flow = (steps[step] - steps[step + 1]) / 4 if step + 1 < len(steps) else 0.0
            flows[step] = 0.0 if np.isnan(flow) else flow
            if not steps[wettest] >= steps[step] and steps[step] > 0:
                wettest = step
        excess_mm, loss_mm = steps[wettest] - peak_mm, flows[wettest] - (flows[wettest - 1] if wettest else 0.0)
        if excess_mm < SHARE_TOLERANCE * peak_mm:
            return
        part = excess_mm / loss_mm if loss_mm > excess_mm else 1.0
        for step in range(len(steps) - 1):
            steps[step] -= part * flows[step]
            steps[step + 1] += part * flows[step]
