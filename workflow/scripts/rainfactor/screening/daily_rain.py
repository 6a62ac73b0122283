"""What a quarter of a product is screened on: its own days, and those of neighbours, gauges and other years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rainfactor.core.grid import Grid
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, Quarter, TimeAxis, minutes_of
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.storage.screening import UNKNOWN, WET, ZERO, classes_of, days_of

NEIGHBOURS, NOBODY = 8, -1
NEIGHBOUR_WITHIN_DEGREES = 1.5
LEAST_GAUGED_MINUTES = 18 * 60

Days = Mapping[Quarter, np.ndarray]


@dataclass(frozen=True)
class DailyRain:
    """Day classes by quarter: `product` as (places, days), and `gauges` as (gauges, days).

    A place is a cell or a station. `neighbours` has a row of places for each, filled up with `NOBODY`.
    `references` are the quarters that show what the product is usually like.
    """

    product: Days
    neighbours: np.ndarray
    gauges: Days
    gauge_places: np.ndarray
    references: Sequence[Quarter]

    @cached_property
    def ever_wet(self) -> np.ndarray:
        """The other places lie outside the study area, which is not screened here."""
        wet = np.any([days.max(axis=1) > ZERO for days in self.product.values()], axis=0)
        return np.asarray(wet | ~wet.any())

    def other_years(self, quarter: Quarter) -> list[Quarter]:
        return [other for other in self.references if other.number == quarter.number and other != quarter]

    def in_other_years(self, quarters: Sequence[Quarter]) -> list[np.ndarray]:
        """For each other year, the product on the same dates as `quarters`."""
        others = [self.other_years(quarter) for quarter in quarters]
        years = []
        for index in range(max(map(len, others))):
            parts = [np.full_like(self.product[quarter], UNKNOWN) for quarter in quarters]
            for part, alike in zip(parts, others, strict=True):
                if index < len(alike):
                    days = self.product[alike[index]][:, : part.shape[1]]  # a leap day more or less
                    part[:, : days.shape[1]] = days
            years.append(np.hstack(parts))
        return years


def are_dry(gauges: np.ndarray) -> bool:
    """Whether most of the gauges (gauges, days) that cover half of the days have one wet day at most."""
    covering = gauges[(gauges >= ZERO).mean(axis=1) >= 0.5]
    return bool(len(covering) and ((covering >= WET).sum(axis=1) <= 1).mean() > 0.5)


def gauge_days(records: Sequence[GaugeRecord], quarters: Sequence[Quarter], lag_minutes: int) -> Days:
    """A report counts for the day that holds its middle, and one of over a day for none."""
    first, last = (days_of(quarter, lag_minutes) for quarter in (min(quarters), max(quarters)))
    days = first.between(first.start, last.end)
    classes = np.array([_daily(record, days) for record in records], np.int8).reshape(len(records), days.size)
    return {quarter: classes[:, days.overlap(days_of(quarter, lag_minutes))[0]] for quarter in quarters}


def _daily(record: GaugeRecord, days: TimeAxis) -> np.ndarray:
    minutes = record.minutes
    day = (minutes_of(record.start) + minutes // 2 - minutes_of(days.start)) // DAY_MINUTES
    kept = (day >= 0) & (day < days.size) & (minutes <= DAY_MINUTES)
    depth_mm, covered = (np.bincount(day[kept], values[kept], days.size) for values in (record.depth_mm, minutes))
    return classes_of(np.where(covered >= LEAST_GAUGED_MINUTES, depth_mm, np.nan))


def adjoining_cells(grid: Grid) -> np.ndarray:
    cells = np.arange(grid.height * grid.width, dtype=np.int32).reshape(grid.shape)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(cells, 1, constant_values=NOBODY), (3, 3))
    return np.delete(around.reshape(-1, 9), 4, axis=1)


def nearest_stations(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A station whose place is NaN has no neighbours."""
    directions = unit_vectors(lon, lat)
    closeness = np.nan_to_num(directions @ directions.T, nan=-1)
    np.fill_diagonal(closeness, -1)
    nearest = np.argsort(-closeness, axis=1, kind="stable")[:, :NEIGHBOURS]
    is_near = np.take_along_axis(closeness, nearest, axis=1) >= np.cos(np.radians(NEIGHBOUR_WITHIN_DEGREES))
    return np.where(is_near, nearest, NOBODY)
