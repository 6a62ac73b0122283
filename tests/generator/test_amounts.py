import numpy as np
import pytest
from scipy import stats

from known_rain import AMOUNTS, model
from rainfactor.generator.amounts import amount_link, fit_amounts, indicator_link


def test_spline_and_tail_follow_a_known_distribution_beyond_the_sample():
    scores = np.array([-1.5, 0, 1, 2, 3, 4.5])
    assert model().amounts.depth_of(scores) == pytest.approx(AMOUNTS.isf(stats.norm.sf(scores)), rel=0.015)


def test_depth_rises_with_the_score_from_the_threshold_and_is_inverted():
    amounts = model().amounts
    depth_mm = amounts.depth_of(np.linspace(-10, 10, 5001))
    assert depth_mm.min() == pytest.approx(0.1, abs=1e-3)
    assert (np.diff(depth_mm) >= 0).all()
    scores = np.linspace(-1.5, 6, 50)
    assert amounts.score_of(amounts.depth_of(scores)) == pytest.approx(scores, abs=1e-3)


@pytest.mark.parametrize("resolution_mm", [0.1, 0.254, 1, 2.54])
def test_rounded_readings_keep_their_mean_and_99th_percentile(resolution_mm):
    readings_mm = (stats.gamma(0.7, scale=9).rvs(8000, random_state=1) / resolution_mm).round() * resolution_mm
    wet_mm = readings_mm[readings_mm > 0]
    amounts = fit_amounts(wet_mm, 0.1)
    assert amounts.moments()[0] == pytest.approx(wet_mm.mean(), rel=0.015)
    assert amounts.depth_of(stats.norm.ppf([0.99])) == pytest.approx(np.quantile(wet_mm, 0.99), rel=0.05)


def gaussian_pair(correlation):
    return np.random.default_rng(2).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 1_000_000).T


@pytest.mark.parametrize("correlation", [-0.4, 0.2, 0.6, 0.95])
def test_owens_relation_agrees_with_brute_force(correlation):
    scores = gaussian_pair(correlation)
    for wet_probability in (0.1, 0.3, 0.5, 0.8):
        sampled = np.corrcoef(scores <= stats.norm.ppf(wet_probability))[0, 1]
        assert indicator_link(wet_probability)(correlation) == pytest.approx(sampled, abs=0.004)


@pytest.mark.parametrize("correlation", [0.2, 0.6, 0.95])
def test_amount_correlation_agrees_with_brute_force(correlation):
    sampled = np.corrcoef(AMOUNTS.isf(stats.norm.sf(gaussian_pair(correlation))))[0, 1]
    assert amount_link(model().amounts)(correlation) == pytest.approx(sampled, abs=0.005)
