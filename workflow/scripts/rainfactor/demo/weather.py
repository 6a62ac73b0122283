"""Synthetic weather: true hourly rain, a product that drizzles and flattens it, and cold winters.

Arrays are (steps, rows, columns). Fronts decide where it rains; short-lived cells, strongest in summer, make the peaks.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

from rainfactor.core.timeline import TimeAxis
from rainfactor.demo.definition import Demo


@dataclass(frozen=True)
class Weather:
    true_mm: np.ndarray
    product_mm: np.ndarray
    temperature_c: np.ndarray
    inside: np.ndarray
    elevation_m: np.ndarray
    climatology_mm: np.ndarray


def make_weather(demo: Demo) -> Weather:
    random, shape = np.random.default_rng(demo.seed), (demo.axis.size, *demo.grid.shape)
    summer = _summer(demo.axis)[:, None, None]
    north, east = np.meshgrid(np.linspace(1, -1, shape[1]), np.linspace(-1, 1, shape[2]), indexing="ij")
    elevation_m = 80 + 170 * np.exp(-((east + 0.5) ** 2 + (north + 0.3) ** 2) / 0.35)
    wetness = 1 - 0.10 * east + (elevation_m - 120) / 900

    def rain_mm(front: np.ndarray, cells: np.ndarray) -> np.ndarray:
        burstiness = 0.45 + 0.6 * summer
        strength = (front - (1.0 + 0.5 * summer)).clip(min=0) * (0.6 + 2.9 * summer**1.5)
        return strength * np.exp(burstiness * cells - burstiness**2 / 2)

    front, cells = _field(random, shape, hours=9, smooth_cells=9), _field(random, shape, hours=1.2, smooth_cells=1.5)
    true_mm = wetness * rain_mm(front, cells)
    # The product sees the fronts fairly well and the cells badly, misses the hills, and smears all in time and space.
    seen_front = 0.93 * front + 0.37 * _field(random, shape, hours=9, smooth_cells=9)
    seen_cells = 0.5 * cells + 0.87 * _field(random, shape, hours=1.2, smooth_cells=1.5)
    smeared_mm = gaussian_filter(rain_mm(seen_front, seen_cells), (1.1, 1, 1), mode="nearest")
    product_mm = (1.0 - 0.25 * summer) * smeared_mm**0.85 + 0.05 * (seen_front - 0.3).clip(0, 1)

    days = _summer(demo.days)[:, None, None]
    noise = _field(random, (demo.days.size, *demo.temperature_grid.shape), hours=4, smooth_cells=6)
    inside = np.abs(east) ** 3 + np.abs(north) ** 3 < 1.25
    # A climatology knows the lasting pattern to within some 4 %, and nothing of these years' storms.
    flaws = gaussian_filter(random.standard_normal(shape[1:]), 2)
    climatology_mm = 720 * wetness * np.exp(0.04 * flaws / flaws.std())
    celsius = -12 + 32 * days + 4 * noise
    return Weather(true_mm.round(2), product_mm.round(2) * inside, celsius, inside, elevation_m, climatology_mm)


def _summer(axis: TimeAxis) -> np.ndarray:
    """0 in mid-January, 1 in mid-July."""
    day = (axis.starts - axis.starts.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    return (1 - np.cos(2 * np.pi * (day - 15) / 365.25)) / 2


def _field(random: np.random.Generator, shape: tuple[int, ...], hours: float, smooth_cells: float) -> np.ndarray:
    """Standard normal, smooth in space, and forgetting its past over so many steps."""
    noise = gaussian_filter(random.standard_normal(shape, np.float32), (0, smooth_cells, smooth_cells), truncate=2.5)
    field = lfilter([1], [1, -np.exp(-1 / hours)], noise, axis=0)
    return field / field.std(axis=0)
