import numpy as np
import pytest
from scipy import stats

import known_coupled_rain as coupled
import known_rain as known
from known_rain import model
from rainfactor.generator.extremes import (
    ReturnLevel,
    Totals,
    chance_of,
    refits,
    return_levels,
    totals_of,
    volume_chances,
    with_error_of_fit,
)
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.layout import area_km2, centred_grid
from rainfactor.generator.simulate import Simulator, simulator_for

pytestmark = pytest.mark.slow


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


GRID = centred_grid(known.model(known.stations(8)).crs, 2, 2, 100)
LEVEL = ReturnLevel("area", 1, 10, 20, 19, 21.5)


def widened(record, level=LEVEL, resamples=20):
    model = fit_model(record, 6, FitSettings())
    (level,), notes = with_error_of_fit([level], model, record, FitSettings(), GRID, resamples, seed=1)
    return level, notes


def ten_year_level(record):
    simulator = simulator_for(fit_model(record, 6, FitSettings()), GRID, 30, at_stations=False)
    totals = totals_of(simulator.rain(*simulator.scores(np.random.default_rng(1), 1000)), GRID)
    return return_levels(totals, [1], [10])[0][0].depth_mm


def test_the_error_of_the_fit_is_the_spread_between_independent_records():
    records = [known.record(seed, count=8) for seed in range(30)]
    spread = np.log1p(list(map(ten_year_level, records))).std(ddof=1)
    exact = LEVEL._replace(low_mm=20, high_mm=20)
    margins = [np.log1p(widened(record, exact)[0].total_high_mm) - np.log1p(20) for record in records[:4]]
    # Student's factor for 15 years and 20 resamples is 2.3.
    assert np.mean(margins) / 2.3 == pytest.approx(spread, rel=0.3)


def test_the_total_interval_holds_the_monte_carlo_one_and_narrows_with_years():
    (short, notes), (long, _) = (widened(known.record(years=years, count=8), resamples=10) for years in (5, 80))
    assert short[:6] == LEVEL[:6]
    assert short.total_low_mm < long.total_low_mm < LEVEL.low_mm
    assert short.total_high_mm > long.total_high_mm > LEVEL.high_mm
    assert notes == []


def test_resamples_that_cannot_be_fitted_are_counted():
    record = known.record(years=3, count=8, wet_probability=0.8, missing=0)
    record.depth_mm[30:] *= 0
    level, notes = widened(record)
    assert "of 20 resamples of the years had too little rain for a fit, so the error of the fit is under" in notes[0]
    assert level.total_high_mm > level.high_mm
    level, notes = widened(record, resamples=10)
    assert "the error of the fit is not given" in notes[0]
    assert np.isnan(level.total_high_mm)


def test_refits_draw_only_fitted_years_and_keep_the_form_of_the_model():
    record, settings = coupled.record(count=8), FitSettings(validate=(2000, 2005), model="coupled")
    model = coupled.model(record.stations, years=tuple(range(1991, 2000)), station_regional_share=(0.3,) * 8)
    for refit in refits(model, record, settings, 2, seed=1):
        assert len(refit.years) == 9
        assert set(refit.years) < set(model.years)
        assert len(refit.station_regional_share) == 8
