from dataclasses import replace

import numpy as np
import pytest

import known_coupled_rain as coupled
import known_rain as known
from rainfactor.config.generator import Generator
from rainfactor.core.errors import InputError
from rainfactor.generator.daily import DailyRecord
from rainfactor.generator.fit import FitSettings, fit_period
from rainfactor.generator.season import Season, correlation_of_days, fit_between_months
from rainfactor.generator.simulate import simulator_for
from rainfactor.generator.verification import diagnose

COUPLED = FitSettings(model="coupled", homogeneous=True)


@pytest.mark.parametrize(
    ("months", "season"),
    [([8, 6, 7], (6, 7, 8)), ([1, 2, 12], (12, 1, 2)), ([10, *range(1, 13)], (10, 11, 12, *range(1, 10)))],
)
def test_a_season_starts_at_its_first_month(months, season):
    assert Generator(gauges="x", model="coupled", span="season", months=months).season == season


def test_a_winter_runs_over_new_year_but_not_into_other_years():
    days = np.arange("1999-01-01", "2002-01-01", dtype="datetime64[D]")
    record = DailyRecord(known.stations(1), days[0], days.astype(float)[:, None])
    years, values = record.period([12, 1, 2, 3], [2000])
    assert years == [1999, 2000]
    found = [[str(np.datetime64(int(day), "D")) for day in year[~np.isnan(year)]] for year in values]
    assert [(year[0], year[-1], len(year)) for year in found] == [
        ("2000-01-01", "2000-03-31", 90),
        ("2000-12-01", "2000-12-31", 31),
    ]


def test_each_month_keeps_its_persistence_and_the_weather_carries_over():
    parts = coupled.persistence(0.3, 0.1), coupled.persistence(0.7, 0.4)
    matrix = correlation_of_days(parts, [30, 31], between_months=0.5)
    assert matrix[0, :30] == pytest.approx(parts[0](np.arange(30)), abs=1e-6)
    assert matrix[30, 30:] == pytest.approx(parts[1](np.arange(31)), abs=1e-6)
    assert parts[0](1) < matrix[29, 30] < parts[1](1)
    assert matrix[0, 60] == pytest.approx(0.5 * np.sqrt(0.1 * 0.4), abs=1e-6)
    assert np.linalg.eigvalsh(matrix).min() > 0


def test_a_simulated_season_has_each_months_climate_and_no_break_between_them():
    june = coupled.model(known.stations(5))
    simulator = simulator_for(Season((june, replace(june, month=7, wet_probability=0.6)), (), 0), None, 61)
    scores = simulator.scores(np.random.default_rng(1), 3000)
    depth_mm = simulator.rain(*scores).depth_mm
    for month_mm, chance in (depth_mm[:, :30], 0.35), (depth_mm[:, 30:], 0.6):
        assert (month_mm > 0).mean() == pytest.approx(chance, abs=0.01)
        assert month_mm[month_mm > 0].mean() == pytest.approx(known.AMOUNTS.mean(), rel=0.02)
    weather = june.occurrence(0, 0, 1) - june.occurrence(0, 0, 1000)
    assert np.mean(scores[0][:, 29] * scores[0][:, 30]) == pytest.approx(weather, abs=0.04)


@pytest.mark.parametrize("between_months", [0.1, 0.7])
def test_the_link_between_the_months_years_is_recovered(between_months):
    record = coupled.record(years=1500, count=6, months=(6, 7, 8), between_months=between_months)
    models = [coupled.model(record.stations, month=month) for month in (6, 7, 8)]
    found = fit_between_months(models, record.period((6, 7, 8), record.years)[1])
    assert found == pytest.approx(between_months, abs=0.1)


def test_a_season_takes_the_stations_and_years_of_all_its_months():
    record = coupled.record(years=6, count=7, months=(12, 1))
    is_january = (record.first_day + np.arange(len(record.depth_mm))).astype("datetime64[M]").astype(int) % 12 == 0
    record.depth_mm[is_january, 2] = np.nan
    season = fit_period(record, (12, 1), replace(COUPLED, validate=(1996, 1997)))
    assert [month.years for month in season.models] == [(1991, 1992, 1993, 1994, 1995), (1992, 1993, 1994, 1995)]
    assert "daily sums in a month of the season: S2." in " ".join(diagnose(season, record)[1])
    record.depth_mm[is_january, :3] = np.nan
    with pytest.raises(InputError, match=r"December to January: found 4 stations .* in each month .* shorten"):
        fit_period(record, (12, 1), COUPLED)
