"""The law of peaks and its local shifts, on synthetic rain."""

import numpy as np
import pytest

from rainfactor.core.windows import Windows
from rainfactor.erosivity.climate import Climate, usual_celsius
from rainfactor.erosivity.local_peaks import (
    SHIFTS,
    Shrinkage,
    gauge_peaks,
    gauge_rain,
    local_shifts,
    measured_ei30,
    pooled_shifts,
    splits_of,
)
from rainfactor.erosivity.peak_law import LAW
from synthetic import consecutive, read_at, series, showers

HALF_DAYS, CLIMATE = Windows(720, 180), Climate(55)


def test_a_neighbour_that_is_missing_is_not_taken_for_dry():
    rain = gauge_rain(consecutive("2001-07-01T03:00", [12] * 5, [0, 14, 0, 14, np.nan]), HALF_DAYS, CLIMATE)
    np.testing.assert_allclose(rain.neighbours_mm, [0, 3])


def test_a_split_gives_the_chance_that_drops_and_moments_fall_apart():
    record = consecutive("2001-07-01T03:00", [3, 9], [5, 5])
    np.testing.assert_allclose(splits_of(record, gauge_rain(record, HALF_DAYS, CLIMATE)), [[0.5], [0.375]])


def test_a_storm_across_two_windows_is_shared_by_its_energy():
    rain = series([0] * 11 + [10, 10] + [0] * 11, "2001-07-01T03:00")
    ei30 = measured_ei30(rain, gauge_rain(read_at(rain, (3, 15)), HALF_DAYS, CLIMATE))
    np.testing.assert_allclose(ei30, [10 * 0.163356 * 10] * 2, rtol=1e-5)


def test_seasons_are_opposite_south_of_the_equator():
    january, july = usual_celsius(np.array([[55], [-30]]), np.array(["2001-01-20", "2001-07-20"], "datetime64[m]")).T
    assert (july - january > 8).tolist() == [True, False]
    assert january[1] - july[1] > 8


def test_finer_steps_give_higher_rates_but_never_more_than_the_total():
    shares = np.array([LAW.peak_share(SHIFTS, hours, 12) for hours in (0.5, 1, 3)])
    assert (np.diff(shares / [[0.5], [1], [3]], axis=0) < 0).all()
    assert (np.diff(shares, axis=0) >= 0).all()
    assert shares.max() <= 1


def test_splits_raise_peakiness_where_rain_comes_in_single_hours():
    def shift(shape):
        evidence = gauge_peaks(read_at(showers(range(2001, 2013), shape=shape), (3, 6, 15, 18)), HALF_DAYS, CLIMATE)
        return local_shifts([evidence], np.zeros((1, 1))).mean()

    assert shift([2.0]) > shift(np.full(8, 0.25)) + 1.5


@pytest.mark.parametrize(("windows", "followed"), [(1e6, 0.3), (1, 0.3 * 0.25**2 / (0.25**2 + 1))])
def test_a_departure_is_followed_as_far_as_its_evidence_goes(windows, followed):
    misfit, counts = np.tile(SHIFTS - 0.3, (1, 4, 1)), np.full((1, 4), windows / 4)
    np.testing.assert_allclose(
        pooled_shifts(np.zeros((1, 4)), misfit, counts, np.zeros((1, 1)), Shrinkage(1, 0)), followed, rtol=1e-4
    )


def test_far_regions_keep_their_own_shifts():
    wanted = np.repeat([-1.0, 1.0], 50)
    misfit, distance_km = np.tile((SHIFTS - wanted[:, None])[:, None], (1, 4, 1)), 1500 * abs(wanted - wanted[:, None])
    shifts = pooled_shifts(np.zeros((100, 4)), misfit, np.full((100, 4), 100), distance_km, Shrinkage(1, 0))
    np.testing.assert_allclose(shifts, np.tile(wanted[:, None], 4), atol=0.03)
