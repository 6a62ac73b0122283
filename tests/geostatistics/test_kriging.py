import numpy as np
import pytest
from pykrige import OrdinaryKriging

from rainfactor.geostatistics.distance import EARTH_RADIUS_KM, distances_km, unit_vectors
from rainfactor.geostatistics.kriging import solve_kriging
from rainfactor.geostatistics.spread import Places, Spread
from rainfactor.geostatistics.variogram import Variogram, fit_variogram

RANDOM = np.random.default_rng(3)
LON, LAT, VALUES = RANDOM.uniform(40, 60, 40), RANDOM.uniform(50, 65, 40), RANDOM.gamma(2, 3, 40)
TARGET_LON, TARGET_LAT = RANDOM.uniform(38, 62, 200), RANDOM.uniform(48, 67, 200)


def places(lon, lat, elevation_m=np.nan):
    return Places(unit_vectors(lon, lat), np.broadcast_to(elevation_m, np.shape(lon)).astype(float))


def spread(stations, values, targets, how="kriging"):
    return Spread(stations, np.array(values, float), how, "spherical").at(targets).each(np.array(values, float))


@pytest.mark.parametrize("shape", ["spherical", "exponential"])
@pytest.mark.parametrize("nugget", [0, 2])
def test_kriging_agrees_with_pykrige(shape, nugget):
    parameters = {"psill": 9, "range": np.degrees(700 / EARTH_RADIUS_KM), "nugget": nugget}
    theirs = OrdinaryKriging(LON, LAT, VALUES, shape, parameters, coordinates_type="geographic")
    ours = solve_kriging(unit_vectors(LON, LAT), VALUES, Variogram(shape, 9, 700, nugget))
    expected = theirs.execute("points", TARGET_LON, TARGET_LAT)[0]
    np.testing.assert_allclose(ours.at(unit_vectors(TARGET_LON, TARGET_LAT))[:, 0], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("value", [0, 2.5])
def test_equal_values_give_that_value(value):
    assert (spread(places(LON, LAT), np.full(40, value), places(TARGET_LON, TARGET_LAT)) == value).all()


def test_coincident_stations_count_as_their_mean():
    assert spread(places([49, 49, 52], [55, 55, 55]), [1, 3, 9], places([49], [55])) == pytest.approx([2], abs=1e-4)


def test_one_station_fills_the_map():
    assert spread(places([49], [55]), [4], places([30, 60], [50, 60])) == pytest.approx([4, 4])


def test_too_few_stations_get_the_stated_variogram():
    vectors = unit_vectors([49, 49, 49], [55, 56, 57])
    variogram = fit_variogram(distances_km(vectors, vectors), np.array([1, 2, 4]))
    assert (variogram.fitted, variogram.nugget, variogram.range_km) == (False, 0, pytest.approx(222.39, abs=0.01))


def test_a_variogram_is_recovered_from_many_fields():
    vectors = unit_vectors(TARGET_LON, TARGET_LAT)
    distance_km = distances_km(vectors, vectors)
    covariance = 0.7 * np.exp(-3 * distance_km / 400) + 0.3 * np.eye(200)
    fields = np.linalg.cholesky(covariance) @ np.random.default_rng(1).standard_normal((200, 300))
    found = fit_variogram(distance_km, fields, "exponential")
    assert found.range_km == pytest.approx(400, rel=0.25)
    assert found.nugget / (found.nugget + found.partial_sill) == pytest.approx(0.3, abs=0.12)


def test_nearest_goes_by_true_distance():
    # At 60° N, 1.5° of longitude are shorter than 1° of latitude.
    assert spread(places([51.5, 50], [60, 61]), [1, 2], places([50], [60]), "nearest") == [1]


def test_a_drift_follows_elevation():
    heights_m = np.random.default_rng(1).uniform(0, 2000, 40)
    targets = places([45, 45], [55, 55], [500, 1500])
    assert spread(places(LON, LAT, heights_m), 1 + heights_m / 1000, targets, "kriging_drift") == pytest.approx(
        [1.5, 2.5]
    )


def test_a_station_without_a_value_is_passed_over_by_kriging_but_not_by_nearest():
    stations, target = places([49, 52], [55, 55]), places([49.1], [55])
    assert spread(stations, [np.nan, 3], target) == [3]
    assert np.isnan(spread(stations, [np.nan, 3], target, "nearest")).all()
