import numpy as np
import pytest

from rainfactor.merging.estimators import Parts, Trials
from rainfactor.merging.summary import score, score_steps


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
