import json
from dataclasses import astuple, replace

import numpy as np
import pytest

import known_rain as known
from rainfactor.core.errors import InputError
from rainfactor.generator.correlation import fit_spatial, pair_lags_km
from rainfactor.generator.files import read_model, write_model
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.layout import centred_grid
from rainfactor.generator.simulate import Simulator
from rainfactor.generator.verification import diagnose

pytestmark = pytest.mark.slow


def parameters(model):
    found = {"p": model.wet_probability, "mean": model.amounts.moments()[0]}
    found["99 %"] = model.amounts.depth_of(np.array([2.326]))[0]
    for name, part in ("indicator", model.indicator), ("amount", model.amount):
        found |= {f"{name} {key}": value for key, value in vars(part.gaussian).items()}
        found[f"{name} lag 1"] = part.gaussian_in_time(1)
    return found


def test_known_parameters_are_recovered_within_sampling_error():
    fits = [parameters(fit_model(known.record(seed), 6, FitSettings())) for seed in range(30)]
    long_fit = parameters(fit_model(known.record(seed=30, years=300), 6, FitSettings()))
    for name, truth in parameters(known.model()).items():
        estimates = np.array([fit[name] for fit in fits])
        assert abs(estimates.mean() - truth) < estimates.std(), name
        # Twenty times the years leave 1/√20 of the sampling error.
        assert abs(long_fit[name] - truth) < 3.5 * estimates.std() / np.sqrt(20), name


def test_a_long_record_gives_the_parameters_closely():
    fitted = parameters(fit_model(known.record(years=300), 6, FitSettings()))
    for name, truth in parameters(known.model()).items():
        assert fitted[name] == pytest.approx(truth, rel=0.2 if "beta" in name else 0.1), name


def test_an_exact_curve_is_recovered_with_its_bearing():
    lags_km = pair_lags_km(known.model().places_km)
    fitted = fit_spatial(lags_km, known.INDICATOR(*lags_km.T), np.full(len(lags_km), 1e6))
    assert astuple(fitted) == pytest.approx(astuple(known.INDICATOR), rel=1e-3)
    assert fitted.ellipse()["bearing_degrees"] == pytest.approx(67.5, abs=0.1)


@pytest.mark.parametrize("shape", [lambda km: np.exp(-((km / 90) ** 4)), lambda km: np.cos(km / 40), np.zeros_like])
def test_invalid_correlations_give_a_positive_definite_function(shape):
    places_km = known.model().places_km
    lags_km = pair_lags_km(places_km)
    fitted = fit_spatial(lags_km, shape(np.hypot(*lags_km.T)), np.full(len(lags_km), 400))
    assert np.linalg.eigvalsh(fitted.between(places_km, places_km)).min() > 0


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"count": 4}, "June: found 4 stations with 50 or more daily sums in 1991–2005, and 5 are needed"),
        ({"years": 1}, r"found 0 stations .* the fullest with \d+ days"),
        ({"wet_probability": 0.002}, r"found \d+ wet days .* and 100 are needed"),
        ({"wet_probability": 0.012}, r"found \d pairs .* 10 or more wet days, and 10 are needed"),
    ],
)
def test_too_little_data_stops_with_the_counts(record, message):
    with pytest.raises(InputError, match=message):
        fit_model(known.record(**record), 6, FitSettings())


def test_held_out_years_are_not_fitted():
    assert fit_model(known.record(), 6, FitSettings(validate=(1995, 2003))).years == (
        1991,
        1992,
        1993,
        1994,
        2004,
        2005,
    )


def test_kriged_options_carry_gradients_to_the_grid():
    east = np.array([(station.lon - 80) / 4 for station in known.stations()])
    record = known.record(years=60, wet_probability=0.2 + 0.3 * east, factor=2 - east)
    model = fit_model(record, 6, FitSettings(kriged=("wet_probability", "amounts")))
    grid = centred_grid(model.crs, 5, 3, 40)
    simulator = Simulator(model, grid, 30)
    depth_mm = np.concatenate([simulator.realisation(1, index).depth_mm for index in range(500)])
    east = np.concatenate([(grid.lon_lat()[0].ravel() - 80) / 4, east])
    assert (depth_mm > 0).mean(axis=0) == pytest.approx(0.2 + 0.3 * east, abs=0.05)
    mean_wet_mm = depth_mm.sum(axis=0) / (depth_mm > 0).sum(axis=0)
    assert mean_wet_mm[:15] == pytest.approx(known.AMOUNTS.mean() * (2 - east[:15]), rel=0.13)


def notes_on(record):
    return " ".join(diagnose(fit_model(record, 6, FitSettings()), record)[1])


def test_notes_name_what_is_wrong_and_nothing_else():
    record = known.record()
    assert notes_on(record) == ""
    assert "Areal extremes are likely to be understated" in notes_on(known.record(coupling=0.8))
    depth_mm = record.depth_mm.copy()
    depth_mm[:, 3] = np.roll(depth_mm[:, 3], 1)
    depth_mm[:, 4] *= 0
    depth_mm[30:, 5] = np.nan
    notes = notes_on(replace(record, depth_mm=depth_mm))
    assert "correlations: S3." in notes
    assert "wet probability: S4." in notes
    assert "in this month: S5." in notes


def test_a_stored_model_simulates_the_same_and_a_newer_format_is_refused(tmp_path):
    model, path = fit_model(known.record(), 6, FitSettings(kriged=("amounts",))), tmp_path / "model.json"
    write_model(path, model, {"notes": []})
    before, after = (Simulator(one, None, 30).realisation(1, 0).depth_mm for one in (model, read_model(path)[0]))
    assert np.array_equal(before, after)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="newer"):
        read_model(path)
