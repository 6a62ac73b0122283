"""The best estimate on SYNTHETIC climates whose truth is known."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rainfactor.best.estimate import BestEstimate
from rainfactor.best.evidence import ProductYears
from rainfactor.best.maps import cautions
from rainfactor.best.scores import BEST, baselines, leaderboard, left_out_estimates, standing
from rainfactor.demo.climate import make_climate

CLIMATE = make_climate(seed=1000, years=24)
CELLS = np.arange(len(CLIMATE.climatology))
SITES, TRUE = CLIMATE.sites(CELLS), CLIMATE.true.r_factor
EVIDENCE = CLIMATE.evidence(np.random.default_rng(0).choice(CELLS, 20, replace=False))
ALONE = replace(EVIDENCE, sites=replace(EVIDENCE.sites, covariates={}, products={}))
BARE_SITES = replace(SITES, covariates={}, products={})
LATER = np.arange(24) >= 12


def annual(evidence, sites=SITES):
    return BestEstimate(evidence).at(sites).annual


def error(mean):
    return np.sqrt(np.mean(np.log(mean / TRUE.mean(axis=1)) ** 2))


def step(annual_r):
    return annual_r[:, LATER].mean() / annual_r[:, ~LATER].mean()


def test_it_beats_every_simpler_estimate_and_its_range_holds_the_truth():
    best = BestEstimate(EVIDENCE)
    mean = best.at(SITES).mean(EVIDENCE.in_mean)
    others = baselines(EVIDENCE, SITES, best.precipitation_mm(SITES))
    assert len(others) == 4
    assert all(error(mean.r_factor) < error(own) for _, own in others.values())
    assert np.mean((mean.low < TRUE.mean(axis=1)) & (TRUE.mean(axis=1) < mean.high)) > 0.9
    assert mean.r_factor.mean() == pytest.approx(TRUE.mean(), rel=0.05)
    assert not best.doubted.any()


def test_the_years_follow_the_truth():
    assert np.corrcoef(annual(EVIDENCE).mean(axis=0), TRUE.mean(axis=0))[0, 1] > 0.9


def test_useless_predictors_do_no_harm():
    random = np.random.default_rng(1)
    junk = {name: random.lognormal(0, 0.3, len(CELLS)) for name in ("a", "b")}
    sites = replace(
        SITES, covariates=junk, products={"junk/raw": ProductYears(*random.lognormal(6, 0.5, (2, *TRUE.shape)))}
    )
    with_junk = annual(replace(EVIDENCE, sites=sites[[int(name[1:]) for name in EVIDENCE.stations]]), sites)
    assert error(with_junk.mean(axis=1)) < 1.03 * error(annual(ALONE, BARE_SITES).mean(axis=1))


@pytest.mark.parametrize("first", [{}, SITES.products])
def test_a_wetter_product_that_arrives_halfway_makes_no_step(first):
    wetter = ProductYears(*(np.where(LATER, 1.6 * values, np.nan) for values in CLIMATE.true))
    steps = []
    for products in first, first | {"second/erosive": wetter}:
        sites = replace(SITES, products=products)
        steps.append(step(annual(replace(EVIDENCE, sites=sites[[int(name[1:]) for name in EVIDENCE.stations]]), sites)))
    assert steps[1] == pytest.approx(steps[0], rel=0.01)


def test_wet_stations_that_open_halfway_make_no_step():
    lacking = (EVIDENCE.r_factor.mean(axis=1) > np.median(EVIDENCE.r_factor))[:, None] & ~LATER
    gapped = replace(ALONE, **{name: np.where(lacking, np.nan, getattr(ALONE, name)) for name in ProductYears._fields})
    assert np.nanmean(gapped.r_factor[:, LATER]) > 1.2 * step(TRUE) * np.nanmean(gapped.r_factor[:, ~LATER])
    assert step(annual(gapped, BARE_SITES)) == pytest.approx(step(TRUE), rel=0.08)


def test_a_product_carries_the_years_before_the_gauges_with_a_wider_range():
    late = replace(
        EVIDENCE, **{name: np.where(LATER, getattr(EVIDENCE, name), np.nan) for name in ProductYears._fields}
    )
    years = BestEstimate(late).at(SITES).each_year()
    assert np.corrcoef(years.r_factor.mean(axis=0)[~LATER], TRUE.mean(axis=0)[~LATER])[0, 1] > 0.6
    assert np.median((years.low / years.high)[:, ~LATER]) < np.median((years.low / years.high)[:, LATER])


def test_a_trend_is_kept():
    rising = np.linspace(0.7, 1.3, 24)
    assert step(annual(replace(ALONE, r_factor=ALONE.r_factor * rising), BARE_SITES)) == pytest.approx(
        step(TRUE * rising), rel=0.06
    )


@pytest.mark.parametrize("more_rain", [1, 1.4])
def test_a_gauge_with_five_times_the_r_is_named_and_weighed_down(more_rain):
    is_bad = (np.arange(20) == 3)[:, None]
    spoilt = replace(
        ALONE,
        r_factor=ALONE.r_factor * np.where(is_bad, 5, 1),
        precipitation_mm=ALONE.precipitation_mm * np.where(is_bad, more_rain, 1),
    )
    best, without = BestEstimate(spoilt), annual(ALONE[~is_bad[:, 0]], BARE_SITES).mean(axis=1)
    (caution,) = cautions(best, None, CLIMATE.grid)
    named = re.match(f"Station {ALONE.stations[3]} has (.*) times the R", caution)
    assert float(named[1]) == pytest.approx(spoilt.r_factor[3].mean() / without[int(ALONE.stations[3][1:])], rel=0.05)
    assert best.at(BARE_SITES).annual.mean(axis=1) == pytest.approx(without, rel=0.1)


def test_gauges_without_r_help_through_their_totals():
    others = CLIMATE.evidence(np.concatenate([[int(name[1:]) for name in EVIDENCE.stations[:5]], CELLS[3::11]]))
    others = replace(others, sites=replace(others.sites, covariates={}, products={}))
    others.r_factor[5:] = np.nan
    assert error(annual(others, BARE_SITES).mean(axis=1)) < 0.7 * error(
        annual(others[np.arange(5)], BARE_SITES).mean(axis=1)
    )


def test_one_gauge_gives_its_own_r_and_a_range_that_widens_with_distance():
    one = ALONE[np.arange(1)]
    mean = BestEstimate(one).at(BARE_SITES).mean(one.in_mean)
    assert mean.r_factor == pytest.approx(one.r_factor.mean(), rel=0.01)
    width = mean.high / mean.low
    assert width.argmin() == int(one.stations[0][1:])
    assert width.max() > 4


def test_an_error_that_all_stations_share_does_not_average_out_over_the_area():
    def width(evidence):
        best = BestEstimate(evidence)
        area = best.over(SITES, np.full(len(CELLS), 1 / len(CELLS)), best.at(SITES).annual.mean(axis=0))
        return np.sqrt(area.variance[0])

    assert width(EVIDENCE) < 0.06
    assert width(replace(EVIDENCE, conversion_error=np.full(20, 0.2))) == pytest.approx(
        np.hypot(0.2, width(EVIDENCE)), rel=0.02
    )


def test_years_without_a_storm_give_a_mean_and_not_a_median():
    r_factor = 300.0 * (np.random.default_rng(2).random((20, 24)) < 0.3)
    r_factor[0] = 0
    years = (
        BestEstimate(replace(ALONE, r_factor=r_factor, precipitation_mm=np.full((20, 24), 100.0)))
        .at(BARE_SITES)
        .each_year()
    )
    assert years.r_factor.mean() == pytest.approx(r_factor.mean(), rel=0.15)
    assert np.median(years.low) == 0


def test_a_left_out_gauge_has_no_part_in_its_own_prediction():
    few = ALONE[np.arange(6)]
    changed = replace(few, r_factor=few.r_factor.copy(), precipitation_mm=few.precipitation_mm.copy())
    changed.r_factor[2] *= np.linspace(1, 9, 24)
    changed.precipitation_mm[2] *= 3
    before, after = (left_out_estimates(own, np.ones((6, 24), bool)) for own in (few, changed))
    for name in before:
        np.testing.assert_array_equal(before[name][:, 2], after[name][:, 2])
    assert not np.allclose(before[BEST][:, 1], after[BEST][:, 1])


def test_the_leaderboard_by_hand():
    truth = np.array([[100.0, 300], [400, 400]])
    best = np.array([[[200.0, 200, 200], [200, 200, 200]]]) * np.array([1, 0.6, 1.6])[:, None, None]
    constant = np.full((3, 2, 3), 300.0) * np.array([1, np.nan, np.nan])[:, None, None]
    scores = leaderboard({BEST: best, "constant": constant}, truth, np.ones((2, 2), bool))
    assert list(scores.iloc[0]) == [
        BEST,
        "leave_station_out",
        "mean",
        "measured",
        2,
        pytest.approx(-100 / 3),
        pytest.approx(np.log(2) / np.sqrt(2)),
        25,
        50,
    ]
    assert "does not beat a constant" in standing(scores).caution
