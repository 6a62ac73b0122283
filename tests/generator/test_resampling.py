import numpy as np
import pytest

import known_coupled_rain as coupled
import known_rain as known
from rainfactor.generator.extremes import ReturnLevel, refits, return_levels, totals_of, with_error_of_fit
from rainfactor.generator.fit import FitSettings, fit_model
from rainfactor.generator.layout import centred_grid
from rainfactor.generator.simulate import simulator_for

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
