"""Restoring peaks: giving each window the wettest step that rain at a gauge would have.

The law of peaks sets the aim. A shift of it, for each station and season, is fitted so that the corrected product's
storms add up to the R that the region's gauges show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from rainfactor.calibration.pairing import Pairs
from rainfactor.calibration.shaping import SHAPED_FROM_MM, shape_peaks
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import Series
from rainfactor.core.windows import Windows
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.local_peaks import expected_r, measured_ei30, weighty_windows
from rainfactor.erosivity.peak_law import PeakLaw, window_rain
from rainfactor.erosivity.shifts import SHIFTS, Trust, at_shift, moved, nearness

PRODUCT = Trust(noise=0.6, flaw=0)
LEVEL_LIMITS = (2 / 3, 1.5)  # beyond them, the tables hold amounts back on purpose
LEVEL_HALF_TRUST_WINDOWS = 200  # a year at one gauge has some 10
USUAL_CONCENTRATION = 0.32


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
    """In place on (places, steps). `totals_mm`, `celsius` and `shift` are of the `shaped` windows. Totals are kept.

    `own_weight` is the share of a window's own peakiness that stays.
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


def product_peaks(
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
    """As (stations, seasons): those at which the product's storms have `level` × the law's R of their totals."""
    wanted = level * at_shift(_stacked(stations, "of_steps"), gauge_shifts)
    # Peaks depend on the step, so a station with point series alone follows those on the rasters.
    windows, step_minutes = _stacked(stations, "windows"), _stacked(stations, "step_minutes")
    is_finest = step_minutes == step_minutes[windows.any(axis=1)].min(initial=step_minutes.max())
    misfit = (_stacked(stations, "restored") - wanted[..., None]) * is_finest[:, None, None]
    return moved(gauge_shifts, misfit, windows * is_finest[:, None], distance_km, PRODUCT)


def _stacked(stations: Sequence[ProductPeaks], name: str) -> np.ndarray:
    return np.array([getattr(station, name) for station in stations])
