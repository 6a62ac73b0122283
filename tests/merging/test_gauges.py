import numpy as np
import pytest

from merging_cases import CORE, LATTICE, at, merged, storm_mm


def set_aside(radar_mm, gauge_mm):
    summary, _ = merged(radar_mm, gauge_mm, withheld=np.zeros(len(LATTICE), bool))
    return [(suspect.gauge, suspect.reason) for suspect in summary.fit.choices[0].suspects]


def with_core(gauge_mm, core_mm):
    return np.where(np.arange(len(gauge_mm)) == CORE, core_mm, gauge_mm)


def test_a_false_zero_in_the_core_digs_no_hole():
    true_mm = storm_mm()
    gauge_mm = with_core(at(true_mm), 0)
    summary, fields = merged(0.6 * true_mm, gauge_mm, d0_km=10)
    _, unscreened = merged(0.6 * true_mm, gauge_mm, d0_km=10, screening={"enabled": False})
    assert fields["merged"][30, 30] > 45
    assert unscreened["merged"][30, 30] < 20
    assert [row[1:3] for row in summary.tables()["set_aside"][1]] == [(str(CORE), 0)]
    assert summary.scores["merged"].n == len(LATTICE)  # it is still scored


def test_two_false_zeros_do_not_vouch_for_each_other():
    gauge_mm = at(storm_mm())
    gauge_mm[[CORE, CORE + 1]] = 0
    assert set_aside(storm_mm(), gauge_mm) == [(CORE, "too low"), (CORE + 1, "too low")]


def test_a_false_zero_is_found_when_it_is_the_only_gauge_under_the_storm():
    assert set_aside(storm_mm(60, 2.5), np.zeros(len(LATTICE))) == [(CORE, "too low")]


@pytest.mark.parametrize("width_km", [2.5, 9])
def test_202_mm_under_a_radars_49_is_kept(width_km):
    radar_mm = storm_mm(49, width_km)
    summary, fields = merged(radar_mm, with_core(at(radar_mm), 202))
    assert not summary.fit.choices[0].suspects
    assert fields["merged"][30, 30] > 150


def test_an_extreme_that_the_radar_misses_is_kept_if_neighbours_have_it():
    assert not set_aside(storm_mm(5), at(storm_mm(202)))


def test_a_spike_that_nothing_else_shows_is_set_aside():
    assert set_aside(storm_mm(2), with_core(at(storm_mm(2)), 80)) == [(CORE, "too high")]


def test_dry_gauges_under_a_false_echo_are_kept():
    assert not set_aside(storm_mm(40), np.zeros(len(LATTICE)))


def test_a_dry_gauge_under_one_cell_of_clutter_is_kept():
    radar_mm = np.zeros((61, 61))
    radar_mm[30, 30] = 90
    assert not set_aside(radar_mm, np.zeros(len(LATTICE)))


def test_a_false_zero_among_close_gauges_is_found_under_a_patchy_radar():
    radar_mm = storm_mm()
    radar_mm[:, 1::2] = 0
    assert set_aside(radar_mm, with_core(at(storm_mm()), 0)) == [(CORE, "too low")]


@pytest.mark.parametrize(("depth_mm", "suspects"), [(25, 0), (150, 1)])
def test_far_from_other_gauges_only_a_great_spike_is_set_aside(depth_mm, suspects):
    summary, _ = merged(0, [depth_mm, 0, 0, 0], [(5, 5), (5, 55), (55, 5), (55, 55)])
    assert len(summary.fit.choices[0].suspects) == suspects
