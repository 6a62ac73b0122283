"""How peaked rain is at a point, and so how erosive, knowing only the totals of 12 or 24 hours.

A window's **peakiness** is the logit of its wettest step's place between even rain and all rain in one step. It
rises with the day's temperature, falls with the total, and rises with isolation: the window's share of the rain in
it and its two neighbours. `benchmarks/peak_law.py` fits the constants, and scores each climate without its own data.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rainfactor.core.timeline import SEASONS, minutes_of, season_of
from rainfactor.erosivity.climate import Climate

USUAL_ISOLATION = 0.7
TEMPERATURE_LIMITS_C = (0, 30)
LAW_ERROR = 0.21  # RMS of ln(expected / measured R) over climates that were left out of the fit
USUAL_RATE_OF_PEAK = 0.6  # most of a window's rain falls at about this share of its highest rate
LEAST_MM = 2.0  # smaller windows add next to nothing to R


@dataclass(frozen=True)
class PeakLaw:
    base: float = -0.14
    per_10_degrees: float = 0.78
    per_log_total: float = -0.88
    per_isolation: float = 0.64
    per_season_isolation: float = 4.02
    # A window counts as far as it and a share of its neighbours' rain pass the depth of an erosive storm.
    erosive_mm: float = 16.24
    erosive_per_peakiness: float = 1.02
    erosive_sharpness: float = 8.81
    neighbours_share: float = 0.62
    # From hourly steps in 12 hours to other steps and windows.
    fine_step_exponent: float = 0.22
    fine_step_exponent_per_share: float = 0.63
    coarse_step_exponent: float = 0.29
    coarse_step_exponent_per_share: float = 0.72
    per_log_window: float = -0.19
    neighbours_per_log_window: float = -1.66
    # How evenly reports of 3 or 9 hours split a window.
    split_base: float = -0.64
    split_per_peakiness: float = -0.92
    split_per_fineness: float = 1.39
    split_per_log_total: float = -0.29
    split_per_isolation: float = -0.87
    split_per_log_window: float = -0.45

    def peakiness(self, total_mm: np.ndarray, celsius: np.ndarray) -> np.ndarray:
        """Of a window of usual isolation, in a season of usual isolation."""
        warmth, size = (np.clip(celsius, *TEMPERATURE_LIMITS_C) - 15) / 10, np.log(total_mm / 20)
        return self.base + self.per_10_degrees * warmth + self.per_log_total * size

    def peak_share(self, peakiness: np.ndarray, step_hours: float, window_hours: float) -> np.ndarray:
        """The wettest step's share of its window. The peak's rate falls as a power of the step."""
        hourly = _logistic(peakiness + self.per_log_window * math.log(window_hours / 12))  # np.log would widen float32
        hourly = 1 / window_hours + (1 - 1 / window_hours) * hourly
        if step_hours < 1:
            exponent = self.fine_step_exponent + self.fine_step_exponent_per_share * hourly
        else:
            exponent = self.coarse_step_exponent + self.coarse_step_exponent_per_share * hourly
        return np.minimum(
            np.maximum(hourly * step_hours ** (1 - np.minimum(exponent, 1)), step_hours / window_hours), 1
        )

    def expected_ei30(self, rain: "WindowRain", step_hours: float, shift: np.ndarray | float) -> np.ndarray:
        """Each window's expected part of its storm's EI30 by the default definition, in MJ mm ha⁻¹ h⁻¹.

        It is D × e(0.6 I) × I × P, with D the total, I the peak's rate, e Brown and Foster's energy, and P the chance
        that the window and its neighbours make an erosive storm.

        Parameters
        ----------
        rain : the windows' totals in mm, and their days' temperature in °C
        step_hours : the step on which the peak is read
        shift : added to the peakiness
        """
        peakiness = self.peakiness(rain.total_mm, rain.celsius) + self.per_isolation * (
            rain.isolation - USUAL_ISOLATION
        )
        peakiness = peakiness + shift
        peak_mm_h = rain.total_mm * self.peak_share(peakiness, step_hours, rain.hours) / step_hours
        energy = rain.total_mm * brown_foster(USUAL_RATE_OF_PEAK * peak_mm_h)
        share = self.neighbours_share * (rain.hours / 12) ** self.neighbours_per_log_window
        storm_mm = rain.total_mm + share * rain.neighbours_mm
        return (
            energy
            * peak_mm_h
            * _logistic(
                self.erosive_sharpness * np.log(storm_mm / self.erosive_mm) + self.erosive_per_peakiness * peakiness
            )
        )

    def expected_drops_apart(
        self, rain: "WindowRain", moments_apart: np.ndarray, shift: np.ndarray | float
    ) -> np.ndarray:
        """The chance that two drops of a window fall in different reports, from that chance for two of its moments."""
        evenness = self.split_base + self.split_per_fineness * moments_apart
        evenness += self.split_per_log_total * np.log(rain.total_mm / 20)
        evenness += self.split_per_isolation * (rain.isolation - USUAL_ISOLATION)
        evenness += self.split_per_log_window * np.log(rain.hours / 12)
        return moments_apart * _logistic(
            evenness + self.split_per_peakiness * (self.peakiness(rain.total_mm, rain.celsius) + shift)
        )


LAW = PeakLaw()


@dataclass(frozen=True)
class WindowRain:
    """Wet windows of one length. `neighbours_mm` is the rain in the windows before and after."""

    hours: float
    midpoint: np.ndarray
    total_mm: np.ndarray
    neighbours_mm: np.ndarray
    celsius: np.ndarray

    def __len__(self) -> int:
        return len(self.total_mm)

    def __getitem__(self, rows: np.ndarray) -> "WindowRain":
        columns = self.midpoint, self.total_mm, self.neighbours_mm, self.celsius
        return WindowRain(self.hours, *(column[rows] for column in columns))

    @property
    def start(self) -> np.ndarray:
        return self.midpoint - np.timedelta64(round(30 * self.hours), "m")

    @property
    def end(self) -> np.ndarray:
        return self.midpoint + np.timedelta64(round(30 * self.hours), "m")

    @cached_property
    def season(self) -> np.ndarray:
        return season_of(self.midpoint)

    def by_season(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.season, values, len(SEASONS)).astype(float)

    @property
    def isolation(self) -> np.ndarray:
        return self.total_mm / (self.total_mm + self.neighbours_mm)


def window_rain(ends: np.ndarray, total_mm: np.ndarray, minutes: int, climate: Climate) -> WindowRain:
    """From known totals in order of time. A neighbour that is not known counts as a usual one."""
    follows = np.diff(minutes_of(ends)) == minutes
    usual_mm = total_mm * (1 / USUAL_ISOLATION - 1) / 2
    before_mm, after_mm = usual_mm.copy(), usual_mm.copy()
    before_mm[1:][follows], after_mm[:-1][follows] = total_mm[:-1][follows], total_mm[1:][follows]
    wet = total_mm >= LEAST_MM
    midpoints = ends[wet] - np.timedelta64(minutes // 2, "m")
    return WindowRain(minutes / 60, midpoints, total_mm[wet], (before_mm + after_mm)[wet], climate.celsius(midpoints))


def brown_foster(rate_mm_h: np.ndarray) -> np.ndarray:
    """The default definition's energy, in MJ ha⁻¹ mm⁻¹."""
    return 0.29 * (1 - 0.72 * np.exp(-0.05 * rate_mm_h))


def _logistic(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(values / 2)
