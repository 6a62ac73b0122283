from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import known_rain as known
from rainfactor.core.errors import InputError
from rainfactor.core.record import Station
from rainfactor.generator import gaussian_fields
from rainfactor.generator.conditioning import Conditioner, truncated_scores
from rainfactor.generator.correlation import SpatialCorrelation
from rainfactor.generator.gaussian_fields import CholeskyField, LargeField
from rainfactor.generator.layout import cell_places_km, centred_crs, centred_grid, station_places_km
from rainfactor.generator.simulate import Simulator

pytestmark = pytest.mark.slow
MODEL = known.model()
GRID = centred_grid(MODEL.crs, 9, 6, 30)
PLACES_KM = np.concatenate([cell_places_km(GRID), MODEL.places_km])
LONG_AND_ROUGH = SpatialCorrelation(2e-6, 2e-6, 1e-6, 0.15)
SMOOTH = SpatialCorrelation(1e-4, 1e-4, 2e-4, 1)


@pytest.mark.parametrize("correlation", [known.INDICATOR, LONG_AND_ROUGH, SMOOTH])
def test_both_methods_give_the_covariance_of_cells_and_stations(correlation):
    for field in CholeskyField(correlation, PLACES_KM), LargeField(correlation, GRID, MODEL.places_km):
        scores = field.draw(np.random.default_rng(1), 20_001)
        assert field.error < 1e-6
        assert scores.T @ scores / len(scores) == pytest.approx(correlation.between(PLACES_KM, PLACES_KM), abs=0.035)
        assert abs(np.corrcoef(scores[1::2, 0], scores[:-1:2, 0])[0, 1]) < 0.035


def test_an_inexact_embedding_is_reported(monkeypatch):
    monkeypatch.setattr(gaussian_fields, "MOST_TORUS_CELLS", 0)
    model = replace(MODEL, amount=replace(MODEL.amount, gaussian=SMOOTH))
    simulator = Simulator(model, centred_grid(MODEL.crs, 60, 50, 1), 1)
    assert simulator.method == "circulant embedding"
    assert "off by up to" in simulator.notes[0]


def test_correlation_in_space_and_time_is_the_product():
    simulator, random = Simulator(MODEL, GRID, 3), np.random.default_rng(1)
    indicator, amount = np.stack([simulator.scores(random) for _ in range(10_000)], axis=1)
    expected = np.exp(-2 / 1.5) * known.INDICATOR(30, -30)
    assert np.corrcoef(indicator[:, 0, 0], indicator[:, 2, 10])[0, 1] == pytest.approx(expected, abs=0.03)
    assert np.corrcoef(amount[:, 0, 0], amount[:, 1, 0])[0, 1] == pytest.approx(np.exp(-1 / 0.8), abs=0.03)
    assert abs(np.corrcoef(indicator[:, 0, 0], amount[:, 0, 0])[0, 1]) < 0.03


def test_seeds_months_and_realisations_have_streams_of_their_own():
    june, july = Simulator(MODEL, GRID, 30), Simulator(replace(MODEL, month=7), GRID, 30)
    draws = [june.realisation(1, 2), june.realisation(2, 1), july.realisation(1, 2), june.realisation(1, 3)]
    assert len({rain.depth_mm.tobytes() for rain in draws}) == 4
    assert np.array_equal(june.realisation(1, 2).depth_mm, draws[0].depth_mm)


def test_a_network_across_the_date_line_is_centred():
    network = [Station("a", "a", 179, 60), Station("b", "b", 179.1, 60), Station("c", "c", -179, 60)]
    assert station_places_km(network, centred_crs(network))[[0, 2], 0] == pytest.approx([-55.8, 55.8], abs=0.2)


def test_gibbs_chains_agree_with_rejection_sampling():
    covariance = 0.95 ** np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    cuts, is_below, random = np.full(4, -0.4), np.array([True, True, True, False]), np.random.default_rng(1)
    free = random.multivariate_normal(np.zeros(4), covariance, 500_000)
    kept = free[((free <= cuts) == is_below).all(axis=1)]
    scores = np.concatenate([truncated_scores(covariance, cuts, is_below, random) for _ in range(20)])
    assert ((scores <= cuts) == is_below).all()
    assert scores.mean(axis=0) == pytest.approx(kept.mean(axis=0), abs=0.025)
    assert scores.std(axis=0) == pytest.approx(kept.std(axis=0), abs=0.025)


def conditioned(model, grid, gauge_mm, count):
    return np.concatenate(list(Conditioner(model, grid, date(2000, 6, 1), np.array(gauge_mm)).realisations(1, count)))


@pytest.mark.parametrize("side", [9, 55])
def test_cells_that_hold_a_gauge_take_its_value(side):
    grid = centred_grid(MODEL.crs, side, side, 10)
    cells = [3, 20, 21, 50, 70, 70]
    lon, lat = (values.ravel()[cells] for values in grid.lon_lat())
    network = tuple(Station(str(index), "", *place) for index, place in enumerate(zip(lon, lat, strict=True)))
    depth_mm = conditioned(replace(MODEL, stations=network), grid, [12, 0, 55, np.nan, 3, 0], 20)
    assert depth_mm[:, [3, 20, 21, 70]] == pytest.approx(np.tile([12, 0, 55, 3], (20, 1)), rel=0.02)
    assert depth_mm[:, 50].std() > 0.5


def test_conditioned_fields_predict_gauges_that_they_have_not_seen():
    truths_mm = known.record(years=1, missing=0).depth_mm
    given_mm = np.where(np.arange(30) % 3 == 0, np.nan, truths_mm)
    draws_mm = np.array([conditioned(MODEL, GRID, day_mm, 100)[:, -30::3] for day_mm in given_mm])
    is_wet, chance = truths_mm[:, ::3] > 0, (draws_mm > 0).mean(axis=1)
    assert np.mean((chance - is_wet) ** 2) < 0.7 * np.mean((known.WET_PROBABILITY - is_wet) ** 2)
    assert chance.mean() == pytest.approx(is_wet.mean(), abs=0.05)


def test_a_dry_day_lowers_the_chance_of_rain_and_a_day_without_data_is_refused():
    assert 0 < (conditioned(MODEL, GRID, np.zeros(30), 100) > 0).mean() < 0.1
    with pytest.raises(InputError, match="none of the model's 30 stations has a daily sum on 2000-06-01"):
        conditioned(MODEL, GRID, np.full(30, np.nan), 1)
