import numpy as np
import pytest
from scipy import stats

from rainfactor.erosivity.interval import mean_interval
from rainfactor.erosivity.products import significance
from rainfactor.erosivity.trend import find_trend, q_values


def trend_of(values, first_year=2001):
    trend = find_trend(first_year + np.arange(len(values)), np.array([values], float))
    return trend.slope_per_year[0], trend.p_value[0]


def test_a_series_worked_by_hand():
    # Slopes: -1, -1, 1/3, 1/2, 3/4, 1, 1, 4/3, 2, 3. S = 8 - 2, V = 5 × 4 × 15 / 18, Z = 5 / √V.
    assert trend_of([1, 3, 2, 5, 4]) == pytest.approx((0.875, 0.22067), abs=1e-5)


def test_ties_shrink_the_variance():
    # S = 6 and V = (5 × 4 × 15 - 3 × 2 × 11 - 2 × 1 × 9) / 18 = 12, so Z = 5 / √12.
    assert trend_of([0, 0, 0, 7, 7])[1] == pytest.approx(0.14891, abs=1e-5)


def test_an_outlier_and_a_missing_year_leave_the_slope():
    assert trend_of([10, 12, np.nan, 16, 900, 20, 22, 24])[0] == 2


def test_a_constant_has_no_trend_and_three_years_are_too_few():
    assert trend_of([0, 0, 0, 0, 0]) == (0, 1)
    assert np.isnan(trend_of([1, 2, np.nan, 4])).all()


def test_slopes_agree_with_scipy_on_series_with_gaps():
    random, years = np.random.default_rng(1), np.arange(2001, 2026)
    values = np.where(random.random((30, 25)) < 0.2, np.nan, random.gamma(3, 200, (30, 25)))
    expected = [stats.theilslopes(row[~np.isnan(row)], years[~np.isnan(row)]).slope for row in values]
    assert find_trend(years, values).slope_per_year == pytest.approx(expected)


def test_q_values_count_only_the_cells_that_were_tested():
    adjusted = q_values(np.array([[0.01, 0.04, np.nan], [0.03, 0.5, np.nan]]))
    np.testing.assert_allclose(adjusted, [[0.04, 0.16 / 3, np.nan], [0.16 / 3, 0.5, np.nan]])


def test_noise_passes_cell_by_cell_but_not_as_a_map():
    values = np.random.default_rng(2).gamma(3, 200, (4000, 25))
    p_value = find_trend(np.arange(25), values).p_value
    assert 0.035 < np.mean(p_value <= 0.05) < 0.06
    assert significance(p_value)["significant"].sum() == 0

    values[:400] += 100 * np.arange(25)
    found = significance(find_trend(np.arange(25), values).p_value)["significant"]
    assert found[:400].mean() > 0.95
    assert found[400:].sum() < 0.08 * found.sum()


def test_the_interval_of_normal_years_is_students():
    values = stats.norm.ppf((np.arange(25) + 0.5) / 25, 600, 100)[None]
    expected = stats.t.interval(0.95, 24, values.mean(), stats.sem(values[0]))
    assert np.ravel(mean_interval(values)) == pytest.approx(expected, abs=4)  # thrice the error of the draws


@pytest.mark.parametrize(("years", "coverage"), [(4, 0.864), (10, 0.945), (25, 0.942)])
def test_how_often_the_interval_holds_the_true_mean_of_skewed_years(years, coverage):
    low, high = mean_interval(np.random.default_rng(4).gamma(4, 150, (5000, years)))
    assert np.mean((low <= 600) & (high >= 600)) == pytest.approx(coverage, abs=0.01)


def test_the_interval_skips_missing_years():
    low, high = mean_interval(np.array([[1, 2, np.nan, 4, 8, 9], [1, 2, 4, 8, 9, np.nan], [1, 2, 3, *[np.nan] * 3]]))
    assert (low[0], high[0]) == pytest.approx((low[1], high[1]))
    assert 1 <= low[0] < 4.8 < high[0] <= 9
    assert np.isnan(low[2])
