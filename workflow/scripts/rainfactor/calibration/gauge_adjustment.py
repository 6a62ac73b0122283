"""The reports that `gauged` follows over a stretch of time: gathered, stored, and mapped by how much they weigh."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.calibration.chain import mapped_totals
from rainfactor.calibration.gauge_reports import (
    LAYERS,
    ScreenedTotals,
    Spans,
    WindowTotals,
    screen,
    spans_of,
    window_totals,
)
from rainfactor.calibration.model import Model, cell_labels, places_of
from rainfactor.calibration.residual_kriging import GaugeAdjustment, ResidualKriging, ResidualModel
from rainfactor.calibration.training import Archive
from rainfactor.config.methods import Following
from rainfactor.core.grid import Grid, Window
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, SEASONS, Series, TimeAxis, month_of, year_of, year_start
from rainfactor.core.windows import Windows
from rainfactor.core.wording import some_of
from rainfactor.gauges.neighbours import FLAGS, SOUND, TOO_HIGH
from rainfactor.gauges.outages import without_outages
from rainfactor.geostatistics.distance import unit_vectors
from rainfactor.storage.arrays import ArrayFile, write_arrays

# A step depends on its report, that on its windows, their peaks on the windows beside them, and those on reports.
FOLLOWING_MARGIN = 4 * DAY_MINUTES * MINUTE

SCREENED_COLUMNS = ("station", "start", "end", "gauge_mm", "product_mm", "verdict")
WEIGHT_LAYERS = ("gauge_weight", "Q1", "Q2", "Q3", "Q4")
LOW_WEIGHT, NOTED_SHARE = 0.25, 0.02

KIND = "followed gauges"
COLUMNS = ("start", "end", "depth_mm", "flag")


def record_and_products(archive: Archive, station_id: str) -> tuple[GaugeRecord, list[Series]]:
    """A station's reports without outages; and the product in its cell, then that of the point tables."""
    products = [series for series in (archive.on_raster(station_id), archive.at_station(station_id)) if series]
    longest = max(products, key=Series.known_days, default=None)
    return without_outages(archive.record(station_id), longest), products


def read_years(archive: Archive, years: Sequence[int]) -> WindowTotals:
    """From the first of the years to the last."""
    sites = (record_and_products(archive, station.id) for station in archive.stations)
    return window_totals(archive.stations, sites, archive.windows, year_start(min(years)), year_start(max(years) + 1))


@dataclass(frozen=True)
class GaugeReports:
    """`records` holds each station's reports that screening kept."""

    screened: ScreenedTotals
    records: Sequence[GaugeRecord]
    statistics: Sequence[ResidualModel]

    @classmethod
    def gather(
        cls,
        archive: Archive,
        start: np.datetime64,
        end: np.datetime64,
        statistics: Sequence[ResidualModel],
        settings: Following,
    ) -> "GaugeReports":
        """All that bears on the steps from `start` to `end`."""
        start, end, records = start - 2 * FOLLOWING_MARGIN, end + 2 * FOLLOWING_MARGIN, []

        def site(station_id: str) -> tuple[GaugeRecord, list[Series]]:
            record, products = record_and_products(archive, station_id)
            records.append(record.within(start, end))
            return records[-1], [series.on(series.axis.between(start, end)) for series in products]

        sites = (site(station.id) for station in archive.stations)
        screened = screen(window_totals(archive.stations, sites, archive.windows, start, end), settings)
        return cls(screened, [screened.kept(row, record) for row, record in enumerate(records)], statistics)

    def between(self, start: np.datetime64, end: np.datetime64) -> "GaugeReports":
        """The part that bears on these steps."""
        start, end, readings = start - 2 * FOLLOWING_MARGIN, end + 2 * FOLLOWING_MARGIN, self.screened.readings
        kept = (readings.midpoints >= start) & (readings.midpoints < end)
        screened = ScreenedTotals(readings.at(readings.midpoints[kept]), self.screened.flag[:, kept])
        return GaugeReports(screened, [record.within(start, end) for record in self.records], self.statistics)

    def adjustments(self, model: Model, axis: TimeAxis) -> Callable[[np.ndarray, np.ndarray], GaugeAdjustment]:
        """From the numbers of the stations' cells and of some places' cells, to the adjustment at those places.

        The kriging is solved here, once, so that tiles have no seams.
        """
        kriging = krige_residuals(self.screened, self.statistics, model, axis)

        def adjustment(station_cells: np.ndarray, cells: np.ndarray) -> GaugeAdjustment:
            own_reports: dict[int, list[Spans]] = defaultdict(list)
            for station, row in np.argwhere(station_cells[:, None] == cells).tolist():
                own_reports[row].append(spans_of(self.records[station], axis))
            return GaugeAdjustment(kriging, axis, own_reports)

        return adjustment

    def on_grid(self, model: Model, grid: Grid, axis: TimeAxis) -> Callable[[Window], GaugeAdjustment]:
        at_places, station_cells = self.adjustments(model, axis), cell_labels(self.screened.readings.stations, grid)
        return lambda tile: at_places(
            station_cells, np.add.outer(grid.width * np.r_[tile.rows], np.r_[tile.columns]).ravel()
        )


