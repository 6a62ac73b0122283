"""The stored gauges and product series, opened as one `Archive`."""

from typing import Any

from rainfactor.calibration.training import Archive
from rainfactor.core.windows import Windows
from rainfactor.storage.gauge_store import GaugeStore
from rainfactor.storage.series_store import SeriesStore
from rainfactor.storage.tables import read_json
from rainfactor.storage.temperature_store import TemperatureStore


def open_archive(inputs: Any) -> Archive:
    """From a job's inputs `gauges`, `windows`, `at_stations`, `sampled` and any `temperatures`."""
    store = GaugeStore(inputs.gauges)
    series = SeriesStore(inputs.at_stations).series, SeriesStore(inputs.sampled).series
    windows, temperature = (
        Windows(**read_json(inputs.windows)["windows"]),
        TemperatureStore(inputs.get("temperatures", [])),
    )
    return Archive(store.stations, store.record, *series, windows, store.set_aside, temperature.series)
