"""What merging needs of geostatistics, against the global solver and values worked out by hand."""

import numpy as np
import pytest

from merging_cases import DEGREES_PER_KM, east
from rainfactor.geostatistics.dense import krige_dense, nearest_km
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.geostatistics.kriging import krige, ordinary_kriging
from rainfactor.geostatistics.variogram import Variogram, likely_variogram


def scattered(count, degrees, seed=0):
    return unit_vectors(*np.random.default_rng(seed).uniform(0, degrees, (2, count)))


def test_two_gauges_by_hand():
    # With a range of 20 km: γ(5) = 0.3671875, γ(15) = 0.9140625, γ(20) = 1. λ₁ = ½ + (γ(15) − γ(5)) / 2γ(20).
    kriging = krige(east(0, 20), np.array([10.0, 2.0]), Variogram("spherical", 1, 20, 0))
    assert krige_dense(kriging, east(5, 10, 100)) == pytest.approx([2 + 8 * 0.7734375, 6, 6])


@pytest.mark.parametrize(("degrees", "range_km"), [(2, 15), (2, 900), (60, 4000)])
def test_the_compiled_sum_is_the_global_solver(degrees, range_km):
    places = scattered(60, degrees)
    targets = unit_vectors(*np.meshgrid(np.linspace(0, degrees, 301), np.linspace(0, degrees, 7)))
    kriging = krige(places, np.random.default_rng(1).gamma(1, 5, 60), Variogram("spherical", 3, range_km, 0.4))
    assert krige_dense(kriging, targets) == pytest.approx(kriging.at(targets)[:, 0], abs=1e-6)
    nearest = distances_km(targets, places).min(axis=1)
    assert nearest_km(targets, places, float(range_km)) == pytest.approx(np.where(nearest <= range_km, nearest, np.inf))


def test_a_variogram_without_a_finite_reach_is_refused():
    with pytest.raises(ValueError, match="spherical"):
        krige_dense(krige(east(0, 9), np.arange(2.0), Variogram("exponential", 1, 20, 0)), east(1))


def test_leaving_out_by_one_inverse_is_solving_again():
    places, values, variogram = scattered(12, 1), np.arange(12.0) ** 2, Variogram("spherical", 2, 70, 0.3)
    again = [
        krige(np.delete(places, left, 0), np.delete(values, left), variogram).at(places[[left]])[0, 0]
        for left in range(12)
    ]
    assert ordinary_kriging(distances_km(places, places), variogram).left_out(values[:, None])[:, 0] == pytest.approx(
        again
    )


def test_the_likelihood_recovers_a_known_variogram():
    places, true = scattered(900, 300 * DEGREES_PER_KM), Variogram("spherical", 8, 40, 2)
    distance_km = distances_km(places, places)
    covariance = 10 - true(distance_km) + 2 * np.eye(900)
    values = 5 + np.linalg.cholesky(covariance) @ np.random.default_rng(2).normal(size=900)
    lags_km = np.array([5.0, 15, 30, 60])
    assert likely_variogram(distance_km, values)(lags_km) == pytest.approx(true(lags_km), rel=0.2)


def test_equal_values_have_no_variogram_to_fit():
    places = east(0, 5, 9, 20)
    assert not likely_variogram(distances_km(places, places), np.zeros(4)).fitted
