"""R estimated from a routine gauge's totals, through the law of peaks."""

from dataclasses import dataclass

import numpy as np

from rainfactor.config.erosivity import Erosivity
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, TimeAxis, minutes_of, month_of, year_of
from rainfactor.core.windows import HALF_DAY_MINUTES, Windows, joined_reports
from rainfactor.erosivity.climate import Climate
from rainfactor.erosivity.completeness import days_of, erosive_share
from rainfactor.erosivity.measured import ESTIMATED, GaugeYear
from rainfactor.erosivity.peak_law import PeakLaw, WindowRain, window_rain
from rainfactor.erosivity.storms import find_storms

STEP_MINUTES = 60  # most of what the law knows comes from hourly gauges


@dataclass(frozen=True)
class Totals:
    """A gauge's reports joined to windows of 12 hours, or of 24 where they are too long for that."""

    windows: Windows
    wet: list[WindowRain]
    first_day: np.datetime64
    known_share: np.ndarray
    rain_mm: np.ndarray


def join_reports(record: GaugeRecord, windows: Windows, climate: Climate, settings: Erosivity) -> Totals:
    """Windows on days of snow are left out of `wet`."""
    first_day = record.start[0].astype("datetime64[Y]").astype("datetime64[D]")
    days = int((days_of(year_of(record.end[-1]))[-1].astype("datetime64[D]") - first_day).astype(int))
    wet, daily = [], np.zeros((2, days))
    for minutes in HALF_DAY_MINUTES, DAY_MINUTES:
        ends, total_mm = joined_reports(record, Windows(minutes, windows.phase_minutes % minutes))
        day = (minutes_of(ends) - minutes // 2 - minutes_of(first_day)) // DAY_MINUTES
        daily += [np.bincount(day, values, days) for values in (np.full(len(day), minutes / DAY_MINUTES), total_mm)]
        rain = window_rain(ends, total_mm, minutes, climate)
        wet.append(rain[~(climate.measured(rain.midpoint) < settings.snow_below_c)])
        # The reports that no window holds are left for the longer ones.
        record = record[
            np.searchsorted(ends, record.end) == np.searchsorted(ends, record.start + minutes * MINUTE, "right")
        ]
    return Totals(windows, wet, first_day, daily[0].clip(max=1), daily[1])


def estimate_years(
    totals: Totals,
    reported_mm: dict[int, float],
    climate: Climate,
    shifts: np.ndarray,
    settings: Erosivity,
    law: PeakLaw,
    training: Totals,
) -> dict[int, GaugeYear]:
    """For each year of `reported_mm` that has a window. `shifts` is the local peakiness by season.

    The rain of `training` gives the ratio of R under `settings` to the specification's.
    """
    midpoints = np.concatenate([rain.midpoint for rain in totals.wet])
    ei30 = np.concatenate([law.expected_ei30(rain, STEP_MINUTES / 60, shifts[rain.season]) for rain in totals.wet])
    ei30 *= _definition_ratio(training.wet, shifts, settings, law)
    years, months, found = year_of(midpoints), month_of(midpoints), {}
    for year, year_mm in reported_mm.items():
        days = days_of(year)[:-1]
        own = (days.astype("datetime64[D]") - totals.first_day).astype(int)
        known, rain_mm = totals.known_share[own], totals.rain_mm[own]
        if known.any():
            place = np.array([climate.lat]), climate.measured(days)[None]
            share = float(erosive_share(known[None], rain_mm[None], *place, settings.snow_below_c)[0])
            monthly_r = np.bincount(months[years == year], ei30[years == year], 12).astype(float)
            estimate = GaugeYear(ESTIMATED, STEP_MINUTES, monthly_r, float(known.mean()), share)
            found[year] = estimate.holding(rain_mm.sum(), year_mm)
    return found


def _definition_ratio(wet: list[WindowRain], shifts: np.ndarray, settings: Erosivity, law: PeakLaw) -> float:
    """The law gives the specification's R. This is R under `settings` over that, in hours shaped as the law expects."""
    if settings.named == "specification":
        return 1.0
    series = [_likely_hours(rain, shifts, law) for rain in wet if len(rain)]
    own, usual = (
        sum(find_storms(hours, each).ei30.sum() for hours in series)
        for each in (settings, settings.under("specification"))
    )
    return own / usual if usual else 1.0


def _likely_hours(rain: WindowRain, shifts: np.ndarray, law: PeakLaw) -> Series:
    """Each window's rain falls off evenly on both sides of its middle hour."""
    hours = round(rain.hours)
    peak = law.peak_share(law.peakiness(rain.total_mm, rain.celsius) + shifts[rain.season], 1, hours)[:, None]
    shares = ((1 - peak) / (1 + peak)) ** np.abs(np.arange(hours) - hours // 2)
    first = (minutes_of(rain.start) - minutes_of(rain.start[0])) // 60
    depth_mm = np.zeros(first[-1] + hours, np.float32)
    depth_mm[first[:, None] + np.arange(hours)] = rain.total_mm[:, None] * shares / shares.sum(axis=1, keepdims=True)
    return Series(TimeAxis(rain.start[0], 60, len(depth_mm)), depth_mm)
