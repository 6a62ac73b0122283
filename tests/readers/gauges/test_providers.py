"""Synthetic files in the shapes that providers ship."""

import csv
import io

import numpy as np
import pytest

import provider_files as files
from gauge_files import at, only_record, read, table_of, write
from provider_files import DAILY_MM, DAYS, RAIN, ghcn_line, lines
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag

HOURLY = {
    "INMET": (files.inmet(), "A999", ("SÃO JOSÉ", -49.25, -25.5)),
    "INMET to 2018": (
        files.inmet("DATA (YYYY-MM-DD);HORA (UTC)", "%Y-%m-%d;%H:%M"),
        "A999",
        ("SÃO JOSÉ", -49.25, -25.5),
    ),
    "INMET's database": (files.inmet_database(), "A999", ("SÃO JOSÉ", -49.25, -25.5)),
    "KNMI": (files.knmi(), "999", ("DE PROEF", 5.18, 52.1)),
    "KNMI with a long title": (files.knmi("H", listed=90), "999", ("DE PROEF", 5.18, 52.1)),
    "USGS": (files.usgs(), "01234567", ("TEST CREEK", np.nan, np.nan)),
    "USGS through R": (files.usgs_from_r(), "01234567", ("01234567", np.nan, np.nan)),
    "Open-Meteo": (files.open_meteo(), "a", ("a", 49.25, 55.75)),
}
DAILY = {
    "KNMI": (files.knmi_daily("RH"), "2021-06-02T00"),
    "KNMI's manual gauges": (files.knmi_daily("RD"), "2021-06-01T08"),
    "GHCN .dly": (files.ghcn_dly(), "2021-06-02T00"),
    "GHCN by station": (files.ghcn_elements(), "2021-06-02T00"),
    "GHCN with a header": (
        files.ghcn_elements("ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"),
        "2021-06-02T00",
    ),
    "GHCN in tenths": (files.ghcn_columns(lambda mm: f"{round(mm * 10):5}"), "2021-06-02T00"),
    "GHCN in mm": (files.ghcn_columns("{:.1f}".format), "2021-06-02T00"),
}


@pytest.mark.parametrize("name", HOURLY)
@pytest.mark.parametrize("config", [{}, {"utc_offset_hours": 7}], ids=["as shipped", "beside files on another clock"])
def test_an_hourly_file_gives_its_rain_in_mm_and_utc(tmp_path, name, config):
    text, station_id, place = HOURLY[name]
    network = read(write(tmp_path / "a.csv", text, "cp1252"), **config)
    record, (station,) = network.records[station_id], network.stations
    np.testing.assert_array_equal(record.start, RAIN.axis.starts)
    np.testing.assert_allclose(record.depth_mm, RAIN.depth_mm, atol=1e-4)
    np.testing.assert_equal((station.name, station.lon, station.lat), place)
    assert len(network.notes) == len(config)


@pytest.mark.parametrize("name", DAILY)
def test_a_daily_file_gives_its_rain_and_its_days(tmp_path, name):
    text, first_end = DAILY[name]
    record = only_record(read(write(tmp_path / "a.txt", text)))
    np.testing.assert_allclose(record.depth_mm, DAILY_MM)
    assert (record.end[0], set(record.minutes)) == (at(first_end), {1440})


def test_an_order_of_ghcn_in_inches_is_converted(tmp_path):
    record = only_record(read(write(tmp_path / "a.csv", files.ghcn_columns(lambda mm: f"{mm / 25.4:.2f}"))))
    np.testing.assert_allclose(record.depth_mm, DAILY_MM, atol=0.127)


def test_open_meteo_with_an_unreadable_title_asks_for_its_clock(tmp_path):
    with pytest.raises(InputError, match="utc_offset_hours"):
        read(write(tmp_path / "a.csv", files.open_meteo().replace("10800,Europe/Moscow", "Europe/Moscow,10800")))


def test_ghcn_flags_and_totals_of_several_days_are_understood(tmp_path):
    blank = "-9999   "
    text = lines(
        ghcn_line("PRCP", ["999  0", "0T 0", "0P 0", "500 G0", blank, blank, blank, "0  0"]),
        ghcn_line("MDPR", [*[blank] * 6, "123  0"]),
        ghcn_line("DAPR", [*[blank] * 6, "3  0"]),
    )
    network = read(write(tmp_path / "a.dly", text), reading_hour=7, utc_offset_hours=-6)
    record = only_record(network)[:6]
    np.testing.assert_array_equal(record.depth_mm, [99.9, 0, 0, np.nan, 12.3, 0])
    assert record.flag.tolist() == [0, Flag.TRACE, Flag.INFERRED_DRY, Flag.IMPOSSIBLE, 0, 0]
    assert table_of(record)[4] == ("2021-06-04T13:00", "2021-06-07T13:00", 12.3)


def test_each_site_of_a_usgs_download_has_its_own_columns(tmp_path):
    network = read(write(tmp_path / "a.rdb", files.usgs() + files.usgs("07654321", "5", temperature_first=True)))
    totals = {key: record.depth_mm.sum() for key, record in network.records.items()}
    assert totals == pytest.approx(dict.fromkeys(["01234567", "07654321"], RAIN.depth_mm.sum()), abs=1e-3)


@pytest.mark.parametrize(
    "text", [files.knmi().replace("   RH,", "   DR,"), files.usgs().replace("_00045", "_00060"), files.ghcn_dly()[:270]]
)
def test_a_providers_file_without_rain_says_so(tmp_path, text):
    with pytest.raises(InputError, match="has no precipitation"):
        read(write(tmp_path / "a.txt", text))


