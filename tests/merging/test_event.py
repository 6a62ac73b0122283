import numpy as np
import pytest

from merging_cases import CORE, LATTICE, at, merged, storm_mm
from rainfactor.config.merge import Merge
from rainfactor.merging.gauges import fold_splits
from rainfactor.merging.step import DRY, FEW_GAUGES, FEW_UNDER_RADAR, NO_RADAR


def noisy_case():
    random = np.random.default_rng(0)
    return 0.6 * storm_mm() * random.lognormal(0, 0.3, (61, 61)), at(storm_mm()) * random.lognormal(0, 0.05, 49)


def test_an_even_offset_is_removed():
    _, fields = merged(storm_mm() + 3, at(storm_mm()), d0_km=0)
    assert fields["merged"][6:55, 6:55] == pytest.approx(storm_mm()[6:55, 6:55], abs=1e-4)


def test_a_fold_is_the_row_modulo_the_folds():
    assert fold_splits(np.array([0, 1, 3, 6]), 3).astype(int).tolist() == [[0, 0, 0, 0], [1, 0, 1, 1], [0, 1, 0, 0]]


def test_a_folds_estimates_owe_nothing_to_its_own_gauges():
    radar_mm, gauge_mm = noisy_case()
    fold = np.arange(49) % 5 == CORE % 5
    before, after = (merged(radar_mm, depths)[0] for depths in (gauge_mm, np.where(fold, 0, gauge_mm)))
    own = fold[before.fit.pairs["gauge"]]
    for name in "kriged", "corrected", "merged", "drift":
        assert np.array_equal(before.estimates_mm[name][own], after.estimates_mm[name][own])
        assert not np.array_equal(before.estimates_mm[name][~own], after.estimates_mm[name][~own])


def test_marked_gauges_stay_out_of_the_map_and_are_scored_by_their_cell():
    radar_mm, gauge_mm = noisy_case()
    cells, marked = np.add(LATTICE, 0.4), np.arange(49) % 4 == 0
    summary, fields = merged(radar_mm, gauge_mm, cells, marked)
    assert np.array_equal(fields["merged"], merged(radar_mm, gauge_mm + 50 * marked, cells, marked)[1]["merged"])
    for name, field_mm in fields.items():
        assert summary.estimates_mm[name] == pytest.approx(at(field_mm)[marked], abs=1e-4)


def test_each_type_blends_over_its_own_d0():
    rain_type = np.where(np.arange(61) < 30, 1, 2)
    _, fields = merged(*noisy_case(), rain_type=rain_type, types="radar", d0_km={"stratiform": 8, "convective": 2})
    for column, weight in (28, 0.75), (31, 0.5), (33, 0):
        kriged, corrected, blended = (fields[name][30, column] for name in ("kriged", "corrected", "merged"))
        assert blended == pytest.approx(weight * kriged + (1 - weight) * corrected, rel=1e-4)


@pytest.mark.parametrize(("types", "message"), [(None, "Add types"), ("radar", "Did you mean 'convective'")])
def test_d0_by_type_needs_known_types(types, message):
    with pytest.raises(ValueError, match=message):
        Merge(radar="", gauges="", types=types, d0_km={"convectiv": 4})


def test_a_dry_hour_stays_dry():
    summary, fields = merged(0, np.zeros(49))
    assert summary.fit.choices[0].fallback == DRY
    assert not any(field.any() for field in fields.values())


def test_a_shower_between_dry_gauges_survives():
    radar_mm = np.zeros((61, 61))
    radar_mm[34, 34] = 12
    assert merged(radar_mm, np.zeros(49))[1]["merged"][34, 34] == 12


@pytest.mark.parametrize("reporting", [0, 1, 2])
def test_with_fewer_than_three_gauges_the_radar_stands(reporting):
    summary, fields = merged(storm_mm(), np.where(np.arange(49) < reporting, 5, np.nan))
    assert summary.fit.choices[0].fallback == FEW_GAUGES
    assert np.array_equal(fields["merged"], fields["radar"])
    assert any(FEW_GAUGES in note for note in summary.about()["notes"])
    assert {scores.n for scores in summary.scores.values()} == {reporting}


def test_coincident_gauges_count_as_their_mean():
    radar_mm, gauge_mm = noisy_case()
    twins_mm = np.append(gauge_mm, gauge_mm[CORE] + 4)
    twins_mm[CORE] -= 4
    _, fields = merged(radar_mm, twins_mm, [*LATTICE, (30, 30)])
    assert fields["merged"] == pytest.approx(merged(radar_mm, gauge_mm)[1]["merged"], abs=1e-4)


def test_gauges_off_the_grid_are_kriged_but_not_scored():
    summary, fields = merged(1, [9, 9, 9], [(-2, 5), (-2, 30), (20, 30)], d0_km=10)
    assert summary.fit.choices[0].fallback == FEW_UNDER_RADAR
    assert fields["merged"][0, 5] == pytest.approx(0.8 * 9 + 0.2 * 1)
    assert summary.fit.pairs["gauge"].tolist() == [2]


def test_a_hole_is_filled_near_gauges_only_and_does_not_spread():
    radar_mm, gauge_mm = noisy_case()
    radar_mm[25:36, 25:36] = np.nan
    summary, fields = merged(radar_mm, gauge_mm, fill_km=3)
    assert fields["merged"][30, 32] == fields["kriged"][30, 32] > 40
    assert np.isnan(fields["merged"][34, 34])
    assert (fields["merged"][~np.isnan(radar_mm)] >= 0).all()
    assert summary.fit.cells_without_radar == [121]
    assert {scores.n for scores in summary.scores.values()} == {48}


def test_a_step_without_radar_is_recorded():
    summary, fields = merged(np.nan, at(storm_mm()))
    assert summary.fit.choices[0].fallback == NO_RADAR
    assert fields["merged"][30, 30] == pytest.approx(60, rel=0.05)
    assert any("Nothing is scored" in note for note in summary.about()["notes"])


def test_a_radar_in_the_wrong_units_is_pointed_out():
    assert any("Check `units`" in note for note in merged(12 * storm_mm(), at(storm_mm()))[0].about()["notes"])
