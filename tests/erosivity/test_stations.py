import numpy as np
import pytest

from rainfactor.config.erosivity import Erosivity
from rainfactor.config.periods import Periods
from rainfactor.core.record import GaugeRecord, Station
from rainfactor.core.timeline import Series, TimeAxis, year_of, year_start
from rainfactor.erosivity.stations import station_erosivity
from rainfactor.erosivity.storms import find_storms
from synthetic import consecutive, read_at, showers

RAIN = showers([2001, 2002, 2003], shape=(0.1, 1.2, 0.2))
HOURLY, TWICE = read_at(RAIN, range(24)), read_at(RAIN, (3, 15))
TRUE = find_storms(RAIN, Erosivity())


def network(*records, celsius=None, mean=None, train=None, lon=49.0, **settings):
    stations = [Station(str(n), f"No {n}", lon + n / 10, 55) for n in range(len(records))]
    daily = None if celsius is None else Series(TimeAxis(year_start(2001), 1440, 1095), np.full(1095, celsius))
    return station_erosivity(
        stations, lambda n: records[int(n)], lambda _: daily, Erosivity(**settings), Periods(mean=mean, train=train)
    )


def joined(*records):
    return GaugeRecord(*(np.concatenate(columns) for columns in zip(*(vars(r).values() for r in records), strict=True)))


def test_a_recorder_is_measured_by_year_and_month_without_the_products_factor():
    result = network(HOURLY, time_step_factor=2, mean=(2002, 2003))
    years, true_r = result.years, np.bincount(year_of(TRUE.start) - 2001, TRUE.ei30)
    assert list(years)[:6] == ["station", "year", "r_factor", "source", "step_minutes", "data_share"]
    assert (set(years.source), set(years.step_minutes), years.complete.all()) == ({"measured"}, {60}, True)
    assert years.r_factor.tolist() == pytest.approx(true_r, rel=1e-4)
    assert years.r_factor_30min.tolist() == pytest.approx(1.56 * true_r, rel=1e-4)
    july = TRUE.start.astype("datetime64[M]") == np.datetime64("2002-07")
    assert years.r_07[1] == pytest.approx(TRUE.ei30[july].sum(), rel=1e-4) and july.any()
    assert result.means.loc[0, ["years", "r_factor"]].tolist() == pytest.approx([2, true_r[1:].mean()], rel=1e-4)


def test_a_finer_recorder_gives_its_30_minute_r_itself():
    depth_mm = np.zeros(6 * 24 * 30)
    depth_mm[602:604] = 10  # astride a half hour of the clock
    gauge = consecutive("2001-06-01T00:00", [1] * len(depth_mm), depth_mm)
    edges = gauge.start[0] + np.arange(len(depth_mm) + 1) * np.timedelta64(10, "m")
    row = network(GaugeRecord(edges[:-1], edges[1:], depth_mm, gauge.flag)).years.iloc[0]
    assert (row.step_minutes, row.complete) == (10, False)
    assert (row.r_factor, row.r_factor_30min) == pytest.approx((20 * 0.279605 * 40, 20 * 0.213187 * 20), rel=1e-4)


def test_a_recorder_nearby_corrects_the_estimate_and_narrows_its_error():
    alone, beside = network(TWICE, celsius=8), network(TWICE, HOURLY, celsius=8)
    errors = [result.years.query("station == '0'").r_factor.sum() / TRUE.ei30.sum() - 1 for result in (alone, beside)]
    assert set(alone.years.source) == {"estimated"}
    assert errors[0] < -0.3 and abs(errors[1]) < 0.1
    assert beside.means.peaks_error[0] < 0.75 * alone.means.peaks_error[0]


@pytest.mark.parametrize("definition", ["handbook", "rusle2"])
def test_estimates_follow_the_definition(definition):
    def sums(**settings):
        return network(TWICE, HOURLY, celsius=15, **settings).years.groupby("source").r_factor.sum()

    ratios = sums(definition=definition) / sums()
    assert ratios.estimated > 1 and ratios.estimated == pytest.approx(ratios.measured, rel=0.08)


def test_each_year_goes_by_its_own_schedule():
    eras = [
        read_at(RAIN, hours).within(year_start(y), year_start(y + 1)) for y, hours in ((2001, [0]), (2002, [0, 12]))
    ]
    result = network(joined(*eras, HOURLY.within(year_start(2003), year_start(2004))))
    assert result.years.source.tolist() == ["estimated", "estimated", "measured"]
    assert result.years.data_share.tolist() == [1, 1, 1] and result.years.r_factor.min() > 0
    assert result.means.source[0] == "estimated"


def test_snow_is_left_out_and_its_presence_is_said():
    assert network(TWICE, HOURLY, celsius=-5).years.r_factor.tolist() == [0] * 6
    assert "snowfall counts as rain" in network(TWICE).notes[0]
    assert not network(TWICE, celsius=9).notes


def test_a_missing_summer_month_is_not_taken_for_a_dry_one():
    gap = (TWICE.end > np.datetime64("2002-07-01")) & (TWICE.end < np.datetime64("2002-07-19"))
    result = network(TWICE[~gap])
    assert result.years.complete.tolist() == [True, False, True]
    assert result.years.data_share[1] == pytest.approx(347 / 365) and result.means.years[0] == 2


def test_a_year_whose_rain_lies_in_unusable_reports_is_not_complete():
    gauge = consecutive("2001-01-01T00:00", [12] * 20 + [72] + [12] * 704, [5] * 20 + [300] + [0] * 704)
    row = network(gauge).years.iloc[0]
    assert (row.data_share > 0.99, row.erosive_share, row.complete) == (True, 0.25, False)


def test_monthly_totals_and_unknown_places_give_no_r_and_no_error():
    result = network(consecutive("2001-01-01T00:00", [720] * 12, [50] * 12), lon=np.nan)
    assert result.years.empty and np.isnan(result.means.r_factor[0])
    assert "Stations without R" in result.notes[0]
    assert network(TWICE, TWICE, lon=np.nan).years.r_factor.min() > 0


@pytest.mark.parametrize("settings", [{}, {"definition": "rusle2"}])
def test_with_fixed_training_years_a_later_recorder_moves_no_earlier_estimate(settings):
    edge = year_start(2003)
    short, later = TWICE[TWICE.end <= edge], HOURLY[HOURLY.start >= edge]

    def early_r(*records, train):
        result = network(*records, train=train, **settings)
        return result.years.query("station == '0' and year == 2001").r_factor_30min.item(), result.notes

    before, (after, notes) = early_r(short, train=(2001, 2002))[0], early_r(TWICE, later, train=(2001, 2002))
    assert after == pytest.approx(before, rel=1e-12)
    assert any("The recorders 1 have no year in periods.train" in note for note in notes)
    assert early_r(TWICE, later, train=None)[0] > 1.05 * before
