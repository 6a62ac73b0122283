"""Following at the stations' own places, with each station or without it, for validation."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rainfactor.calibration.following.conditioning import Statistics
from rainfactor.calibration.following.fit import fit_statistics
from rainfactor.calibration.following.network import condition, read_years, site_of
from rainfactor.calibration.following.screening import screen
from rainfactor.calibration.following.stage import Follower
from rainfactor.calibration.following.timing import spans_of
from rainfactor.calibration.model import Model
from rainfactor.calibration.training import Archive
from rainfactor.config.following import Following
from rainfactor.core.record import Station
from rainfactor.core.timeline import TimeAxis

NEIGHBOURS = 32  # farther stations are screened off by these, and would only cost time
GROUPS = 10  # the statistics are fitted without a whole group, and serve each of its stations


class StationFollowers:
    def __init__(self, archive: Archive, settings: Following, years: Sequence[int], training: Sequence[int]) -> None:
        self._archive, self._settings, self._training_years = archive, settings, training
        self._readings = read_years(archive, years)
        self._rows = {station.id: row for row, station in enumerate(archive.stations)}
        self._never_reports = np.isnan(self._readings.gauge_mm).all(axis=1)
        self._statistics = cache(self._fit_without)

    def including(self, station: Station, model: Model, axis: TimeAxis) -> Follower:
        """As the stacks hold the station's cell."""
        row = self._rows[station.id]
        screened = screen(self._readings.of_stations(np.append(row, self._neighbours(row))), self._settings)
        own = spans_of(screened.kept(0, site_of(self._archive, station.id)[0]), axis)
        return Follower(condition(screened, self._statistics(None), model, axis), axis, {0: [own]})

    def without(self, station: Station, model: Model, axis: TimeAxis) -> Follower:
        """Nothing of the station reaches the screening, the statistics or the kriging. `model` must be without it."""
        row = self._rows[station.id]
        screened = screen(self._readings.of_stations(self._neighbours(row)), self._settings)
        return Follower(condition(screened, self._statistics(row % GROUPS), model, axis), axis, {})

    def _neighbours(self, row: int) -> np.ndarray:
        order = np.lexsort((-self._readings.vectors @ self._readings.vectors[row], self._never_reports))
        return order[order != row][:NEIGHBOURS]

    def _fit_without(self, group: int | None) -> list[Statistics]:
        rows = np.array([row for row in self._rows.values() if row % GROUPS != group])
        return fit_statistics(self._readings.in_years(self._training_years).of_stations(rows), self._settings)
