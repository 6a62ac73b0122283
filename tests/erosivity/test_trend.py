import numpy as np
import pytest
from scipy import stats

from rainfactor.erosivity import trend
from rainfactor.erosivity.products import mean_interval, significance
from rainfactor.erosivity.trend import find_break, find_trend, q_values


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


def persistent_years(count, years, autocorrelation, seed):
    """Skewed, with a CV of about 40 % and no trend."""
    noise = np.random.default_rng(seed).normal(size=(count, years))
    for year in range(1, years):
        noise[:, year] = autocorrelation * noise[:, year - 1] + np.sqrt(1 - autocorrelation**2) * noise[:, year]
    return 600 * np.exp(0.4 * noise)


@pytest.mark.parametrize(("years", "autocorrelation"), [(25, 0), (25, 0.3), (25, 0.6), (60, 0.3)])
def test_persistence_seldom_passes_for_a_trend_and_the_interval_holds_the_slope(years, autocorrelation):
    noise, time = persistent_years(3000, years, autocorrelation, seed=3), np.arange(years)
    flat, rising = find_trend(time, noise), find_trend(time, noise + 8 * time)
    false_alarms = np.mean(flat.p_value <= 0.05)
    print(f"false alarms {false_alarms:.1%}")
    assert 0.03 < false_alarms < (0.085 if autocorrelation > 0.5 else 0.065)
    assert np.median(flat.autocorrelation) == pytest.approx(autocorrelation, abs=0.06)
    assert np.mean((rising.low_per_year <= 8) & (rising.high_per_year >= 8)) == pytest.approx(
        1 - false_alarms, abs=0.002
    )
    np.testing.assert_array_equal(rising.p_value <= 0.05, (rising.low_per_year > 0) | (rising.high_per_year < 0))


def test_the_slopes_interval_worked_by_hand():
    # 1.96 √V = 8.002 leaves none of the 10 slopes outside. Four years cannot reject any slope.
    trend = find_trend(np.arange(5), np.array([[1, 3, 2, 5, 4], [1, 2, 3, 4, np.nan]]))
    np.testing.assert_equal([trend.low_per_year, trend.high_per_year], [[-1, np.nan], [3, np.nan]])


def test_years_on_both_sides_of_a_gap_are_not_successive():
    values = persistent_years(1, 30, 0.8, seed=5)
    assert np.isnan(find_trend(2 * np.arange(30), values).autocorrelation[0])
    values[0, 11], kept = np.nan, np.arange(30) != 11
    absent, empty = find_trend(np.arange(30)[kept], values[:, kept]), find_trend(np.arange(30), values)
    assert [*absent.autocorrelation, *absent.p_value] == pytest.approx([*empty.autocorrelation, *empty.p_value])
    assert absent.autocorrelation[0] > 0.3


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


YEARS = np.arange(2001, 2025)


@pytest.fixture
def few_shuffles(monkeypatch):
    monkeypatch.setattr(trend, "SHUFFLES", 499)


def test_a_clean_step_has_its_exact_chance():
    # Only the 2 of 252 orders that part the five lowest from the five highest reach K = 25.
    step = find_break(YEARS[:10], np.array([2, 1, 3, 1.5, 2.5, 7, 6, 5, 6.5, 5.5]))
    assert step[:3] == (2006, 2, 6) and step.change_pct == 200 and step.fits_better_than_line
    assert step.p_value == pytest.approx(2 / 252, abs=0.002)


def test_a_constant_has_no_break_and_nine_years_are_too_few():
    assert find_break(YEARS, np.zeros(24)).p_value == 1
    assert find_break(YEARS, np.where(YEARS < 2010, YEARS, np.nan)) is None


def test_a_line_is_told_from_a_step():
    step = find_break(YEARS, YEARS - 1990.0)
    assert step.significant and not step.fits_better_than_line


def test_a_wild_year_and_a_gap_do_not_move_the_break():
    values = np.where(YEARS < 2014, 1, 1.2) + np.random.default_rng(0).normal(0, 0.02, 24)
    values[[5, -1]] = np.nan, 9
    assert find_break(YEARS, values).year == 2014


@pytest.mark.parametrize(("year", "scatter", "least"), [(2014, 0.04, 0.99), (2007, 0.04, 0.97), (2014, 0.08, 0.9)])
def test_a_break_of_20_percent_is_found_within_two_years(few_shuffles, year, scatter, least):
    records = np.random.default_rng(1).lognormal(0, scatter, (400, 24)) * np.where(year > YEARS, 1, 1.2)
    steps = [find_break(YEARS, record) for record in records]
    found = np.mean([step.significant and abs(step.year - year) <= 2 for step in steps])
    print(f"found {found:.1%}")
    assert found >= least


def test_records_without_a_break_raise_one_alarm_in_twenty(few_shuffles):
    alarms = np.mean([find_break(YEARS, row).significant for row in np.random.default_rng(2).gamma(6, 1, (2000, 24))])
    print(f"false alarms {alarms:.1%}")
    assert alarms == pytest.approx(0.05, abs=0.012)
