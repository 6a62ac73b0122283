from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import known_rain as known
from rainfactor.core.errors import InputError
from rainfactor.generator.correlation import pair_correlations, pair_sums
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.heterogeneity import double_pairs
from rainfactor.generator.verification import (
    Verification,
    VerificationSettings,
    diagnose,
    joint_exceedance,
    spell_lengths,
)


def checks_of(record, **settings):
    model = fit_model(record, 6, FitSettings())
    checks = Verification(model, record, VerificationSettings(samples=60, **settings)).checks()
    return model, pd.DataFrame(checks).set_index("statistic")


def test_pair_correlations_with_gaps_agree_with_pandas():
    depth_mm = known.record(count=6, missing=0.5).depth_mm
    expected = pd.DataFrame(depth_mm).corr().to_numpy()[np.triu_indices(6, 1)]
    assert pair_correlations(pair_sums(depth_mm)) == pytest.approx(expected)


def test_spells_at_gaps_and_at_the_months_ends_are_left_out():
    months = np.array([[1, 0, 0, 1, 1, 1, 0, np.nan, 0, 1, 0], [0, 1, 1, 0, 1, 1, 1, 1, 1, 1, 1]])
    wet, dry = spell_lengths(months[..., None])
    assert (wet.tolist(), dry.tolist()) == ([3, 1, 2], [2, 1])


def test_joint_exceedance_counts_only_days_on_which_all_report():
    depth_mm = np.array([[[5, 1], [9, np.nan], [0, 7], [6, 5], [0, 0]]])
    assert joint_exceedance(depth_mm, [1, 5, 6]).values.tolist() == [0.5, 0.25, 0]


def test_double_pairs_are_the_opposite_sides_of_a_near_parallelogram():
    corners_km = np.array([[0, 0], [100, 0], [130, 203], [30, 200]], float)
    assert sorted(double_pairs(corners_km).tolist()) == [[0, 5], [2, 3]]
    corners_km[2, 1] = 205
    assert double_pairs(corners_km).tolist() == [[2, 3]]


def test_a_record_from_the_model_passes_its_checks():
    record = known.record()
    model, checks = checks_of(record)
    spread = checks.dropna(subset=["observed", "low"])
    assert spread.observed.between(spread.low, spread.high).mean() > 0.9
    assert checks.observed["homogeneous_share"] == pytest.approx(0.68, abs=0.12)
    exact = diagnose(model, record)[0]["model_field_correlation"]
    assert checks.simulated["mean_field_correlation"] == pytest.approx(exact, abs=0.01)


def test_amounts_tied_to_the_wet_area_fail_the_whole_field_check():
    row = checks_of(known.record(coupling=0.8))[1].loc["mean_field_correlation"]
    assert row.observed > row.high


def test_a_heterogeneous_field_fails_the_test_of_heterogeneity():
    record, other = known.record(count=60), known.record(seed=1, count=60)
    is_noisy = np.array([station.lon > 82 for station in record.stations])
    swapped = is_noisy & (np.random.default_rng(0).random(record.depth_mm.shape) < 0.5)
    mixed = replace(record, depth_mm=np.where(swapped, other.depth_mm, record.depth_mm))
    row = checks_of(mixed)[1].loc["homogeneous_share"]
    assert row.observed < row.low


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"joint_stations": ["S1", "X"]}, "X: not among the stations"), ({"validate": (2020, 2021)}, "no daily sums")],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        checks_of(known.record(count=8), **settings)
