"""What a network's own gauges say about peaks: a shift of the law's peakiness for each station and season.

Three things move it, in turn: how isolated the season's wet windows are, how unevenly reports such as 9 + 3 hours
split them, and the R that recorders measure. `gauge_peaks` gives one station's evidence as rising curves over `SHIFTS`.
Curves add, so `local_shifts` can pool any stations, and leave any out, without reading their records again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import GaugeRecord, as_series, recording_step
from rainfactor.core.timeline import SEASONS, Series
from rainfactor.core.windows import Windows, joined_reports, outlier_limit_mm
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.conversion import usual_conversion
from rainfactor.erosivity.peak_law import LAW, USUAL_ISOLATION, PeakLaw, WindowRain, brown_foster, window_rain
from rainfactor.erosivity.storms import find_storms

SHIFTS = np.linspace(-4, 4, 17)
REGION_KM = 200
WINDOWS_FOR_A_KNOWN_ERROR = 10  # with fewer, one storm more or less can give any departure
USUAL_DEPARTURE = 0.25  # how far a climate, or one of its seasons, lies from where it starts

ISOLATION_PRIOR_MM = 150  # the rain at which a season's own isolation weighs as much as the year's
FINEST_STEP_MINUTES = 30  # I30 gains next to nothing from finer steps


class Shrinkage(NamedTuple):
    """The error of a shift: `noise` from one window, and `flaw`, which no number of windows removes."""

    noise: float
    flaw: float

    def of(self, departure: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """The share of a departure to follow. One far beyond its error shows a wrong start, and counts in full."""
        variance = self.noise**2 / np.maximum(windows, 1e-9) + self.flaw**2
        usual = USUAL_DEPARTURE**2 / (USUAL_DEPARTURE**2 + variance)
        beyond_error = 1 - variance / np.maximum(departure**2, 1e-9)
        return np.maximum(usual, beyond_error * np.minimum(windows / WINDOWS_FOR_A_KNOWN_ERROR, 1) ** 2)


def nearness(distance_km: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Each station's weight at each other. Far stations weigh as one together, so one recorder informs any map."""
    return np.maximum(np.exp(-distance_km / REGION_KM), 1 / max(int(evidence.any(axis=1).sum()), 1))


def pooled_shifts(
    shifts: np.ndarray, misfit: np.ndarray, windows: np.ndarray, distance_km: np.ndarray, trust: Shrinkage
) -> np.ndarray:
    """`shifts` (stations, seasons), moved for the whole year, and then for each season."""
    if not windows.any():
        return shifts
    weights = nearness(distance_km, windows)
    windows = weights @ windows
    of_year = departure(shifts, misfit, weights, whole_year=True)
    followed = of_year * trust.of(of_year, windows.sum(axis=1, keepdims=True))
    # Seasons depart from the year's full departure, so that what was not trusted of it does not come back.
    seasons = departure(shifts + of_year, misfit, weights, whole_year=False)
    seasons *= trust.of(seasons, windows)
    seasons += departure(shifts + of_year + seasons, misfit, weights, whole_year=True)
    return (shifts + followed + seasons).clip(SHIFTS[0], SHIFTS[-1])


def departure(shifts: np.ndarray, misfit: np.ndarray, weights: np.ndarray, whole_year: bool) -> np.ndarray:
    """What each region has to add to its stations' `shifts` for its misfit to vanish."""
    curves = np.tensordot(weights, at_shift(misfit[:, :, None], shifts[..., None] + SHIFTS), 1)
    return _root(curves.sum(axis=1, keepdims=True) if whole_year else curves)


def at_shift(curves: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Curves (…, `SHIFTS`) read at `shifts` (…), and level beyond their ends."""
    position = np.interp(shifts, SHIFTS, np.arange(len(SHIFTS)))
    below = position.astype(int).clip(max=len(SHIFTS) - 2)[..., None]
    low, high = (np.take_along_axis(curves, index, axis=-1)[..., 0] for index in (below, below + 1))
    return low + (position - below[..., 0]) * (high - low)


def _root(curves: np.ndarray) -> np.ndarray:
    """Where each rising curve crosses 0, or its nearer end; 0 for a level curve."""
    curves = np.maximum.accumulate(curves, axis=-1)
    below = (np.count_nonzero(curves < 0, axis=-1) - 1).clip(0, len(SHIFTS) - 2)
    low, high = (np.take_along_axis(curves, index[..., None], axis=-1)[..., 0] for index in (below, below + 1))
    crossing = SHIFTS[below] + (SHIFTS[1] - SHIFTS[0]) * (-low / np.maximum(high - low, 1e-12)).clip(0, 1)
    return np.where(np.ptp(curves, axis=-1) > 1e-9, crossing, 0)


SPLITS, RECORDERS = Shrinkage(noise=1.6, flaw=0.25), Shrinkage(noise=0.9, flaw=0)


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
    """Pool the stations' evidence into a shift of peakiness, as (stations, seasons).

    A station counts by exp(−distance / 200 km). Each kind of evidence moves the shift toward the one at which the
    region's misfit vanishes, by s² / (s² + its own variance), with s = 0.25 the usual departure of a climate.

    Parameters
    ----------
    stations : what `gauge_peaks` found at each
    distance_km : between them
    start : a shift that the user asks for
    """

    def stacked(name: str) -> np.ndarray:
        return np.array([getattr(station, name) for station in stations])

    weights = nearness(distance_km, stacked("rain_mm"))
    rain_mm, isolated_mm = weights @ stacked("rain_mm"), weights @ stacked("isolated_mm")
    of_year = _toward(USUAL_ISOLATION, isolated_mm.sum(axis=1), rain_mm.sum(axis=1))
    shifts = start + law.per_season_isolation * (_toward(of_year[:, None], isolated_mm, rain_mm) - USUAL_ISOLATION)
    shifts = pooled_shifts(shifts, stacked("split_misfit"), stacked("split_windows"), distance_km, SPLITS)
    return pooled_shifts(shifts, stacked("recorder_misfit"), stacked("recorder_windows"), distance_km, RECORDERS)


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
