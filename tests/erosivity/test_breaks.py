import numpy as np
import pytest

from rainfactor.erosivity import breaks
from rainfactor.erosivity.breaks import find_break

YEARS = np.arange(2001, 2025)


@pytest.fixture
def few_shuffles(monkeypatch):
    monkeypatch.setattr(breaks, "SHUFFLES", 499)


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
