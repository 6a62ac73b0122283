"""Where and when a year follows its gauges, and which reports it does not follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rainfactor.calibration.following.conditioning import Conditioning
from rainfactor.calibration.following.network import Network
from rainfactor.calibration.following.screening import SOUND, TOO_HIGH, VERDICTS
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import MINUTE, TimeAxis, month_of, year_of
from rainfactor.core.wording import some_of
from rainfactor.geostatistics.distance import unit_vectors

SCREENED_COLUMNS = ("station", "start", "end", "gauge_mm", "product_mm", "verdict")
LAYERS = ("gauge_weight", "Q1", "Q2", "Q3", "Q4")
LOW_WEIGHT, NOTED_SHARE = 0.25, 0.02


class Account:
    """`axis` is the part of the year that the rasters cover."""

    def __init__(self, network: Network, axis: TimeAxis) -> None:
        self._network, self._year = network, int(year_of(axis.start))
        readings, half = network.screened.readings, network.screened.readings.windows.minutes // 2 * MINUTE
        self._in_year = year_of(readings.midpoints) == self._year
        whole = (readings.midpoints - half >= axis.start) & (readings.midpoints + half <= axis.end)
        self._readings = network.screened.sound.at(readings.midpoints[whole])

    def weight_layers(self, grid: Grid, inside: np.ndarray) -> dict[str, np.ndarray]:
        """The gauges' mean weight in each cell, over the year and over each quarter."""
        midpoints = self._readings.midpoints
        members = np.column_stack([np.ones(len(midpoints)), month_of(midpoints)[:, None] // 3 == np.arange(4)])
        conditioning = Conditioning(self._readings, self._readings.product_mm, self._network.statistics)
        layers = np.empty((*grid.shape, len(LAYERS)))
        for tile in grid.tiles():
            weight = conditioning.mean_weight(unit_vectors(*grid.lon_lat(tile)), members / members.sum(0).clip(min=1))
            layers[tile] = weight.reshape(*tile.shape, -1)
        layers[inside == 0], layers[..., ~members.any(axis=0)] = np.nan, np.nan
        return dict(zip(LAYERS, np.moveaxis(layers, -1, 0), strict=True))

    def screened_rows(self) -> Iterator[tuple[Any, ...]]:
        readings, verdict = self._network.screened.readings, self._network.screened.verdict
        half = readings.windows.minutes // 2 * MINUTE
        for row, window in np.argwhere((verdict != SOUND) & self._in_year):
            middle, depths_mm = readings.midpoints[window], (readings.gauge_mm, readings.product_mm)
            found = (*(round(float(mm[row, window]), 2) for mm in depths_mm), VERDICTS[verdict[row, window]])
            yield readings.stations[row].id, middle - half, middle + half, *found

    def notes(self, weight: np.ndarray) -> Iterator[str]:
        year = self._year
        reports_mm = self._network.screened.readings.at(self._readings.midpoints).gauge_mm
        unreported = self._readings.midpoints[np.isnan(reports_mm).all(axis=0)]
        if len(unreported) == len(self._readings.midpoints):
            yield f"No gauge report of {year} pairs with the product, so that year follows the tables alone."
            return
        if len(unreported) > NOTED_SHARE * len(self._readings.midpoints):
            first, last = unreported[[0, -1]].astype("datetime64[D]")
            share = len(unreported) / len(self._readings.midpoints)
            yield (
                f"No gauge report pairs with the product in {share:.0%} of {year}, between {first} and {last}. Those "
                "windows follow the tables alone."
            )
        if (far := np.sum(weight < LOW_WEIGHT) / max(np.isfinite(weight).sum(), 1)) > NOTED_SHARE:
            yield (
                f"In {year} the gauges weigh under {LOW_WEIGHT:g} on {far:.0%} of the cells, which mostly follow the "
                "tables alone. gauge_weight/ maps them."
            )
        screened = self._network.screened
        if (aside := (screened.verdict[:, self._in_year] >= TOO_HIGH).sum(axis=1)).any():
            stations = some_of(screened.readings.stations[row].id for row in np.flatnonzero(aside).tolist())
            yield (
                f"Screening set aside {aside.sum()} of the gauges' totals of {year}, at {stations}: the product and "
                "the neighbours contradict them. screened_reports/ lists them."
            )
