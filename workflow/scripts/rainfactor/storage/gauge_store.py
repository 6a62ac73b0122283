"""All stations and their records in one file, from which one record is a cheap read."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, minutes_of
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
    def __init__(self, path: str | Path) -> None:
        self._file = ArrayFile(path, KIND)
        self.about = self._file.about
        self.stations = [Station(**station) for station in self.about["stations"]]
        self.set_aside: dict[str, str] = self.about.get("set_aside", {})
        self._index = {station.id: index for index, station in enumerate(self.stations)}

    def __contains__(self, station_id: str) -> bool:
        return station_id in self._index

    def station(self, station_id: str) -> Station:
        return self.stations[self._index[station_id]]

    def record(self, station_id: str) -> GaugeRecord:
        index = self._index[station_id]
        gaps, minutes, flag = self._file[f"{index}/rows"]
        end = np.cumsum(gaps, dtype=np.int64).astype("datetime64[m]")
        return GaugeRecord(end - minutes * MINUTE, end, self._file[f"{index}/depth_mm"], flag.astype(np.uint8))
