"""What a network's own gauges say about peaks: a shift of the law's peakiness for each station and season.

Three things move it, in turn: how isolated the season's wet windows are, how unevenly reports such as 9 + 3 hours
split them, and the R that recorders measure. Each is pooled over the region and trusted as far as its error allows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import GaugeRecord, as_series, recording_step
from rainfactor.core.timeline import SEASONS, Series
from rainfactor.core.windows import Windows, joined_reports, outlier_limit_mm
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.conversion import usual_conversion
from rainfactor.erosivity.peak_law import LAW, USUAL_ISOLATION, PeakLaw, WindowRain, brown_foster, window_rain
from rainfactor.erosivity.shifts import SHIFTS, Trust, moved, nearness
from rainfactor.erosivity.storms import find_storms

ISOLATION_PRIOR_MM = 150  # the rain at which a season's own isolation weighs as much as the year's
SPLITS, RECORDERS = Trust(noise=1.6, flaw=0.25), Trust(noise=0.9, flaw=0)
FINEST_STEP_MINUTES = 30  # I30 gains next to nothing from finer steps


@dataclass(frozen=True)
class GaugePeaks:
    """One station's sums by season, which add over seasons and stations. A misfit is a curve over `SHIFTS`."""

    rain_mm: np.ndarray
    isolated_mm: np.ndarray
    split_misfit: np.ndarray
    split_windows: np.ndarray
    recorder_misfit: np.ndarray
    recorder_windows: np.ndarray

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str) -> Self:
        return cls(*(arrays[prefix + field.name] for field in fields(cls)))


def gauge_rain(record: GaugeRecord, windows: Windows, climate: Climate) -> WindowRain:
    return window_rain(*joined_reports(record, windows), windows.minutes, climate)


def gauge_peaks(
    record: GaugeRecord, windows: Windows, climate: Climate, step_minutes: int = 60, law: PeakLaw = LAW
) -> GaugePeaks:
    """A recorder is read at `step_minutes`, the step for which R is wanted, if it is that fine.

    An outlying window is left out, since its square would outweigh all the others.
    """
    ends, totals_mm = joined_reports(record, windows)
    usual = totals_mm <= outlier_limit_mm(totals_mm)
    rain = window_rain(ends[usual], totals_mm[usual], windows.minutes, climate)
    own_step = recording_step(record)
    recorded = None
    if own_step:
        wanted = int(np.clip(step_minutes, FINEST_STEP_MINUTES, 60))
        recorded = as_series(record, wanted if wanted % own_step == 0 else own_step)
    is_recorded = ~np.isnan(recorded.totals(rain.start, rain.end)) if recorded else np.zeros(len(rain), bool)
    return GaugePeaks(
        rain.by_season(rain.total_mm),
        rain.by_season(rain.total_mm * rain.isolation),
        *_split_evidence(record, rain[~is_recorded], law),
        *_recorder_evidence(recorded, rain[is_recorded], law),
    )


def local_shifts(
    stations: Sequence[GaugePeaks], distance_km: np.ndarray, start: float = 0, law: PeakLaw = LAW
) -> np.ndarray:
    """As (stations, seasons). `start` is a shift that the user asks for."""

    def stacked(name: str) -> np.ndarray:
        return np.array([getattr(station, name) for station in stations])

    weights = nearness(distance_km, stacked("rain_mm"))
    rain_mm, isolated_mm = weights @ stacked("rain_mm"), weights @ stacked("isolated_mm")
    of_year = _toward(USUAL_ISOLATION, isolated_mm.sum(axis=1), rain_mm.sum(axis=1))
    shifts = start + law.per_season_isolation * (_toward(of_year[:, None], isolated_mm, rain_mm) - USUAL_ISOLATION)
    shifts = moved(shifts, stacked("split_misfit"), stacked("split_windows"), distance_km, SPLITS)
    return moved(shifts, stacked("recorder_misfit"), stacked("recorder_windows"), distance_km, RECORDERS)


