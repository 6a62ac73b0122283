"""The real data sets as gauges beside a product."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from climates import Recorder, as_series, daily_means, load_climates, read_table
from rainfactor.config.model import load_config
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, minutes_of, year_start
from rainfactor.core.workflow_files import ROOT
from rainfactor.erosivity.peak_law import brown_foster
from rainfactor.gauges.network import read_network
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan
from rainfactor.readers.rasters.decoding import read_steps

# The product changes its model in 2017, so no record crosses that.
RECORDS = (("voorschoten", range(2017, 2025)), ("porto_alegre", range(2001, 2017)), ("porto_alegre", range(2017, 2025)))
PAIR_STATIONS = {
    "voorschoten": Station("voorschoten", "", 4.44, 52.12),
    "porto_alegre": Station("porto_alegre", "", -51.2, -30.05, 40),
}
HOURS = {"1": (3,), "2": (3, 15), "4": (3, 6, 15, 18), "8": tuple(range(0, 24, 3)), "As recorded": None}


@dataclass(frozen=True)
class Site:
    """`product` is on the rasters' step, and `points` is what the tables are fitted on."""

    station: Station
    gauge: GaugeRecord
    product: Series
    points: Series
    celsius: Series | None = None
    cell: tuple[int, int] | None = None


def load_pair(data: Path, name: str, years: range) -> Site:
    axis = TimeAxis(year_start(years[0]), 60, 1).between(year_start(years[0]), year_start(years[-1] + 1))
    starts, ends = axis.starts, axis.starts + 60 * MINUTE
    table = pd.read_csv(data / f"hourly_pairs/{name}.csv.gz", index_col="time", parse_dates=True).tz_localize(None)
    table = table.reindex(ends.astype("datetime64[s]"))
    gauge = GaugeRecord(starts, ends, table.gauge_mm.to_numpy(), np.zeros(axis.size, np.uint8))
    product_mm = table.product_mm.to_numpy(np.float32)
    points = Series(TimeAxis(axis.start, 180, axis.size // 3), product_mm.reshape(-1, 3).sum(axis=1))
    return Site(PAIR_STATIONS[name], gauge, Series(axis, product_mm), points, daily_means(table.temperature_c))


def load_netherlands(data: Path) -> list[Site]:
    """One cell's product stands in for the whole field."""
    product = as_series(read_table(data / "netherlands/series.csv.gz").product_mm, 60)
    return [
        Site(each.station, each.record, product, product, each.celsius) for each in load_climates(data)["Netherlands"]
    ]


def load_champaign(data: Path) -> tuple[Site, list[float]]:
    """With a daily gauge; and the bounds of its EI30, where a UTC day is the storm."""
    product = as_series(read_table(data / "champaign/imerg_30min.csv.gz").product_mm, 30)
    station = Station("champaign", "", -88.37, 40.05, 220)
    daily = Recorder(station, as_series(read_table(data / "champaign/gauge_daily.csv").gauge_mm, 1440))
    days = pd.read_csv(data / "champaign/gauge_wet_half_hours.csv").groupby("day")
    bounds = [days[column].agg(lambda day: ei30_of_day(day.to_numpy())).sum() for column in ("even_mm", "peak_mm")]
    return Site(station, daily.record, product, product), bounds


def ei30_of_day(half_hours_mm: np.ndarray) -> float:
    is_erosive = half_hours_mm.sum() >= 12.7 - 1e-4 or 2 * half_hours_mm.max() > 25
    return float(is_erosive * half_hours_mm @ brown_foster(2 * half_hours_mm) * 2 * half_hours_mm.max())


def load_network(data: Path, name: str) -> tuple[list[Site], list[int]]:
    """The set of `config/{name}.yaml`, and its years."""
    config = load_config(
        yaml.safe_load((ROOT / f"config/{name}.yaml").read_text().replace("../shared/data", str(data)))
    )
    assert config.gauges and config.gauges.stations
    inventory = Inventory()
    plan = ProductPlan(*next(iter(config.products.items())), inventory)
    assert plan.catalog
    files, lists = inventory.find(config.gauges.files, "files"), inventory.find(config.gauges.stations, "stations")
    network, depth_mm = read_network(files, lists, config.gauges), read_steps(plan.catalog, plan.catalog.axis)
    sites = []
    for station in network.stations:
        row, column, inside = plan.catalog.grid.cells_of(station.lon, station.lat)
        if inside:
            series = Series(plan.catalog.axis, depth_mm[:, row, column].copy())
            sites.append(Site(station, network.records[station.id], series, series, cell=(int(row), int(column))))
    return sites, plan.years


def read_at(gauge: GaugeRecord, hours: Sequence[int] | None) -> GaugeRecord:
    """What an observer who reads the gauge at these UTC hours would report."""
    if hours is None:
        return gauge
    times = np.arange(gauge.start[0].astype("datetime64[D]"), gauge.end[-1] + MINUTE, 60 * MINUTE)
    readings = times[np.isin(minutes_of(times) // 60 % 24, hours)]
    starts, ends = readings[:-1], readings[1:]
    return GaugeRecord(starts, ends, gauge.totals(starts, ends).round(1), np.zeros(len(ends), np.uint8))
