import numpy as np
import pytest
from compliance_checker.runner import CheckSuite, ComplianceChecker

from merging_cases import at, merged, storm_mm
from rainfactor.core.grid import WGS84, Grid
from rainfactor.merging.files import write_netcdf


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
