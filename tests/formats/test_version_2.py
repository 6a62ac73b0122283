"""Models that commit c88c7d2 wrote give the values that they gave then. See `write_version_2.py`."""

import json
from pathlib import Path

import numpy as np
import pytest

from rainfactor.calibration.chain import correct_series
from rainfactor.calibration.gauge_adjustment import krige_residuals, read_reports
from rainfactor.calibration.model import places_of
from rainfactor.calibration.model_file import read_model
from rainfactor.calibration.residual_kriging import GaugeAdjustment
from rainfactor.core.record import Station
from rainfactor.core.timeline import Series, TimeAxis

SAMPLES = Path(__file__).parent / "version_2"
GAVE = json.loads((SAMPLES / "values.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("place", [0, 1], ids=["at a station", "between stations"])
@pytest.mark.parametrize("name", ["erosive", "gauged"])
def test_models(name, place):
    axis, gave = TimeAxis.from_json(GAVE["probe"]["axis"]), GAVE[name][place]
    rain = Series(axis, np.array(GAVE["probe"]["depth_mm"], np.float32))
    model, adjustment = read_model(SAMPLES / f"{name}.npz"), None
    if name == "gauged":
        stored = read_reports(SAMPLES / "reports.npz")[0]
        adjustment = GaugeAdjustment(krige_residuals(stored.screened, stored.statistics, model, axis), axis, {})
    corrected = correct_series(rain, places_of([Station(**gave["place"])]), model, {}, None, adjustment)
    np.testing.assert_allclose(corrected.depth_mm, np.array(gave["depth_mm"], float), rtol=1e-4, atol=1e-6)
