"""Restoring peaks: giving each window the wettest step that rain at a gauge would have.

The law of peaks sets the aim. A shift of it, for each station and season, is fitted so that the corrected product's
storms add up to the R that the region's gauges show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from rainfactor.calibration.shaping import SHAPED_FROM_MM, shape_peaks
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import MINUTE, Series
from rainfactor.core.windows import Windows
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.local_peaks import expected_r, measured_ei30, weighty_windows
from rainfactor.erosivity.peak_law import PeakLaw, window_rain
from rainfactor.erosivity.shifts import SHIFTS, Trust, at_shift, moved

# A product's own peak says this much about the gauge's: the slope is 0.3 at Porto Alegre and 0.6 at Voorschoten.
OWN_WEIGHT = 0.4
PRODUCT = Trust(noise=0.6, flaw=0)
USUAL_CONCENTRATION = 0.32


@dataclass(frozen=True)
class ProductPeaks:
    """One station's R as (seasons, `SHIFTS`), at `step_minutes`."""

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
) -> None:
    """In place on (places, steps). `totals_mm`, `celsius` and `shift` are of the `shaped` windows. Totals are kept."""
    even_share = step_hours / window_hours
    if even_share >= 1:
        return
    peakiness = law.peakiness(totals_mm.astype(np.float32), celsius.astype(np.float32))
    above_even = ((law.peak_share(peakiness, step_hours, window_hours) - even_share) / (1 - even_share)).clip(
        0.01, 0.99
    )
    aim = (1 - OWN_WEIGHT) * np.log(above_even / (1 - above_even)) + shift
    shape_peaks(depth_mm, edges, *shaped, aim.astype(np.float32), OWN_WEIGHT, even_share)


def product_peaks(
    ends: np.ndarray, finest: Series, windows: Windows, shaped_in: Windows, climate: Climate, law: PeakLaw
) -> ProductPeaks:
    """`ends` are those of the training windows. `finest` is the product through the tables, on the rasters' step,
    where peaks are restored in windows of `shaped_in`."""
    step_minutes, axis = finest.axis.step_minutes, finest.axis
    finest_mm = finest.totals(ends - windows.minutes * MINUTE, ends)
    rain = window_rain(ends[~np.isnan(finest_mm)], finest_mm[~np.isnan(finest_mm)], windows.minutes, climate)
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
    weighty = weighty_windows(rain, rain.total_mm >= Erosivity().min_depth_mm, law)
    return ProductPeaks(expected_r(rain, step_minutes, law), restored, weighty, np.array(step_minutes))


def starting_shift(usual_concentration: float) -> float:
    """Σ share² and the wettest hour's share rise together, so their logits move alike."""
    asked, usual = (np.log((value - 1 / 12) / (1 - value)) for value in (usual_concentration, USUAL_CONCENTRATION))
    return float(asked - usual)


def product_shifts(stations: Sequence[ProductPeaks], gauge_shifts: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
    """As (stations, seasons): those at which the product's storms have the R that the gauges' peaks would give."""

    def stacked(name: str) -> np.ndarray:
        return np.array([getattr(station, name) for station in stations])

    wanted = at_shift(stacked("of_steps"), gauge_shifts)
    # Peaks depend on the step, so a station with point series alone follows those on the rasters.
    windows, step_minutes = stacked("windows"), stacked("step_minutes")
    is_finest = step_minutes == step_minutes[windows.any(axis=1)].min(initial=step_minutes.max())
    misfit = (stacked("restored") - wanted[..., None]) * is_finest[:, None, None]
    return moved(gauge_shifts, misfit, windows * is_finest[:, None], distance_km, PRODUCT)