def krige_residuals(
    screened: ScreenedTotals, statistics: Sequence[ResidualModel], model: Model, axis: TimeAxis
) -> ResidualKriging:
    readings = screened.sound.at(model.windows.cut(axis)[1])
    product_mm = np.nan_to_num(readings.product_mm).astype(float)
    background_mm = mapped_totals(product_mm, readings.midpoints, places_of(readings.stations), model)
    return ResidualKriging(readings, background_mm, statistics)


class GaugeCoverage:
    """`axis` is the part of the year that the rasters cover."""

    def __init__(self, network: GaugeReports, axis: TimeAxis) -> None:
        self._network, self._year = network, int(year_of(axis.start))
        readings, half = network.screened.readings, network.screened.readings.windows.minutes // 2 * MINUTE
        self._in_year = year_of(readings.midpoints) == self._year
        whole = (readings.midpoints - half >= axis.start) & (readings.midpoints + half <= axis.end)
        self._readings = network.screened.sound.at(readings.midpoints[whole])

    def weight_layers(self, grid: Grid, inside: np.ndarray) -> dict[str, np.ndarray]:
        """The gauges' mean weight in each cell, over the year and over each quarter."""
        midpoints = self._readings.midpoints
        members = np.column_stack([np.ones(len(midpoints)), month_of(midpoints)[:, None] // 3 == np.arange(4)])
        kriging = ResidualKriging(self._readings, self._readings.product_mm, self._network.statistics)
        layers = np.empty((*grid.shape, len(WEIGHT_LAYERS)))
        for tile in grid.tiles():
            weight = kriging.mean_weight(unit_vectors(*grid.lon_lat(tile)), members / members.sum(0).clip(min=1))
            layers[tile] = weight.reshape(*tile.shape, -1)
        layers[inside == 0], layers[..., ~members.any(axis=0)] = np.nan, np.nan
        return dict(zip(WEIGHT_LAYERS, np.moveaxis(layers, -1, 0), strict=True))

    def screened_rows(self) -> Iterator[tuple[Any, ...]]:
        readings, flag = self._network.screened.readings, self._network.screened.flag
        half = readings.windows.minutes // 2 * MINUTE
        for row, window in np.argwhere((flag != SOUND) & self._in_year):
            middle, depths_mm = readings.midpoints[window], (readings.gauge_mm, readings.product_mm)
            found = (*(round(float(mm[row, window]), 2) for mm in depths_mm), FLAGS[flag[row, window]])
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
        if (aside := (screened.flag[:, self._in_year] >= TOO_HIGH).sum(axis=1)).any():
            stations = some_of(screened.readings.stations[row].id for row in np.flatnonzero(aside).tolist())
            yield (
                f"Screening set aside {aside.sum()} of the gauges' totals of {year}, at {stations}: the product and "
                "the neighbours contradict them. screened_reports/ lists them."
            )


def statistics_to_json(statistics: Sequence[ResidualModel]) -> dict[str, Any]:
    return {"statistics": dict(zip(SEASONS, map(asdict, statistics), strict=True))}


def statistics_from_json(stored: Mapping[str, Any]) -> list[ResidualModel]:
    return [ResidualModel(**stored["statistics"][season]) for season in SEASONS]


def write_reports(path: str | Path, network: GaugeReports, about: Mapping[str, Any]) -> None:
    readings = network.screened.readings

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        yield from ((name, getattr(readings, name)) for name in ("midpoints", *LAYERS))
        yield "verdict", network.screened.flag
        yield "record/lengths", np.array([len(record) for record in network.records])
        for name in COLUMNS:
            yield f"record/{name}", np.concatenate([getattr(record, name) for record in network.records])

    own = {"units": "mm", "stations": list(map(asdict, readings.stations)), "windows": asdict(readings.windows)}
    write_arrays(path, KIND, arrays(), {**about, **own, **statistics_to_json(network.statistics)})


def read_reports(path: str | Path) -> tuple[GaugeReports, list[str]]:
    """With its notes."""
    file = ArrayFile(path, KIND)
    stations, windows = [Station(**station) for station in file.about["stations"]], Windows(**file.about["windows"])
    readings = WindowTotals(stations, windows, *(file[name] for name in ("midpoints", *LAYERS)))
    cuts = file["record/lengths"].cumsum()[:-1]
    records = list(map(GaugeRecord, *(np.split(file[f"record/{name}"], cuts) for name in COLUMNS)))
    return GaugeReports(
        ScreenedTotals(readings, file["verdict"]), records, statistics_from_json(file.about)
    ), file.about["notes"]
