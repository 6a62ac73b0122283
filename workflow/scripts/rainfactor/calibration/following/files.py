"""The statistics, and a year's network, on disk."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.calibration.following.conditioning import Statistics
from rainfactor.calibration.following.network import Network
from rainfactor.calibration.following.readings import LAYERS, Readings
from rainfactor.calibration.following.screening import Screened
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import SEASONS
from rainfactor.core.windows import Windows
from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "followed gauges"
COLUMNS = ("start", "end", "depth_mm", "flag")


def statistics_to_json(statistics: Sequence[Statistics]) -> dict[str, Any]:
    return {"statistics": dict(zip(SEASONS, map(asdict, statistics), strict=True))}


def statistics_from_json(stored: Mapping[str, Any]) -> list[Statistics]:
    return [Statistics(**stored["statistics"][season]) for season in SEASONS]


def write_network(path: str | Path, network: Network, about: Mapping[str, Any]) -> None:
    readings = network.screened.readings

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        yield from ((name, getattr(readings, name)) for name in ("midpoints", *LAYERS))
        yield "verdict", network.screened.verdict
        yield "record/lengths", np.array([len(record) for record in network.records])
        for name in COLUMNS:
            yield f"record/{name}", np.concatenate([getattr(record, name) for record in network.records])

    own = {"units": "mm", "stations": list(map(asdict, readings.stations)), "windows": asdict(readings.windows)}
    write_arrays(path, KIND, arrays(), {**about, **own, **statistics_to_json(network.statistics)})


def read_network(path: str | Path) -> tuple[Network, list[str]]:
    """With its notes."""
    file = ArrayFile(path, KIND)
    stations, windows = [Station(**station) for station in file.about["stations"]], Windows(**file.about["windows"])
    readings = Readings(stations, windows, *(file[name] for name in ("midpoints", *LAYERS)))
    cuts = file["record/lengths"].cumsum()[:-1]
    records = list(map(GaugeRecord, *(np.split(file[f"record/{name}"], cuts) for name in COLUMNS)))
    return Network(Screened(readings, file["verdict"]), records, statistics_from_json(file.about)), file.about["notes"]
