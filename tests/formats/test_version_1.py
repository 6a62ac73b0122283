"""Files that commit 58bfdfa wrote give the values that it read from them. See `write_version_1.py`."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.model import places_of
from rainfactor.calibration.model_file import read_model
from rainfactor.core.record import Station
from rainfactor.core.timeline import Series, TimeAxis
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.stations import GaugeStore, SeriesStore

SAMPLES = Path(__file__).parent / "version_1"
GAVE = json.loads((SAMPLES / "values.json").read_text(encoding="utf-8"))


def numbers(listed):
    return np.array(listed, float)


def holds(described, released):
    """A later release may describe more."""
    return {key: described[key] for key in released} == released


@pytest.mark.parametrize("name", ["cube", "stack"])
def test_rasters(name):
    read = CubeSeries([SAMPLES / f"{name}.tif"])
    assert holds(read.grid.to_json(), GAVE[name]["grid"])
    assert read.axis.to_json() == GAVE[name]["axis"]
    depth_mm = np.concatenate([read.read(tile) for tile in read.grid.tiles()], axis=1)
    np.testing.assert_array_equal(depth_mm, numbers(GAVE[name]["depth_mm"]))


def test_gauge_records():
    store, gave = GaugeStore(SAMPLES / "records.npz"), GAVE["records"]
    assert store.set_aside == gave["set_aside"]
    for station, released in zip(store.stations, gave["stations"], strict=True):
        assert holds(asdict(station), released)
        record, rows = store.record(station.id), gave["rows"][station.id]
        assert (record.start.astype(str).tolist(), record.end.astype(str).tolist()) == (rows["start"], rows["end"])
        assert record.flag.tolist() == rows["flag"]
        np.testing.assert_array_equal(record.depth_mm, numbers(rows["depth_mm"]))


def test_station_series():
    store = SeriesStore([SAMPLES / "series.npz"])
    for station, gave in GAVE["series"].items():
        assert store.series(station).axis.to_json() == gave["axis"]
        np.testing.assert_array_equal(store.series(station).depth_mm, numbers(gave["depth_mm"]))


def on_probe_steps(depth_mm):
    axis = TimeAxis.from_json(GAVE["probe"]["axis"])
    whole_mm = np.zeros(axis.size, np.float32)
    whole_mm[GAVE["probe"]["steps"]] = numbers(depth_mm)
    return Series(axis, whole_mm)


@pytest.mark.parametrize("place", [0, 1], ids=["at a station", "between stations"])
@pytest.mark.parametrize("name", ["erosive", "guarded"])
def test_models(name, place):
    """`erosive` has fitted peaks; `guarded` has a fitted blend, all four guards and a moving window."""
    gave, ratios = GAVE[name][place], {int(year): ratios for year, ratios in GAVE["anchor_ratios"].items()}
    model, places = read_model(SAMPLES / f"{name}.npz"), places_of([Station(**gave["place"])])
    corrected = correct_series(on_probe_steps(GAVE["probe"]["depth_mm"]), places, model, ratios)
    np.testing.assert_allclose(corrected.depth_mm, on_probe_steps(gave["depth_mm"]).depth_mm, rtol=1e-5)
