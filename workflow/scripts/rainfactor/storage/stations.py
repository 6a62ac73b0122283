"""What is known at the stations: the gauges' records, a product's series, and temperature.

Each layout makes one station a cheap read.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import MINUTE, Series, TimeAxis, minutes_of, year_start
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.screening import split_off_stretches

RECORDS_KIND = "gauge records"

SERIES_KIND = "station series"

TEMPERATURE_KIND = "station temperature"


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

    write_arrays(path, RECORDS_KIND, arrays(), {**about, "stations": [asdict(station) for station in stations]})


class GaugeStore:
    """One file; or several that hold the same stations in successive years, read as one."""

    def __init__(self, paths: str | Path | Iterable[str | Path]) -> None:
        self._files = [ArrayFile(path, RECORDS_KIND) for path in ([paths] if isinstance(paths, str | Path) else paths)]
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


def write_station_series(
    path: str | Path, axis: TimeAxis, station_ids: Sequence[str], depth_mm: np.ndarray, about: Mapping[str, Any]
) -> None:
    """`depth_mm` has a row for each station."""
    arrays = ((str(index), row.astype(np.float32)) for index, row in enumerate(depth_mm))
    write_arrays(
        path, SERIES_KIND, arrays, {**about, "units": "mm", "axis": axis.to_json(), "stations": list(station_ids)}
    )


class SeriesStore:
    """Several such files read as one. Where they overlap, the first known value counts.

    `paths` may name files of bad stretches too, which come back as missing.
    """

    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._parts: list[tuple[ArrayFile, TimeAxis, dict[str, int]]] = []
        paths, self._bad = split_off_stretches(paths)
        self.notes = [note for bad in self._bad for note in bad.notes]
        for path in paths:
            file = ArrayFile(path, SERIES_KIND)
            axis = TimeAxis.from_json(file.about["axis"])
            if self._parts and not axis.has_rhythm_of(self._parts[0][1]):
                raise InputError(path, "its steps differ from the product's other years", "Give each step its product.")
            self._parts.append((file, axis, {station: row for row, station in enumerate(file.about["stations"])}))
            self.notes += file.about.get("notes", [])

    @property
    def station_ids(self) -> list[str]:
        return list(dict.fromkeys(station for _, _, rows in self._parts for station in rows))

    @property
    def axis(self) -> TimeAxis:
        return _spanning([axis for _, axis, _ in self._parts])

    def series(self, station_id: str) -> Series | None:
        """None where no file has the station."""
        parts = [(file, axis, rows[station_id]) for file, axis, rows in self._parts if station_id in rows]
        if not parts:
            return None
        whole = _spanning([axis for _, axis, _ in parts])
        depth_mm = np.full(whole.size, np.nan, np.float32)
        for file, axis, row in parts:
            target = depth_mm[whole.overlap(axis)[0]]
            np.copyto(target, file[str(row)], where=np.isnan(target))
        for bad in self._bad:
            if station_id in bad.station_ids:
                bad.blank(depth_mm[None], np.array([bad.station_ids.index(station_id)]), whole)
        return Series(whole, depth_mm)


def _spanning(axes: Sequence[TimeAxis]) -> TimeAxis:
    return axes[0].between(min(axis.start for axis in axes), max(axis.end for axis in axes))


def write_temperature(path: str | Path, days: TimeAxis, station_ids: Sequence[str], celsius: np.ndarray) -> None:
    """`celsius` is (stations, days)."""
    about = {"units": "°C", "method": "nearest cell", "axis": days.to_json(), "stations": list(station_ids)}
    write_arrays(path, TEMPERATURE_KIND, [("celsius", celsius.astype(np.float32))], about)


class TemperatureStore:
    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._paths = list(paths)

    @cached_property
    def _years(self) -> list[tuple[TimeAxis, dict[str, np.ndarray]]]:
        files = (ArrayFile(path, TEMPERATURE_KIND) for path in self._paths)
        return [
            (TimeAxis.from_json(file.about["axis"]), dict(zip(file.about["stations"], file["celsius"], strict=True)))
            for file in files
        ]

    def series(self, station_id: str) -> Series | None:
        """°C in place of depths. None where no file has the station."""
        years = [(days, rows[station_id]) for days, rows in self._years if station_id in rows]
        if not years:
            return None
        whole = years[0][0].between(min(days.start for days, _ in years), max(days.end for days, _ in years))
        celsius = np.full(whole.size, np.nan, np.float32)
        for days, values in years:
            celsius[whole.overlap(days)[0]] = values
        return Series(whole, celsius)
