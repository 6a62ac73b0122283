import numpy as np
import pytest
from compliance_checker.runner import CheckSuite, ComplianceChecker

from merging_cases import at, east, merged, storm_mm
from rainfactor.core.grid import WGS84, Grid
from rainfactor.geostatistics.distance import distances_km, unit_vectors
from rainfactor.merging.estimators import (
    POWERS,
    RADII_KM,
    Correction,
    Parts,
    Trials,
    left_out_estimates,
    search_correction,
)
from rainfactor.merging.files import write_netcdf
from rainfactor.merging.summary import score, score_steps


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


def test_the_weight_falls_from_1_at_a_gauge_to_0_at_d0():
    parts = Parts(np.full(5, 20.0), np.full(5, 10.0), np.array([0, 2.5, 10, 30, np.inf]))
    assert parts.blend(10).tolist() == [20, 17.5, 10, 10, 10]
    assert parts.blend(0).tolist() == [10] * 5


def trials(gauge_mm, rain_type, count):
    """Kriging says 20 and the radar 10, 5 km from a gauge: D0 = 10 km gives 15, and D0 = 6 km gives 11.67."""
    parts = Parts(np.full(count, 20.0), np.full(count, 10.0), np.full(count, 5.0))
    return Trials.run(parts, np.full(count, gauge_mm), np.full(count, rain_type), types=3)


def test_each_type_gets_the_d0_of_its_least_error_unless_it_is_rare_or_stated():
    event = trials(15, 1, 900) + trials(11.7, 2, 60) + trials(10, 0, 5)
    assert event.best_km({}).tolist() == [10, 10, 6]
    assert event.best_km({1: 3.5}).tolist() == [10, 3.5, 6]


def test_d0_stays_near_the_distances_that_were_tested():
    assert trials(20, 0, 60).best_km({})[0] == 15


def test_scores_by_hand():
    # Errors 1, −1, 3. Departures from the means: (−2, −2, 4) and (−2, 0, 2), so CC = 12 / √(24 × 8).
    scores = score(np.array([2.0, 2, 8]), np.array([1.0, 3, 5]))
    assert scores == pytest.approx((3, (11 / 3) ** 0.5, 5 / 9, 3 / 9, 0.8660254))


def test_dry_and_empty_steps_have_no_relative_scores():
    dry, empty, wet = score_steps(np.array([1.0, 1, 3]), np.array([0.0, 0, 2]), np.array([0, 0, 2]), 3)
    assert dry == pytest.approx((2, 1, np.nan, np.nan, np.nan), nan_ok=True)
    assert empty.n == 0
    assert wet.rmb == 0.5


def test_a_radar_that_is_off_by_a_factor_is_put_right_between_the_gauges():
    truth_mm = storm_mm() * np.random.default_rng(0).lognormal(0, 0.4, (61, 61))
    _, fields = merged(0.4 * truth_mm, at(truth_mm))
    errors = {name: np.abs(field - truth_mm).sum() / truth_mm.sum() for name, field in fields.items()}
    assert errors["drift"] < 0.05 < errors["merged"]


def test_even_rain_at_the_gauges_does_not_erase_a_shower_between_them():
    radar_mm = np.ones((61, 61))
    radar_mm[34, 34] = 25
    drift_mm = merged(radar_mm, np.ones(49))[1]["drift"]
    assert at(drift_mm) == pytest.approx(1, abs=0.01)
    assert drift_mm[34, 34] > 12


def test_a_hole_is_filled_near_gauges_only():
    radar_mm = storm_mm()
    radar_mm[25:36, 25:36] = np.nan
    _, fields = merged(radar_mm, at(storm_mm()), fill_km=3)
    assert fields["drift"][30, 32] == fields["kriged"][30, 32]
    assert np.array_equal(np.isnan(fields["drift"]), np.isnan(fields["merged"]))


@pytest.mark.parametrize("estimate", ["merged", "drift"])
def test_a_note_names_an_estimate_that_scores_better(estimate):
    truth_mm = storm_mm() * np.random.default_rng(0).lognormal(0, 0.4, (61, 61))
    notes = merged(0.4 * truth_mm, at(truth_mm), estimate=estimate)[0].about()["notes"]
    assert any("set `estimate: drift`" in note for note in notes) == (estimate == "merged")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("crs", [WGS84, "EPSG:3035", "+proj=stere +lat_ts=60 +ellps=bessel +lon_0=14 +lat_0=90"])
def test_the_cube_follows_the_cf_conventions(tmp_path, crs):
    starts, path = np.array(["2021-07-20T12:00"], "datetime64[m]"), str(tmp_path / "merged.nc")
    write_netcdf(path, Grid(crs, 10, 50, 0.1, 0.1, 3, 3), starts, 60, np.ones((1, 3, 3)), {"title": "A test"})
    CheckSuite.load_all_available_checkers()
    assert ComplianceChecker.run_checker(path, ["cf:1.8"], 0, "strict") == (True, False)
