"""All stations and their records in one file, from which one record is a cheap read."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, minutes_of, year_start
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "gauge records"


def write_gauges(
    path: str | Path, stations: list[Station], records: Mapping[str, GaugeRecord], about: Mapping[str, Any]
) -> None:
    """`about` carries `set_aside` (a reason for each station id) and `notes`, among others."""

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        for index, station in enumerate(stations):
            record = records[station.id]
            # Differences repeat, so they compress far better than times.
            rows = np.diff(minutes_of(record.end), prepend=0), record.minutes, record.flag
            yield f"{index}/rows", np.stack(rows).astype(np.int32)
            yield f"{index}/depth_mm", record.depth_mm.astype(np.float64)

    write_arrays(path, KIND, arrays(), {**about, "stations": [asdict(station) for station in stations]})


class GaugeStore:
    """One file; or several that hold the same stations in successive years, read as one."""

    def __init__(self, paths: str | Path | Iterable[str | Path]) -> None:
        self._files = [ArrayFile(path, KIND) for path in ([paths] if isinstance(paths, str | Path) else paths)]
        self.about = self._files[0].about
        self.stations = [Station(**station) for station in self.about["stations"]]
        self.set_aside: dict[str, str] = self.about.get("set_aside", {})
        self._index = {station.id: index for index, station in enumerate(self.stations)}

    def __contains__(self, station_id: str) -> bool:
        return station_id in self._index

    def station(self, station_id: str) -> Station:
        return self.stations[self._index[station_id]]

    def record(self, station_id: str) -> GaugeRecord:
        index = self._index[station_id]
        rows = [file[f"{index}/rows"] for file in self._files]
        end = np.concatenate([np.cumsum(gaps, dtype=np.int64) for gaps, _, _ in rows]).astype("datetime64[m]")
        _, minutes, flag = np.hstack(rows)
        depth_mm = np.concatenate([file[f"{index}/depth_mm"] for file in self._files])
        return GaugeRecord(end - minutes * MINUTE, end, depth_mm, flag.astype(np.uint8))


def write_gauge_years(gauges: GaugeStore, places: str, by_year: Mapping[int, str]) -> None:
    """`places` gets the stations without reports. A report belongs to the year in which it ends.

    No part holds the network's notes, so its bytes stay the same when other years are added or corrected.
    """
    records = {station.id: gauges.record(station.id) for station in gauges.stations}
    about = {"set_aside": gauges.set_aside}
    write_gauges(places, gauges.stations, {key: record[:0] for key, record in records.items()}, about)
    for year, path in by_year.items():
        edges = [year_start(year), year_start(year + 1)]
        own = {key: record[slice(*np.searchsorted(record.end, edges, "right"))] for key, record in records.items()}
        write_gauges(path, gauges.stations, own, about)
