"""Take each month's rows from real gauges, one month at a time, and count how often the gap is found.

./run python benchmarks/gauge_silences.py ../shared/data

Also counted are real dry spells of four weeks that would be taken for gaps, had their zeros no rows.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rainfactor.config.gauges import Columns, GaugeFormat
from rainfactor.core.record import Flag, GaugeRecord
from rainfactor.core.timeline import DAY_MINUTES, MINUTE, Series, TimeAxis, minutes_of
from rainfactor.gauges.neighbours import flag_outages
from rainfactor.gauges.network import Network, read_network
from rainfactor.gauges.outages import stretches_without_rows, without_outages
from rainfactor.readers.sources import Source, find_sources

Judge = Callable[[GaugeRecord], GaugeRecord]
MOST_MONTHS_A_STATION = 12


def network_of(table: Path, stations: Path | None = None, **settings: object) -> Network:
    lists = [Source(str(stations))] if stations else []
    sources = find_sources(str(table), "files")
    return read_network(sources, lists, GaugeFormat.model_validate(settings), need_coordinates=False)


def as_wet_rows(record: GaugeRecord) -> GaugeRecord:
    """With readings at 03 and 15 UTC if it is hourly, and every zero as a reading without a row."""
    if np.median(record.minutes) <= 60:
        ends = record.end[minutes_of(record.end) % 720 == 180]
        record = GaugeRecord(ends - 720 * MINUTE, ends, record.totals(ends - 720 * MINUTE, ends), ends)
    return replace(record, flag=(record.depth_mm == 0) * np.uint8(Flag.INFERRED_DRY))


def score(record: GaugeRecord, judge: Judge, most_months: int = 1000) -> np.ndarray:
    """Blanked months with rain, and those found; real dry spells, and those taken for gaps."""
    months = (record.end - MINUTE).astype("datetime64[M]")
    distinct, counts = np.unique(months), np.zeros(4, int)
    for month in distinct[:: -(-len(distinct) // most_months) | 1]:
        rows = months == month
        if record.minutes[rows].sum() >= 28 * DAY_MINUTES and record.depth_mm[rows].sum() > 0:
            judged = judge(as_wet_rows(replace(record, depth_mm=np.where(rows, 0, record.depth_mm))))
            counts[:2] += 1, np.isnan(judged.depth_mm[rows]).all()
    judged = judge(record)
    for spell in stretches_without_rows(record):
        if (record.start[spell][1:] == record.end[spell][:-1]).all():
            counts[2:] += 1, np.isnan(judged.depth_mm[spell]).any()
    return counts


def by_neighbours(network: Network) -> np.ndarray:
    records = {key: as_wet_rows(record) for key, record in network.records.items()}
    counts = np.zeros(4, int)
    for station in network.stations:
        others = sorted(network.stations, key=lambda other: np.hypot(other.lon - station.lon, other.lat - station.lat))
        # Zeros of the neighbours stand as written, so that only this station is judged.
        near = {other.id: replace(records[other.id], flag=0 * records[other.id].flag) for other in others[1:9]}

        def judge(record: GaugeRecord, others: list = others, near: dict = near) -> GaugeRecord:
            judged = near | {others[0].id: record}
            flag_outages(others[:9], judged)
            return judged[others[0].id]

        counts += score(records[station.id], judge, MOST_MONTHS_A_STATION)
    return counts


def by_product(record: GaugeRecord, product: Series) -> np.ndarray:
    return score(as_wet_rows(record), lambda own: without_outages(own, product))


def series_in(path: Path, step_minutes: int) -> Series:
    depths = pd.read_csv(path, index_col="time", parse_dates=True).product_mm.asfreq(f"{step_minutes}min")
    start = np.datetime64(int(minutes_of(depths.index[0].tz_localize(None))) - step_minutes, "m")
    return Series(TimeAxis(start, step_minutes, len(depths)), depths.to_numpy())


def main(data: Path) -> None:
    results = {
        "Colorado, by neighbours": by_neighbours(
            network_of(data / "daily_colorado/precip_daily.csv.gz", data / "daily_colorado/stations.csv")
        ),
        "Netherlands, by neighbours": by_neighbours(
            network_of(data / "netherlands/gauges_hourly.csv.gz", data / "netherlands/stations.csv")
        ),
    }
    for path in sorted(data.glob("hourly_pairs/*.csv.gz")):
        (record,) = network_of(path, columns=Columns(precip_mm="gauge_mm")).records.values()
        results[f"{path.name.partition('.')[0]}, by its product"] = by_product(record, series_in(path, 60))
    (record,) = network_of(data / "formats/aisori_syktyvkar.zip").records.values()
    axis = TimeAxis(record.start[0], 180, int((record.end[-1] - record.start[0]) / (180 * MINUTE)))
    depth_mm = np.zeros(axis.size)
    depth_mm[(record.end - axis.start) // (180 * MINUTE) - 1] = record.depth_mm
    results["Syktyvkar, by a product that equals the gauge"] = by_product(record, Series(axis, depth_mm))
    for name, (months, found, spells, mistaken) in results.items():
        print(f"{name}: {1 - found / months:.1%} of {months} months stay dry; {mistaken} of {spells} spells lost")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
