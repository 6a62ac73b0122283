"""Which stations each job fits. Starting a job takes several times as long as one station's fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rainfactor import paths
from rainfactor.core.timeline import SEASONS

MOST_JOBS = 16


class FitJob(NamedTuple):
    """A rule. `stations` may be a wildcard."""

    rule: str
    stations: Sequence[str]
    log: str

    @property
    def fits(self) -> list[str]:
        return [paths.calibration.FIT.replace("{station}", station) for station in self.stations]

    @property
    def tables(self) -> list[str]:
        by_station = (paths.calibration.TABLE.replace("{station}", station) for station in self.stations)
        return [table.replace("{season}", season) for table in by_station for season in SEASONS]

    def station_ids(self, wildcards: Any) -> list[str]:
        return [station.format(**wildcards) for station in self.stations]


def fit_jobs(station_ids: Sequence[str]) -> list[FitJob]:
    """A job for each station of a small network, and for each batch of a large one. Every table is a target."""
    if len(station_ids) <= MOST_JOBS:
        return [FitJob("fit_station", ["{station}"], "{station}")]
    size = -(-len(station_ids) // MOST_JOBS)
    batches = (station_ids[first : first + size] for first in range(0, len(station_ids), size))
    return [FitJob(f"fit_station_batch_{n}", batch, f"batch_{n}") for n, batch in enumerate(batches, 1)]
