"""Recording gauges: mixed steps, wet rows, single tips, summer time and counters."""

import numpy as np
import pandas as pd
import pytest

from gauge_files import at, only_record, read, table_of, write
from rainfactor.core.errors import InputError
from rainfactor.core.record import as_series, recording_step


def minute_rain(first="2021-06-01", days=20, seed=0):
    """Tips of 0.2 mm, by the UTC end of their minute."""
    rng = np.random.default_rng(seed)
    tips = np.zeros(days * 1440)
    for start in rng.integers(600, len(tips) - 900, days):
        length = rng.integers(20, 300)
        tips[start : start + length] += rng.poisson(rng.exponential(0.3), length)
    return pd.Series(tips * 0.2, pd.date_range(first, periods=len(tips) + 1, freq="min")[1:]).round(1)


def summed(rain, minutes):
    return rain.resample(f"{minutes}min", closed="right", label="right").sum().round(1)


def saved(folder, rain, name="a.csv"):
    return write(folder / name, pd.DataFrame({"rain": rain}).to_csv(index_label="time"))


def assert_has(record, rain, minutes):
    """In each step, and with none missing between the first rain and the last."""
    wanted = summed(rain, minutes)
    wanted = wanted[wanted[wanted > 0].index[1] : wanted[wanted > 0].index[-2]]
    ends = wanted.index.to_numpy("datetime64[m]")
    np.testing.assert_allclose(record.totals(ends - minutes, ends), wanted, atol=1e-6)
    assert np.nansum(record.depth_mm) == pytest.approx(rain.sum())


RAIN = minute_rain()


@pytest.mark.parametrize(("usual", "in_rain"), [(15, 5), (60, 1), (60, 10)])
@pytest.mark.parametrize("zeros_after", [0, 30], ids=["wet rows only", "with zeros"])
def test_a_logger_that_adds_rows_in_rain_loses_none(tmp_path, usual, in_rain, zeros_after):
    fine = summed(RAIN, in_rain)
    rows = fine[(fine.rolling(zeros_after + 1, min_periods=1).max() > 0) | (fine.index.minute % usual == 0)]
    network = read(saved(tmp_path, rows))
    assert_has(only_record(network), RAIN, usual)
    assert not only_record(network).flag.any()
    series = as_series(only_record(network), recording_step(only_record(network)))
    assert np.nansum(series.depth_mm) == pytest.approx(RAIN.sum())


def test_a_log_of_tips_with_a_zero_each_day_is_dry_between_its_rows(tmp_path):
    record = only_record(read(saved(tmp_path, RAIN[(RAIN > 0) | (RAIN.index == RAIN.index.normalize())])))
    assert_has(record, RAIN, 1)


def test_a_row_after_a_gap_still_covers_one_step(tmp_path):
    rows = summed(RAIN, 10).drop(pd.Timestamp("2021-06-05 12:00"))
    assert set(only_record(read(saved(tmp_path, rows))).minutes) == {10}


@pytest.mark.parametrize("wet_only", [False, True])
def test_a_lasting_change_of_step_is_followed(tmp_path, wet_only):
    rain = minute_rain(days=90)
    rows = pd.concat([summed(rain[:"2021-07-15 00:00"], 60), summed(rain["2021-07-15 00:01":], 10)])
    record = only_record(read(saved(tmp_path, rows[rows > 0] if wet_only else rows)))
    assert_has(record, rain, 60)
    assert set(record[record.end < at("2021-07-12")].minutes) == {60}
    assert set(record[record.end > at("2021-07-18")].minutes) == {10}


@pytest.mark.parametrize("dry_cell", ["", "0"])
def test_a_wide_table_of_wet_minutes_is_dry_between_its_rows(tmp_path, dry_cell):
    gauges = pd.DataFrame({"A": RAIN, "B": minute_rain(seed=1)})
    wet = gauges[gauges.any(axis=1)].replace(0, np.nan)
    network = read(write(tmp_path / "a.csv", wet.to_csv(index_label="date", na_rep=dry_cell)))
    for name in gauges:
        assert_has(network.records[name], gauges[name], 1)
    assert "absent_rows" in network.notes[0]


def test_separate_days_on_which_some_gauge_is_always_wet_are_not_wet_rows(tmp_path):
    hours = pd.date_range("2021-06-01", periods=24 * 40, freq="h")
    hours = hours[hours.day % 3 == 0]
    rng = np.random.default_rng(0)
    depths = rng.exponential(2, (len(hours), 40)).round(1) * (rng.random((len(hours), 40)) < 0.25)
    network = read(write(tmp_path / "a.csv", pd.DataFrame(depths, hours).add_prefix("g").to_csv(index_label="time")))
    assert len(network.records["g0"]) == len(hours)


def test_single_tips_add_up_by_their_seconds_or_when_asked(tmp_path):
    counts = (RAIN / 0.2).round().astype(int)
    tips = pd.Series(0.2, RAIN.index.repeat(counts))
    seconds = pd.to_timedelta(tips.groupby(level=0).cumcount().to_numpy() * -2, "s")
    assert_has(only_record(read(saved(tmp_path, tips.set_axis(tips.index + seconds).sort_index()))), RAIN, 1)
    path = saved(tmp_path, tips)
    assert "repeated_times: sum" in read(path).notes[0]
    assert_has(only_record(read(path, repeated_times="sum")), RAIN, 1)


