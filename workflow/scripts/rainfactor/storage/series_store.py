"""A product at the stations: a file for a stretch of time, from which one station is a cheap read."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.timeline import Series, TimeAxis
from rainfactor.storage.arrays import ArrayFile, write_arrays
from rainfactor.storage.screening import split_off_stretches

KIND = "station series"


def write_station_series(
    path: str | Path, axis: TimeAxis, station_ids: Sequence[str], depth_mm: np.ndarray, about: Mapping[str, Any]
) -> None:
    """`depth_mm` has a row for each station."""
    arrays = ((str(index), row.astype(np.float32)) for index, row in enumerate(depth_mm))
    write_arrays(path, KIND, arrays, {**about, "units": "mm", "axis": axis.to_json(), "stations": list(station_ids)})


class SeriesStore:
    """Several such files read as one. Where they overlap, the first known value counts.

    `paths` may name files of bad stretches too, which come back as missing.
    """

    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._parts: list[tuple[ArrayFile, TimeAxis, dict[str, int]]] = []
        paths, self._bad = split_off_stretches(paths)
        self.notes = [note for bad in self._bad for note in bad.notes]
        for path in paths:
            file = ArrayFile(path, KIND)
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
