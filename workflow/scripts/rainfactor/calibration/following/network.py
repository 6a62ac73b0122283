"""The gauges that a method follows, over a stretch of time, ready for any tile or station."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rainfactor.calibration.chain import mapped_totals
from rainfactor.calibration.following.conditioning import Conditioning, Statistics
from rainfactor.calibration.following.readings import Readings, gather_readings
from rainfactor.calibration.following.screening import Screened, screen
from rainfactor.calibration.following.stage import Follower
from rainfactor.calibration.following.timing import Spans, spans_of
from rainfactor.calibration.model import Model, places_of
from rainfactor.calibration.training import Archive
from rainfactor.config.following import Following
from rainfactor.core.grid import Grid, Window
from rainfactor.core.record import GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, TimeAxis, year_start
from rainfactor.gauges.outages import without_outages

# A step depends on its report, that on its windows, their peaks on the windows beside them, and those on reports.
FOLLOWING_MARGIN = 4 * DAY_MINUTES * MINUTE


def site_of(archive: Archive, station_id: str) -> tuple[GaugeRecord, list[Series]]:
    """A station's reports without outages; and the product in its cell, then that of the point tables."""
    products = [series for series in (archive.on_raster(station_id), archive.at_station(station_id)) if series]
    longest = max(products, key=Series.known_days, default=None)
    return without_outages(archive.record(station_id), longest), products


def read_years(archive: Archive, years: Sequence[int]) -> Readings:
    """From the first of the years to the last."""
    sites = (site_of(archive, station.id) for station in archive.stations)
    return gather_readings(archive.stations, sites, archive.windows, year_start(min(years)), year_start(max(years) + 1))


@dataclass(frozen=True)
class Network:
    """`records` holds each station's reports that screening kept."""

    screened: Screened
    records: Sequence[GaugeRecord]
    statistics: Sequence[Statistics]

    @classmethod
    def gather(
        cls,
        archive: Archive,
        start: np.datetime64,
        end: np.datetime64,
        statistics: Sequence[Statistics],
        settings: Following,
    ) -> "Network":
        """All that bears on the steps from `start` to `end`."""
        start, end, records = start - 2 * FOLLOWING_MARGIN, end + 2 * FOLLOWING_MARGIN, []

        def site(station_id: str) -> tuple[GaugeRecord, list[Series]]:
            record, products = site_of(archive, station_id)
            records.append(record.within(start, end))
            return records[-1], [series.on(series.axis.between(start, end)) for series in products]

        sites = (site(station.id) for station in archive.stations)
        screened = screen(gather_readings(archive.stations, sites, archive.windows, start, end), settings)
        return cls(screened, [screened.kept(row, record) for row, record in enumerate(records)], statistics)

    def between(self, start: np.datetime64, end: np.datetime64) -> "Network":
        """The part that bears on these steps."""
        start, end, readings = start - 2 * FOLLOWING_MARGIN, end + 2 * FOLLOWING_MARGIN, self.screened.readings
        kept = (readings.midpoints >= start) & (readings.midpoints < end)
        screened = Screened(readings.at(readings.midpoints[kept]), self.screened.verdict[:, kept])
        return Network(screened, [record.within(start, end) for record in self.records], self.statistics)

    def on_grid(self, model: Model, grid: Grid, axis: TimeAxis) -> Callable[[Window], Follower]:
        """The kriging is solved here, once, so that tiles have no seams."""
        conditioning = condition(self.screened, self.statistics, model, axis)
        lon, lat = np.array([(station.lon, station.lat) for station in self.screened.readings.stations]).T
        rows, columns, on_grid = grid.cells_of(lon, lat)

        def follower(tile: Window) -> Follower:
            down, across = rows - tile.rows.start, columns - tile.columns.start
            inside = on_grid & (down >= 0) & (down < tile.shape[0]) & (across >= 0) & (across < tile.shape[1])
            own_reports: dict[int, list[Spans]] = defaultdict(list)
            for station in np.flatnonzero(inside).tolist():
                cell = int(down[station] * tile.shape[1] + across[station])
                own_reports[cell].append(spans_of(self.records[station], axis))
            return Follower(conditioning, axis, own_reports)

        return follower


def condition(screened: Screened, statistics: Sequence[Statistics], model: Model, axis: TimeAxis) -> Conditioning:
    readings = screened.sound.at(model.windows.cut(axis)[1])
    product_mm = np.nan_to_num(readings.product_mm).astype(float)
    background_mm = mapped_totals(product_mm, readings.midpoints, places_of(readings.stations), model)
    return Conditioning(readings, background_mm, statistics)
