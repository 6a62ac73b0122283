"""The real data sets as gauges beside a product."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from rainfactor.config.model import load_config
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, minutes_of, year_start
from rainfactor.core.workflow_files import ROOT
from rainfactor.gauges.network import read_network
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan
from rainfactor.readers.rasters.read import read_steps

# The product changes its model in 2017, so no record crosses that.
RECORDS = (("voorschoten", range(2017, 2025)), ("porto_alegre", range(2001, 2017)), ("porto_alegre", range(2017, 2025)))
HOURS = {"1": (3,), "2": (3, 15), "4": (3, 6, 15, 18), "8": tuple(range(0, 24, 3)), "As recorded": None}


@dataclass(frozen=True)
class Site:
    """`product` is on the rasters' step, and `points` is what the tables are fitted on."""

    station: Station
    gauge: GaugeRecord
    product: Series
    points: Series


def load_pair(data: Path, name: str, years: range) -> Site:
    axis = TimeAxis(year_start(years[0]), 60, 1).between(year_start(years[0]), year_start(years[-1] + 1))
    starts, ends = axis.starts, axis.starts + 60 * MINUTE
    table = pd.read_csv(data / f"hourly_pairs/{name}.csv.gz", index_col="time", parse_dates=True).tz_localize(None)
    table = table.reindex(ends.astype("datetime64[s]"))
    gauge = GaugeRecord(starts, ends, table.gauge_mm.to_numpy(), np.zeros(axis.size, np.uint8))
    product_mm = table.product_mm.to_numpy(np.float32)
    points = Series(TimeAxis(axis.start, 180, axis.size // 3), product_mm.reshape(-1, 3).sum(axis=1))
    return Site(Station(name, name, 0, 0), gauge, Series(axis, product_mm), points)


def load_network(data: Path, name: str) -> tuple[list[Site], int]:
    """The set of `config/{name}.yaml`, and its year."""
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
            sites.append(Site(station, network.records[station.id], series, series))
    return sites, plan.years[0]


def read_at(gauge: GaugeRecord, hours: Sequence[int] | None) -> GaugeRecord:
    """What an observer who reads the gauge at these UTC hours would report."""
    if hours is None:
        return gauge
    times = np.arange(gauge.start[0].astype("datetime64[D]"), gauge.end[-1] + MINUTE, 60 * MINUTE)
    readings = times[np.isin(minutes_of(times) // 60 % 24, hours)]
    starts, ends = readings[:-1], readings[1:]
    return GaugeRecord(starts, ends, gauge.totals(starts, ends).round(1), np.zeros(len(ends), np.uint8))
