import numpy as np
import pytest

from gauge_files import (
    FOUR_TERMS,
    TWO_TERMS,
    at,
    from_first_to_last_rain,
    hourly_rain,
    only_record,
    read,
    record_of,
    station_rows,
    table_of,
    write,
)
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag
from rainfactor.gauges.intervals import joined

EIGHT_TERMS = tuple(range(0, 24, 3))
RAIN = hourly_rain("2001-01-01", 3 * 365, showers_a_day=0.8)


def schedule_of(network):
    (history,) = network.histories.values()
    return history.schedule


def changing(before, after, day):
    first, second = record_of(RAIN, before), record_of(RAIN, after)
    return joined([first[first.end <= at(day)], second[second.end > at(day)]])


def wide(record):
    return [["time", "A"], *([end, "" if mm is None else mm] for _, end, mm in table_of(record))]


@pytest.mark.parametrize("terms", [(5,), TWO_TERMS, (6, 18), (7, 19), FOUR_TERMS, (0, 3, 12, 15), EIGHT_TERMS])
@pytest.mark.parametrize("showers_a_day", [0.06, 0.8], ids=["dry climate", "wet climate"])
def test_wet_rows_alone_give_back_every_reading(tmp_path, terms, showers_a_day):
    truth = record_of(hourly_rain("2001-01-01", 4 * 365, 1, showers_a_day), terms)
    record = only_record(read(write(tmp_path / "a.csv", station_rows(truth))))
    assert table_of(record) == table_of(from_first_to_last_rain(truth))
    assert ((record.flag == Flag.INFERRED_DRY) == (record.depth_mm == 0)).all()


@pytest.mark.parametrize("as_table", [station_rows, wide])
def test_fourteen_separate_days_show_four_terms(tmp_path, as_table):
    truth = record_of(hourly_rain("2023-11-01", 30, 2, showers_a_day=1), FOUR_TERMS)
    days = truth[truth.end.astype("datetime64[D]").astype(int) % 2 == 0][:56]
    network = read(write(tmp_path / "a.csv", as_table(days)))
    assert [label for _, label in schedule_of(network)] == ["03 06 15 18 UTC"]


@pytest.mark.parametrize(
    ("before", "after"),
    [(FOUR_TERMS, TWO_TERMS), (TWO_TERMS, FOUR_TERMS), (TWO_TERMS, (6, 18)), (EIGHT_TERMS, TWO_TERMS)],
)
@pytest.mark.parametrize(("as_table", "within_days"), [(station_rows, 20), (wide, 1)])
def test_a_change_in_mid_year_is_dated(tmp_path, before, after, as_table, within_days):
    network = read(write(tmp_path / "a.csv", as_table(changing(before, after, "2002-07-17"))))
    _, (day, label) = schedule_of(network)
    assert label == " ".join(f"{hour:02d}" for hour in after) + " UTC"
    assert abs(at(day) - at("2002-07-17")) <= np.timedelta64(within_days, "D")


def test_a_gauge_may_become_a_recording_one(tmp_path):
    record = only_record(read(write(tmp_path / "a.csv", wide(changing(TWO_TERMS, range(24), "2002-07-17")))))
    assert set(record[record.end < at("2002-07-17")].minutes) == {720}
    assert set(record[record.end > at("2002-07-17T01:00")].minutes) == {60}


@pytest.mark.parametrize("filler", [0.0, ""])
def test_zeros_or_blanks_at_unread_terms_are_no_readings(tmp_path, filler):
    truth = record_of(RAIN, TWO_TERMS)
    unread = [[end, filler] for end in record_of(RAIN, (0, 6, 9, 12, 18, 21)).end]
    assert table_of(only_record(read(write(tmp_path / "a.csv", wide(truth) + unread)))) == table_of(truth)


def test_a_stray_report_splits_its_interval(tmp_path):
    rows = station_rows(record_of(RAIN, TWO_TERMS))
    rows.append(["27595", 2002, 3, 5, 6, 4.2, *rows[1][6:]])
    day = only_record(read(write(tmp_path / "a.csv", rows))).within(at("2002-03-05T03"), at("2002-03-05T15"))
    assert (day.minutes.tolist(), day.depth_mm[0], day.flag[0]) == ([180, 540], 4.2, Flag.OFF_SCHEDULE)


def test_later_years_do_not_change_earlier_ones(tmp_path):
    def until_2003(record):
        found = only_record(read(write(tmp_path / "a.csv", station_rows(record))))
        return table_of(found[found.end <= at("2003-01-01")])

    assert until_2003(record_of(RAIN, TWO_TERMS)) == until_2003(changing(TWO_TERMS, EIGHT_TERMS, "2003-01-01"))


def test_a_stated_schedule_holds_for_its_station_and_days(tmp_path):
    path = write(tmp_path / "a.csv", station_rows(record_of(RAIN, TWO_TERMS)))
    stated = {"station": 27595, "from": "2002-01-01", "to": "2002-12-31", "hours": [3, 6, 15, 18]}
    assert schedule_of(read(path, schedule=[stated]))[1:] == [
        ("2002-01-01", "03 06 15 18 UTC"),
        ("2003-01-01", "03 15 UTC"),
    ]
    assert set(only_record(read(path, schedule=list(EIGHT_TERMS))).minutes) == {180}
    with pytest.raises(InputError, match="off its schedule"):
        read(path, schedule=[6, 18])


def test_absent_rows_are_missing_where_a_file_lists_its_dry_readings(tmp_path):
    truth = record_of(RAIN, TWO_TERMS)
    kept = truth[(truth.end < at("2002-05-01")) | (truth.end > at("2002-05-10"))]
    rows = [
        [1, end.year, end.month, end.day, end.hour, mm]
        for end, mm in zip(kept.end.tolist(), kept.depth_mm, strict=True)
    ]
    path = write(tmp_path / "a.csv", [station_rows(truth)[0][:6], *rows])
    assert table_of(only_record(read(path))) == table_of(kept)
    assert len(only_record(read(path, absent_rows="dry"))) == len(truth)


def test_a_long_table_without_any_zero_is_taken_as_wet_rows_and_says_so(tmp_path):
    truth = record_of(RAIN, TWO_TERMS)
    network = read(write(tmp_path / "a.csv", [["time", "precip_mm"], *wide(truth[truth.depth_mm > 0])[1:]]))
    assert table_of(only_record(network)) == table_of(from_first_to_last_rain(truth))
    assert "absent_rows" in network.notes[0]


def test_a_silence_of_a_year_is_never_dry(tmp_path):
    truth = record_of(RAIN, TWO_TERMS)
    rows = station_rows(truth[(truth.end < at("2002-01-01")) | (truth.end > at("2003-01-01"))])
    year = only_record(read(write(tmp_path / "a.csv", rows))).within(at("2002-01-01"), at("2003-01-01"))
    assert len(year) == 729
    assert np.isnan(year.depth_mm).all()