def test_the_configs_units_leave_a_providers_own_alone(tmp_path):
    network = read(write(tmp_path / "a.txt", files.knmi()), units="inches")
    assert only_record(network).depth_mm.sum() == pytest.approx(RAIN.depth_mm.sum())
    assert "`units` is not applied" in network.notes[0]


def aisori_daily(folder, last_field="Количество осадков", flag="0"):
    fields = [(5, "Индекс ВМО"), (4, "Год"), (2, "Месяц"), (2, "День"), (1, "Признак"), ("5,1", last_field)]
    write(folder / "fld77a0.txt", lines(f" {n}  {n} {w:>7}  {name}" for n, (w, name) in enumerate(fields, 1)), "cp1251")
    write(folder / "statlist77.txt", "29999 Новая Ухта             Россия\n", "cp1251")
    write(folder / "wr77.txt", lines(f"29999 {t.year} {t.month:2} {t.day:2} {flag} {mm:5.1f}" for t, mm in DAYS))
    return folder


@pytest.mark.parametrize("flag", ["0", " 0"], ids=["as listed", "a field wider than listed"])
def test_aisoris_days_end_at_the_evening_reading(tmp_path, flag):
    network = read(aisori_daily(tmp_path, flag=flag))
    np.testing.assert_array_equal(only_record(network).depth_mm, DAILY_MM)
    assert (network.stations[0].name, only_record(network).end[0]) == ("Новая Ухта", at("2021-06-01T15"))
    assert "reading_hour" in network.notes[0]


def test_a_stations_own_reading_hour_comes_before_the_configs(tmp_path):
    folder = aisori_daily(tmp_path / "data")
    listed = write(tmp_path / "list.csv", "id,lon,lat,reading_hour\n29999,90,55,12\n")
    assert only_record(read(folder, reading_hour=18)).end[0] == at("2021-06-01T18")
    network = read(folder, listed, reading_hour=18)
    assert only_record(network).end[0] == at("2021-06-01T12")
    assert network.notes == []


def test_an_aisori_export_without_rain_says_so(tmp_path):
    with pytest.raises(InputError, match="has no precipitation column"):
        read(aisori_daily(tmp_path, "Температура"))


RP5 = """# Метеостанция Ухта, Россия, WMO_ID=23606, выборка с 01.06.2017
#
"Местное время в Ухте";"T";"DD";"RRR";"tR"
"14.06.2017 06:00";"1.5";"Ветер, дующий с юга";"6.9";"12";
"13.06.2017 18:00";"1.5";"Штиль";"0.3";"12";
"13.06.2017 06:00";"1.5";"Штиль";"12.0";"12";
"12.06.2017 18:00";"1.5";"Штиль";"Осадков нет";"12";
"""


def saved_again(opened_by, saved_by, **changes):
    """As a spreadsheet does: it pads rows, quotes only what it must, and changes what it takes for dates."""
    rows = [[changes.get(cell, cell) for cell in row] for row in csv.reader(RP5.splitlines(), delimiter=opened_by)]
    text, width = io.StringIO(), max(map(len, rows))
    csv.writer(text, delimiter=saved_by).writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        saved_again(";", ";", **{"6.9": "6,9", "0.3": "0,3"}),
        saved_again(";", ";", **{"6.9": "06.сен", "1.5": "01.май"}),
        saved_again(";", "\t", **{"6.9": "06.09.2024"}),
        saved_again(";", ","),
        saved_again(",", ","),
    ],
    ids=["decimal commas", "depths as dates", "depths as whole dates", "commas", "each row in one cell"],
)
def test_rp5_saved_again_by_a_spreadsheet_gives_the_same_record(tmp_path, text):
    network = read(write(tmp_path / "a.csv", text, "cp1251"), utc_offset_hours=3)
    record = network.records["23606"]
    assert (network.stations[0].name, record.end[0]) == ("Ухта", at("2017-06-12T15"))
    assert record.depth_mm.tolist() == [0, 12, 0.3, 6.9]


def test_ghcn_tenths_that_pandas_saved_with_a_decimal_stay_tenths(tmp_path):
    record = only_record(read(write(tmp_path / "a.csv", files.ghcn_columns(lambda mm: f"{round(10 * mm)}.0"))))
    np.testing.assert_allclose(record.depth_mm, DAILY_MM, atol=0.051)


def test_a_column_of_units_is_applied_and_may_not_be_mixed(tmp_path):
    def table(*units):
        rows = (f"A,2021-06-01 0{hour}:00,0.5,{unit}" for hour, unit in enumerate(units, 1))
        return write(tmp_path / "a.csv", lines("station,time,rain,units", *rows))

    np.testing.assert_allclose(only_record(read(table("in", "in", "in"))).depth_mm, [12.7] * 3)
    with pytest.raises(InputError, match="different units, in and mm"):
        read(table("in", "mm", "in"))


def test_a_wide_tables_total_is_no_gauge(tmp_path):
    path = write(tmp_path / "a.csv", lines("time,A,B,Total", "2021-06-01 01:00,1,2,3", "2021-06-01 02:00,0,1,1"))
    with pytest.raises(InputError, match="'Total' seems to be made from the others"):
        read(path)
    assert list(read(path, columns={"gauges": ["A", "B"]}).records) == ["A", "B"]
