import numpy as np
import pytest

from merging_cases import east
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.merging.estimators import POWERS, RADII_KM, Correction, left_out_estimates, search_correction


def corrected(gauges_km, errors_mm, power, radius_km, radar_mm=10.0):
    correction = Correction(east(*gauges_km), np.array(errors_mm, float), power, radius_km)
    return correction.apply(east(0), np.array([radar_mm]))[0]


@pytest.mark.parametrize(
    ("power", "far_weight"), [(0.5, 1 / 2), (1, 1 / 4), (1.5, 1 / 8), (2, 1 / 16), (2.5, 1 / 32), (3, 1 / 64)]
)
def test_errors_are_weighted_by_inverse_distance(power, far_weight):
    # Gauges at 1 and 4 km. α = exp(−1/100) + exp(−16/100) = 1.84, so nothing fades; the one at 21 km is beyond D.
    assert corrected([1, -4, 21], [2, -3, 99], power, 20.0) == pytest.approx(
        10 - (2 - 3 * far_weight) / (1 + far_weight)
    )


def test_a_lone_gauge_fades():
    assert corrected([10], [4], 2, 20.0) == pytest.approx(10 - 4 * 0.36787944)  # α = exp(−1)


def test_beyond_d_the_radar_stands():
    assert corrected([21], [4], 2, 20.0) == 10


def test_the_result_is_floored_at_zero():
    assert corrected([1, -1], [5, 5], 1, 20.0, radar_mm=2.0) == 0


def test_on_top_of_a_gauge_its_own_error_is_taken():
    assert corrected([0, 5], [4, -50], 2, 20.0) == pytest.approx(6, abs=1e-4)


def test_the_search_grid_is_the_papers():
    assert POWERS.tolist() == [0.5, 1, 1.5, 2, 2.5, 3]
    assert RADII_KM.tolist() == list(range(10, 501, 10))


def test_the_search_matches_trying_all_300_one_by_one():
    random = np.random.default_rng(3)
    lon, lat = random.uniform(0, 3, (2, 70))
    places, gauge_mm = unit_vectors(lon, lat), random.gamma(1, 3, 70)
    radar_mm = (gauge_mm + 2 * np.sin(3 * lon) + random.normal(0, 0.5, 70)).clip(min=0)
    slow_mm = np.empty((70, 50, 6))
    for left, radius, power in np.ndindex(slow_mm.shape):
        others = np.arange(70) != left
        correction = Correction(places[others], (radar_mm - gauge_mm)[others], POWERS[power], RADII_KM[radius])
        slow_mm[left, radius, power] = correction.apply(places[[left]], radar_mm[[left]])[0]
    distance_km = distances_km(places, places)
    assert np.allclose(left_out_estimates(distance_km, radar_mm, gauge_mm), slow_mm, atol=1e-7)
    radius, power = divmod(((slow_mm - gauge_mm[:, None, None]) ** 2).sum(axis=0).argmin(), 6)
    search = search_correction(distance_km, radar_mm, gauge_mm)
    assert (search.power, search.radius_km) == (POWERS[power], RADII_KM[radius])