def on_the_clock(rain, zone="Europe/Berlin"):
    return rain.set_axis(rain.index.tz_localize("UTC").tz_convert(zone).tz_localize(None))


ORDERS = {
    "forwards": lambda rows: rows,
    "backwards": lambda rows: rows[::-1],
    "sorted by the clock": lambda rows: rows.sort_index(kind="stable"),
    "twice": lambda rows: pd.concat([rows, rows]),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("storm", [[3, 9, 14, 4], [3, 9, 9, 4]], ids=["differing", "equal"])
@pytest.mark.parametrize("minutes", [60, 20])
def test_the_hour_that_clocks_repeat_keeps_both_its_depths(tmp_path, order, storm, minutes):
    rain = pd.Series(0.0, pd.date_range("2019-10-25", "2019-10-29", freq=f"{minutes}min"))
    rain["2019-10-26 23:00":"2019-10-27 02:59"] = np.repeat(storm, 60 // minutes)
    network = read(saved(tmp_path, ORDERS[order](on_the_clock(rain))), time_zone="Europe/Berlin", units="mm")
    assert (only_record(network).depth_mm.tolist(), network.notes) == (rain.tolist(), [])


def test_a_repeated_hour_without_a_zone_asks_for_one(tmp_path):
    rain = on_the_clock(pd.Series(0.0, pd.date_range("2019-10-25", "2019-10-29", freq="h")))
    assert "set time_zone" in read(saved(tmp_path, rain)).notes[0]


@pytest.mark.parametrize(("spelling", "config"), [("%Y-%m-%d", {}), ("%Y-%m-%d 00:00", {"time_marks": "start"})])
def test_local_days_of_23_and_25_hours_are_kept(tmp_path, spelling, config):
    days = pd.date_range("2019-03-01", "2019-11-01")
    rain = pd.Series(np.arange(len(days)) % 3 * 1.5, days.strftime(spelling))
    record = only_record(read(saved(tmp_path, rain), time_zone="Europe/Berlin", **config))
    assert (record.depth_mm.tolist(), set(record.minutes)) == (rain.tolist(), {23 * 60, 24 * 60, 25 * 60})
    assert (record.start[1:] == record.end[:-1]).all()


STEPS = summed(minute_rain("2021-05-20", 80, seed=2), 10)
STEPS["2021-06-10 00:10"] = STEPS["2021-06-09 00:10":"2021-06-10 00:00"].sum() + 1  # hides the day's restart


def counter(periods):
    return STEPS.groupby(periods).cumsum().round(1)


STARTS = STEPS.index - pd.Timedelta(minutes=10)
COUNTERS = {
    "never": 500 + STEPS.cumsum().round(1),
    "at midnight": counter(STARTS.date),
    "at 09:00": counter((STARTS - pd.Timedelta(hours=9)).date),
    "every month": counter(STARTS.month),
    "when emptied": counter(STARTS > "2021-06-17 11:00"),
}


@pytest.mark.parametrize("restarts", COUNTERS)
def test_a_counter_is_asked_about_and_then_gives_each_steps_rain(tmp_path, restarts):
    path = saved(tmp_path, COUNTERS[restarts])
    with pytest.raises(InputError, match=r"running total.*accumulated: true"):
        read(path)
    assert_has(only_record(read(path, accumulated=True)), STEPS, 10)


def test_a_counter_may_restart_at_a_local_midnight_that_follows_summer_time(tmp_path):
    steps = summed(minute_rain("2021-09-20", 80, seed=4), 10)
    local = on_the_clock(steps)
    totals = local.groupby((local.index - pd.Timedelta(minutes=10)).date).cumsum().round(1)
    assert_has(only_record(read(saved(tmp_path, totals), accumulated=True, time_zone="Europe/Berlin")), steps, 10)


def test_a_counter_keeps_the_rain_of_a_gap_and_ignores_glitches_and_wobble(tmp_path):
    totals = [100, 100, 101, 0, 0, 101, 100.9, 101, 900, 101.2, np.nan, 104, 104]
    rows = pd.Series(totals, pd.date_range("2021-06-01", periods=len(totals), freq="h"))
    found = [
        (start[11:13], end[11:13], mm)
        for start, end, mm in table_of(only_record(read(saved(tmp_path, rows), accumulated=True)))
    ]
    assert [row for row in found if row[2]] == [("01", "02", 1), ("07", "09", 0.2), ("09", "11", 2.8)]


def test_a_counter_that_is_written_only_at_tips_is_dry_between_them(tmp_path):
    record = only_record(read(saved(tmp_path, RAIN.cumsum().round(1)[RAIN > 0]), accumulated=True))
    assert set(record.minutes) == {1}
    assert np.nansum(record.depth_mm) == pytest.approx(RAIN[RAIN > 0][1:].sum())


@pytest.mark.parametrize("minutes", [10, 60, 720])
def test_plain_depths_are_not_taken_for_a_counter_even_when_the_config_says_so(tmp_path, minutes):
    with pytest.raises(InputError, match="no running total"):
        read(saved(tmp_path, summed(STEPS, minutes)), accumulated=True)
