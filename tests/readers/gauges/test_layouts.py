import pytest

from gauge_files import only_record, read, table_of, write
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag

FIELDS = """ 1  1       5  Синоптический индекс станции
 2  2       4  Год   по Гринвичу
 3  3       2  Месяц по Гринвичу
 4  4       2  День  по Гринвичу
 5  5       2  Срок  по Гринвичу
 6  6       2  Погода между сроками
 7  7     6,1  Сумма осадков
 8  8     5,1  Температура воздуха
"""
EXPORT = [("1", "3", "7", "1.5"), ("1", "15", "", "0.0"), ("2", "3", "7", ""), ("2", "15", "", "2.5")]


@pytest.mark.parametrize("separator", [" ", ";"])
def test_an_aisori_export_is_read_by_its_field_list(tmp_path, separator):
    rows = [("01234", "2000", " 6", f"{d:>2}", f"{h:>2}", f"{w:>2}", f"{mm:>6}", " 17.0") for d, h, w, mm in EXPORT]
    write(tmp_path / "wr1a1.txt", "".join(separator.join(row) + "\r\n" for row in rows))
    write(tmp_path / "fld1a1.txt", FIELDS, "cp1251")
    write(tmp_path / "statlist1a1.txt", "01234 Ухта\n", "cp1251")
    network = read(tmp_path, utc_offset_hours=3)
    assert (network.stations[0].name, network.set_aside) == ("Ухта", {})
    assert table_of(network.records["01234"]) == [
        ("2000-05-31T15:00", "2000-06-01T03:00", 1.5),
        ("2000-06-01T03:00", "2000-06-01T15:00", 0.0),
        ("2000-06-01T15:00", "2000-06-02T03:00", None),
        ("2000-06-02T03:00", "2000-06-02T15:00", 2.5),
    ]


def test_an_export_without_its_field_list_is_refused(tmp_path):
    with pytest.raises(InputError, match="field list"):
        read(write(tmp_path / "wr1a1.txt", "01234 2000  6  1  3  7    1.5\n"))


def test_rp5_words_are_read_and_overlapping_totals_count_once(tmp_path):
    text = """# Weather station Ukhta, Russia, WMO_ID=23606, selection from 01.06.2017
#
"Local time in Ukhta";"T";"RRR";"tR"
"02.06.2017 18:00";"1";"Trace of precipitation";"12";
"02.06.2017 06:00";"1";"4.0";"12";
"02.06.2017 00:00";"1";"3.0";"6";
"01.06.2017 21:00";"1";"";"";
"01.06.2017 18:00";"1";"No precipitation";"12";
"""
    record = read(write(tmp_path / "a.csv", text), utc_offset_hours=3).records["23606"]
    assert table_of(record) == [
        ("2017-06-01T03:00", "2017-06-01T15:00", 0.0),
        ("2017-06-01T15:00", "2017-06-02T03:00", 4.0),
        ("2017-06-02T03:00", "2017-06-02T15:00", 0.0),
    ]
    assert record.flag[-1] == Flag.TRACE


def test_a_date_alone_is_that_day_unless_a_reading_hour_is_given(tmp_path):
    path = write(tmp_path / "a.csv", "date,A\n2020-05-01,1\n2020-05-02,0\n")
    assert table_of(only_record(read(path)))[0] == ("2020-05-01T00:00", "2020-05-02T00:00", 1)
    morning = read(path, reading_hour=7, utc_offset_hours=-7)
    assert table_of(only_record(morning))[0] == ("2020-04-30T14:00", "2020-05-01T14:00", 1)


def test_times_may_mark_the_start(tmp_path):
    path = write(tmp_path / "a.csv", "time,A\n2020-05-01 00:00,1\n2020-05-01 01:00,0\n")
    assert table_of(only_record(read(path, time_marks="start")))[0] == ("2020-05-01T00:00", "2020-05-01T01:00", 1)


def test_a_time_zone_follows_summer_time(tmp_path):
    path = write(tmp_path / "a.csv", "time,precip_mm,hours\n2005-01-01 06:00,1,12\n2005-07-01 07:00,0,12\n")
    ends = [end for _, end, _ in table_of(only_record(read(path, time_zone="Europe/Moscow")))]
    assert ends == ["2005-01-01T03:00", "2005-07-01T03:00"]


def test_stated_columns_are_used_and_a_mistyped_one_is_named(tmp_path):
    path = write(tmp_path / "a.csv", "post,when,fallen\n7,2020-05-01 01:00,1\n7,2020-05-01 02:00,0\n")
    columns = {"station": "post", "time": "when", "precip_mm": "fallen"}
    assert read(path, columns=columns).records["7"].depth_mm.tolist() == [1, 0]
    with pytest.raises(InputError, match="Did you mean 'fallen'"):
        read(path, columns=columns | {"precip_mm": "falen"})


def test_a_long_table_with_an_unknown_depth_column_is_not_taken_for_a_wide_one(tmp_path):
    with pytest.raises(InputError, match="is the precipitation"):
        read(write(tmp_path / "a.csv", "id,time,inches\n7,2020-05-01 01:00,1\n7,2020-05-01 02:00,0\n"))


@pytest.mark.parametrize(("dashes", "depth_mm"), [(1, None), (8, 0.0)])
def test_dashes_are_dry_only_where_they_are_common(tmp_path, dashes, depth_mm):
    rows = [[f"2020-05-01 {hour:02d}:00", "--" if hour < dashes else hour % 2] for hour in range(12)]
    network = read(write(tmp_path / "a.csv", [["time", "A"], *rows]))
    assert table_of(only_record(network))[0][2] == depth_mm
    assert "'--'" in network.notes[0]


def test_monthly_totals_are_not_taken_for_daily_ones(tmp_path):
    rows = [[f"2020-{month:02d}-01", 50 + month] for month in range(1, 13)]
    with pytest.raises(InputError, match="31 days apart"):
        read(write(tmp_path / "a.csv", [["date", "A"], *rows]))
