import numpy as np
import pytest
from scipy import stats

from known_rain import model
from rainfactor.generator.extremes import Totals, chance_of, return_levels, totals_of, volume_chances
from rainfactor.generator.layout import area_km2, centred_grid
from rainfactor.generator.simulate import Simulator


def test_volume_given_rain_everywhere_agrees_with_picking_those_days():
    grid = centred_grid(model().crs, 3, 2, 20)
    simulator = Simulator(model(), grid, 30)
    rains = [simulator.realisation(1, index) for index in range(1500)]
    totals = Totals(*np.stack([totals_of(rain, grid) for rain in rains], axis=1))
    everywhere, any_day, given = volume_chances(totals, area_km2(grid), [0.02])
    cells_mm = np.concatenate([rain.depth_mm[:, :6] for rain in rains])
    reached, all_wet = cells_mm.sum(axis=1) * 400e-6 >= 0.02, (cells_mm > 0).all(axis=1)
    assert everywhere.probability == pytest.approx(all_wet.mean())
    assert any_day.probability == pytest.approx(reached.mean())
    assert given.probability == pytest.approx(reached[all_wet].mean(), abs=0.02)


def test_errors_allow_for_dependent_days():
    months = np.arange(400) < 100
    assert chance_of(np.repeat(months[:, None], 30, axis=1))[1] == pytest.approx(np.sqrt(0.25 * 0.75 / 399))


def test_an_event_never_seen_has_an_upper_bound_and_no_error_of_zero():
    probability, error, low, high, days = chance_of(np.zeros((1000, 30), bool))
    assert (probability, low, days) == (0, 0, 0)
    assert np.isnan(error)
    assert high == pytest.approx(3.84 / 1003.84, rel=1e-3)


def same_everywhere(depth_mm):
    return Totals(*[depth_mm] * 4)


def test_return_level_intervals_cover_the_exact_level():
    random, exact_mm = np.random.default_rng(1), stats.expon.ppf(0.95 ** (1 / 30))
    levels = [return_levels(same_everywhere(random.exponential(size=(500, 30))), [1], [20])[0][0] for _ in range(300)]
    assert np.mean([level.depth_mm for level in levels]) == pytest.approx(exact_mm, rel=0.01)
    assert 0.92 < np.mean([level.low_mm <= exact_mm <= level.high_mm for level in levels]) < 0.99


def test_totals_are_of_consecutive_days_and_long_periods_are_declined():
    levels, notes = return_levels(same_everywhere(np.tile([4.0, 0, 1, 5, 3, 0], (20, 1))), [1, 2, 4], [2, 100])
    assert [level.depth_mm for level in levels if level.place == "area"] == [5, 8, 10]
    assert "set extremes.realisations to 500 or more" in notes[0]
