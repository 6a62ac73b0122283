"""The paper's model gives what version 0.1.0 gave. That version wrote the stored model and the figures here."""

import json
from datetime import date
from pathlib import Path

import pytest

import known_rain as known
from rainfactor.core.errors import InputError
from rainfactor.generator.conditioning import Conditioner
from rainfactor.generator.files import read_model, write_model
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.layout import centred_grid
from rainfactor.generator.simulate import simulator_for

STORED = Path(__file__).with_name("model_0.1.0.json")
RECORD, DAY = known.record(years=5, count=10), date(1992, 6, 10)


@pytest.mark.parametrize(("side", "expected_mm"), [(5, (2.86034, 67.0596, 2.12002)), (51, (1.10594, 54.3992, 3.63997))])
def test_a_seed_gives_the_same_fields_from_the_stored_model_and_from_a_new_fit(side, expected_mm):
    stored, about = read_model(STORED)
    for model in stored, fit_model(RECORD, 6, FitSettings(**about["settings"])):
        grid = centred_grid(model.crs, side, side, 200 / side)
        depth_mm = simulator_for(model, grid, 30).realisation(7, 2).depth_mm
        conditioned_mm = next(Conditioner(model, grid, DAY, RECORD.on(DAY)).realisations(7, 1))
        assert (depth_mm.mean(), depth_mm.max(), conditioned_mm.mean()) == pytest.approx(expected_mm, rel=1e-3)


def test_the_stored_model_opens_whole(tmp_path):
    write_model(tmp_path / "model.json", *read_model(STORED))
    before, after = (json.loads(path.read_text(encoding="utf-8")) for path in (STORED, tmp_path / "model.json"))
    for stored in before, after:
        del stored["rainfactor_version"], stored["indicator"]["fitted_ellipse"], stored["amount"]["fitted_ellipse"]
    assert after == before


def test_a_damaged_model_is_refused_with_the_place(tmp_path):
    stored = json.loads(STORED.read_text(encoding="utf-8"))
    stored["amount"]["gaussian"]["theta"] = "high"
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"damaged \(amount\.gaussian\.theta: .*Delete it"):
        read_model(tmp_path / "model.json")
