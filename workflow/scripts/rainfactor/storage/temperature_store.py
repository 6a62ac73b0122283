"""Daily mean air temperature at the stations, a file a year."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from rainfactor.core.timeline import Series, TimeAxis
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "station temperature"


def write_temperature(path: str | Path, days: TimeAxis, station_ids: Sequence[str], celsius: np.ndarray) -> None:
    """`celsius` is (stations, days)."""
    about = {"units": "°C", "method": "nearest cell", "axis": days.to_json(), "stations": list(station_ids)}
    write_arrays(path, KIND, [("celsius", celsius.astype(np.float32))], about)


class TemperatureStore:
    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._paths = list(paths)

    @cached_property
    def _years(self) -> list[tuple[TimeAxis, dict[str, np.ndarray]]]:
        files = (ArrayFile(path, KIND) for path in self._paths)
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
