import gstools
import numpy as np
import pytest
from pykrige import OrdinaryKriging

from rainfactor.geostatistics.distance import EARTH_RADIUS_KM, distances_km, unit_vectors
from rainfactor.geostatistics.interpolation import Interpolator, Places
from rainfactor.geostatistics.kriging import GappedKriging, Kriging, krige
from rainfactor.geostatistics.variogram import Prior, Sample, Variogram, fit_variogram, likely_regression

RANDOM = np.random.default_rng(3)
LON, LAT, VALUES = RANDOM.uniform(40, 60, 40), RANDOM.uniform(50, 65, 40), RANDOM.gamma(2, 3, 40)
TARGET_LON, TARGET_LAT = RANDOM.uniform(38, 62, 200), RANDOM.uniform(48, 67, 200)


def places(lon, lat, elevation_m=np.nan):
    return Places(unit_vectors(lon, lat), np.broadcast_to(elevation_m, np.shape(lon)).astype(float))


def spread(stations, values, targets, how="kriging"):
    return Interpolator(stations, np.array(values, float), how, "spherical").at(targets).each(np.array(values, float))


@pytest.mark.parametrize("shape", ["spherical", "exponential"])
@pytest.mark.parametrize("nugget", [0, 2])
def test_kriging_agrees_with_pykrige(shape, nugget):
    parameters = {"psill": 9, "range": np.degrees(700 / EARTH_RADIUS_KM), "nugget": nugget}
    theirs = OrdinaryKriging(LON, LAT, VALUES, shape, parameters, coordinates_type="geographic")
    ours = krige(unit_vectors(LON, LAT), VALUES, Variogram(shape, 9, 700, nugget))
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


KM = np.array([0.0, 7, 20, 24, 50, 61])
COVARIANCE, TO_TARGET = np.exp(-np.abs(KM - KM[:, None]) / 30), np.exp(-np.abs(KM - 22) / 30)[None]
ALONG_A_LINE = np.array([[1.0, -2, 0.5, 3, 1, -1]]).T


def direct(present, to_target):
    weights = np.linalg.solve(COVARIANCE[np.ix_(present, present)], to_target[present])
    return weights @ ALONG_A_LINE[present, 0], weights @ to_target[present]


def test_leaving_each_out_equals_solving_without_it():
    expected = [direct(np.arange(6) != own, COVARIANCE[own])[0] for own in range(6)]
    assert Kriging.solve(COVARIANCE).left_out(ALONG_A_LINE)[:, 0] == pytest.approx(expected, abs=1e-4)


def test_missing_stations_need_no_new_solution():
    missing = np.array([[0, 0, 1, 1, 0, 0], [0] * 6, [1, 0, 0, 0, 0, 1], [0, 0, 1, 1, 0, 0], [1] * 6], bool).T
    gapped, values = GappedKriging(Kriging.solve(COVARIANCE), missing), np.where(missing, np.nan, ALONG_A_LINE)
    weights = gapped.whole.weights(TO_TARGET)
    found = weights @ gapped.filled(values), weights @ TO_TARGET.T - gapped.added_variance(weights)
    np.testing.assert_allclose(np.concatenate(found).T, [direct(~own, TO_TARGET[0]) for own in missing.T], atol=1e-4)
    estimate, variance = gapped.left_out(values)
    for station, field in np.argwhere(~missing):
        expected = direct(~missing[:, field] & (np.arange(6) != station), COVARIANCE[station])
        assert (estimate[station, field], 1 - variance[station, field]) == pytest.approx(expected, abs=1e-4)
    assert np.isnan(estimate[missing]).all()


def test_simple_kriging_shares_the_weight_of_coincident_stations():
    assert Kriging.solve(np.ones((2, 2))).weights(np.ones((1, 2)))[0] == pytest.approx([0.5, 0.5], abs=1e-5)


def test_the_variance_agrees_with_pykrige():
    parameters = {"psill": 9, "range": np.degrees(700 / EARTH_RADIUS_KM), "nugget": 2}
    theirs = OrdinaryKriging(LON, LAT, VALUES, "exponential", parameters, coordinates_type="geographic")
    variogram, stations = Variogram("exponential", 9, 700, 2), unit_vectors(LON, LAT)
    ours = Kriging.solve(11 - variogram(distances_km(stations, stations)), np.ones((40, 1)), variogram.nugget)
    to_targets = 11 - variogram(distances_km(unit_vectors(TARGET_LON, TARGET_LAT), stations))
    variance = ours.variance(np.column_stack([to_targets, np.ones(200)]), 11)
    np.testing.assert_allclose(variance, theirs.execute("points", TARGET_LON, TARGET_LAT)[1], rtol=1e-4)


def test_station_errors_and_a_drift_agree_with_gstools():
    random = np.random.default_rng(5)
    km, target_km = random.uniform(0, 300, (2, 40)), random.uniform(0, 300, (2, 200))
    errors, height, target_height = random.uniform(0.1, 6, 40), random.normal(size=40), random.normal(size=200)
    model = gstools.Exponential(dim=2, var=9, len_scale=100 / 3)
    theirs = gstools.krige.ExtDrift(model, km, VALUES, height, exact=False, cond_err=errors)
    expected, expected_variance = theirs(target_km, ext_drift=target_height)

    def covariance(places_km):
        return 9 - Variogram("exponential", 9, 100, 0)(np.hypot(*(places_km[:, :, None] - km[:, None])))

    ours = Kriging.solve(covariance(km), np.column_stack([np.ones(40), height]), errors)
    terms = np.column_stack([covariance(target_km), np.ones(200), target_height])
    np.testing.assert_allclose(terms @ ours.coefficients(VALUES), expected, atol=1e-4)
    np.testing.assert_allclose(ours.variance(terms, 9), expected_variance, rtol=1e-4)


def test_the_regression_finds_the_true_covariate_and_tells_errors_from_the_field():
    random, vectors = np.random.default_rng(2), unit_vectors(TARGET_LON, TARGET_LAT)
    distance_km, true = distances_km(vectors, vectors), Variogram("exponential", 0.04, 900, 0)
    covariates, errors = random.normal(0, 0.25, (200, 3)), random.uniform(0.001, 0.1, 200)
    values = 3 + 1.2 * covariates[:, 1] + random.multivariate_normal(np.zeros(200), 0.04 - true(distance_km))
    sample = Sample(distance_km, values + random.normal(0, np.sqrt(errors)), covariates, errors)
    found = likely_regression([sample], Prior(25, (100, 2000), 6000, 0.2, 1.5), unknown_mean=True)
    assert found.slopes == pytest.approx([0, 1.2, 0], abs=0.15)
    assert np.abs(found.slopes[[0, 2]]).max() < 0.02
    semivariance = -np.diff(found.covariance(np.array([0, 300.0])))
    assert semivariance == pytest.approx(true(np.array([300.0])), rel=0.4)
