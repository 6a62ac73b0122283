"""Giving windows a wanted peak, by raising their steps to a power.

This is most of the chain's arithmetic. So windows are taken `LANES` at a time, as (steps, lanes) in float32, and every
loop over the lanes is one that the processor runs on several of them at once.
"""

import numpy as np

from rainfactor.core.compiled import kernel

SHAPED_FROM_MM = 2.0  # a smaller total keeps its shape, and one of twice this is shaped in full
LOWEST_POWER, HIGHEST_POWER = np.float32(0.3), np.float32(8)
SHARE_TOLERANCE = 0.002
LANES = 64

ZERO, ONE, LN_2 = np.float32(0), np.float32(1), np.float32(np.log(2))
MANTISSA_BITS, BITS_OF_ONE, BITS_OF_ROOT_HALF = 23, ONE.view(np.int32), np.float32(0.5**0.5).view(np.int32)
EXP_SERIES = tuple(np.float32(1 / np.arange(1, order + 1).prod()) for order in range(6, -1, -1))
LOG_SERIES = tuple(np.float32(2 / order) for order in (7, 5, 3, 1))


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
    """The system's `exp` and `log` take one number at a time. Beyond ±80 this stays at its value there."""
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
