import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rainfactor.calibration.pairing import pair, pair_intervals, pair_reports, pair_terms, pair_zero_filled
from rainfactor.core.errors import InputError
from rainfactor.core.windows import Windows, network_windows
from synthetic import consecutive, read_at, record, series, showers

NAN = np.nan
STEADY = series([1] * 96)
HALF_DAYS = Windows(720, 180)


def test_reports_are_joined_to_twelve_hours():
    pairs = pair_intervals(consecutive("2001-06-01T03:00", [3, 9, 3, 9], [1, 2, 4, 8]), STEADY, HALF_DAYS)
    assert (pairs.gauge_mm.tolist(), pairs.product_mm.tolist()) == ([3, 12], [12, 12])


def test_a_station_keeps_its_own_phase_through_a_change_of_schedule():
    gauge = consecutive("2001-06-01T03:00", [12, 12, 15, 12, 12], [1, 2, 99, 3, 4])
    pairs = pair_intervals(gauge, STEADY, HALF_DAYS)
    assert (pairs.gauge_mm.tolist(), [time.item().hour for time in pairs.end]) == ([1, 2, 3, 4], [15, 3, 6, 18])


def test_a_step_on_an_edge_is_shared_in_proportion():
    pairs = pair_reports(record(["2001-06-01T01:00"], ["2001-06-01T05:00"], [1]), series([3, 30], step_minutes=180))
    assert pairs.product_mm == pytest.approx([2 + 20])


def test_missing_on_either_side_drops_the_pair():
    product = series([*[1] * 20, NAN, *[1] * 30])
    pairs = pair_intervals(consecutive("2001-06-01T03:00", [12] * 5, [NAN, 2, 3, 4, 5]), product, HALF_DAYS)
    assert pairs.gauge_mm.tolist() == [3, 4]  # the last reaches beyond the product


def test_terms_set_twelve_hours_against_three():
    pairs = pair_terms(read_at(STEADY, (0, 3, 12, 15)), STEADY)
    assert (set(pairs.gauge_mm), set(pairs.product_mm)) == ({3}, {3})
    pairs = pair_terms(read_at(STEADY, (3, 15)), STEADY)
    assert (set(pairs.gauge_mm), set(pairs.product_mm)) == ({12}, {3})


def test_zero_filling_leaves_a_missing_report_missing():
    pairs = pair_zero_filled(consecutive("2001-06-01T03:00", [12, 12, 3, 9], [5, NAN, 1, 2]), STEADY)
    assert pairs.gauge_mm.tolist() == [0, 0, 0, 5, 1, 0, 0, 2]


def test_a_recording_gauge_gives_true_three_hour_totals():
    assert set(pair_zero_filled(read_at(STEADY, range(24)), STEADY).gauge_mm) == {3}


def test_a_windows_midpoint_sets_its_season():
    rain = series([1] * 48, "2001-05-31T00:00")
    assert pair_intervals(read_at(rain, (3, 15)), rain, HALF_DAYS).season.tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    ("schedules", "expected"),
    [
        ([(3, 15), (3, 6, 15, 18), (6, 18)], Windows(720, 180)),
        ([(6, 18), (3, 6, 15, 18)], Windows(720, 360)),
        ([(6,), (6,), (3, 15)], Windows(1440, 360)),
        ([range(24)], Windows(720, 0)),
    ],
)
def test_the_network_takes_its_commonest_windows(schedules, expected):
    assert network_windows(read_at(showers([2001]), hours) for hours in schedules) == expected


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sets(st.integers(0, 23), min_size=1), st.integers(0, 11), st.integers(0, 99))
def test_a_gauge_that_reads_the_product_pairs_with_itself(hours, phase, seed):
    rain = series(np.random.default_rng(seed).exponential(1, 240))
    pairs = pair_intervals(read_at(rain, [*hours, phase, phase + 12]), rain, Windows(720, 60 * phase))
    assert len(pairs) >= 19
    assert (pairs.start[1:] >= pairs.end[:-1]).all()
    np.testing.assert_allclose(pairs.gauge_mm, pairs.product_mm, atol=1e-5)


def test_a_daily_product_is_not_spread_over_half_days():
    with pytest.raises(InputError, match="steps of 24 hours are longer than the 12"):
        pair(consecutive("2001-06-01", [12, 12], [1, 2]), series([3], step_minutes=1440), "intervals", Windows(720))
