"""The other files that commit c88c7d2 stored open whole. See `write_other_kinds.py`."""

import json
from pathlib import Path

import numpy as np
import pytest

from rainfactor.generator.files import read_daily, read_fields, read_model, read_totals, write_model
from rainfactor.merging.event import Fit
from rainfactor.merging.files import read_blocks
from rainfactor.merging.gauges import EventGauges
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.screening import read_days, split_off_stretches
from rainfactor.storage.stations import TemperatureStore

SAMPLES = Path(__file__).parent / "other_kinds"
SUMS = json.loads((SAMPLES / "sums.json").read_text())
VALUES = np.arange(6).reshape(2, 3)
READERS = {
    "daily_sums.npz": lambda path: {"depth_mm": read_daily(path).depth_mm},
    "fields.npz": lambda path: {"0": next(read_fields([path]))},
    "totals.npz": lambda path: read_totals([path])._asdict(),
    "merge_gauges.npz": lambda path: vars(EventGauges.read(path)),
    "merge_choices.npz": lambda path: {
        name: [getattr(trials, name) for trials in Fit.read([path]).trials] for name in SUMS["merge_choices.npz"]
    },
    "merge_block.npz": lambda path: dict(zip("01", read_blocks([path]), strict=True)),
}


@pytest.mark.parametrize("name", READERS)
def test_the_branches_arrays(name):
    read = READERS[name](SAMPLES / name)
    assert {key: np.nansum(read[key]) for key in SUMS[name]} == pytest.approx(SUMS[name], rel=1e-6)


@pytest.mark.parametrize("name", ["coupled.json", "season.json"])
def test_a_generator_model_loses_nothing_on_its_way_through(tmp_path, name):
    model, about = read_model(SAMPLES / name)
    write_model(tmp_path / name, model, about)
    then, now = (json.loads((folder / name).read_text("utf-8")) for folder in (SAMPLES, tmp_path))
    assert now | {"rainfactor_version": "0.2.0"} == then


def test_maps_days_bad_stretches_and_temperature():
    np.testing.assert_array_equal(Raster(SAMPLES / "map.tif").layers()["r_factor"], VALUES)
    days = read_days(SAMPLES / "days.npz")
    assert (str(days.quarter), days.lag_minutes, days.classes[..., 91].tolist()) == ("2001_Q3", 60, VALUES.tolist())
    (bad,) = split_off_stretches([SAMPLES / "bad.verdict.npz"])[1]
    assert (bad.stretches.tolist(), bad.notes) == ([[-1, 0, 120]], ["Synthetic data."])
    assert TemperatureStore([SAMPLES / "temperature.npz"]).series("b").depth_mm.tolist() == [3, 4, 5]