def expected_r(rain: WindowRain, step_minutes: int, law: PeakLaw = LAW) -> np.ndarray:
    """The sum of EI30 as (seasons, `SHIFTS`). On steps under 30 minutes, I30 is still the rate of half an hour."""
    ei30 = law.expected_ei30(rain, max(step_minutes, FINEST_STEP_MINUTES) / 60, SHIFTS[:, None])
    ei30 /= usual_conversion(min(step_minutes, FINEST_STEP_MINUTES), Erosivity()).factor
    return np.array([rain.by_season(row) for row in ei30]).T


def measured_ei30(series: Series, rain: WindowRain) -> np.ndarray:
    """Each window's part of the storms' EI30: its energy × their I30."""
    storms = find_storms(series, Erosivity())
    if not len(storms.ei30):
        return np.zeros(len(rain))
    starts = series.axis.starts
    storm = (np.searchsorted(storms.start, starts, side="right") - 1).clip(min=0)
    inside = (starts >= storms.start[storm]) & (starts < storms.end[storm])
    depth_mm = np.where(inside, np.nan_to_num(series.depth_mm), 0)
    energy = depth_mm * brown_foster(depth_mm / series.axis.step_hours)
    ei30 = energy * storms.i30_mm_h[storm]
    return np.nan_to_num(Series(series.axis, ei30).totals(rain.start, rain.end))


def weighty_windows(rain: WindowRain, in_storm: np.ndarray, law: PeakLaw = LAW) -> np.ndarray:
    """By season, the number of equal windows that would make R as sure as these do. Without storms, R says nothing."""
    ei30 = law.expected_ei30(rain, 1, 0)
    return np.minimum(rain.by_season(ei30) ** 2 / np.maximum(rain.by_season(ei30**2), 1e-9), rain.by_season(in_storm))


def splits_of(record: GaugeRecord, rain: WindowRain) -> tuple[np.ndarray, np.ndarray]:
    """For each window, the chance that two of its drops, and that two of its moments, fall in different reports."""
    first, stop = np.searchsorted(record.start, rain.start), np.searchsorted(record.end, rain.end, side="right")

    def apart(pieces: np.ndarray, whole: np.ndarray | float) -> np.ndarray:
        squares = np.append(0, np.cumsum(np.nan_to_num(pieces).astype(float) ** 2))
        return 1 - (squares[stop] - squares[first]) / whole**2

    return apart(record.depth_mm, rain.total_mm), apart(record.minutes, rain.hours * 60)


def split_weights(rain: WindowRain) -> np.ndarray:
    """Between weighing by depth, which is steady, and by its square, as R does."""
    return rain.total_mm**1.5


def _split_evidence(record: GaugeRecord, rain: WindowRain, law: PeakLaw) -> tuple[np.ndarray, np.ndarray]:
    drops, moments = splits_of(record, rain)
    is_split = moments > 1e-6
    rain, drops, moments = rain[is_split], drops[is_split], moments[is_split]
    misfit = split_weights(rain) * (drops - law.expected_drops_apart(rain, moments, SHIFTS[:, None]))
    weights = split_weights(rain) * moments
    windows = rain.by_season(weights * moments) * rain.by_season(weights) / np.maximum(rain.by_season(weights**2), 1e-9)
    return np.array([rain.by_season(row) for row in misfit]).T, windows


def _recorder_evidence(recorded: Series | None, rain: WindowRain, law: PeakLaw) -> tuple[np.ndarray, np.ndarray]:
    if recorded is None:
        return np.zeros((len(SEASONS), len(SHIFTS))), np.zeros(len(SEASONS))
    expected, measured = expected_r(rain, recorded.axis.step_minutes, law), measured_ei30(recorded, rain)
    return expected - rain.by_season(measured)[:, None], weighty_windows(rain, measured > 0, law)


def _toward(prior: np.ndarray | float, isolated_mm: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    return (isolated_mm + ISOLATION_PRIOR_MM * prior) / (rain_mm + ISOLATION_PRIOR_MM)
