"""Columns, cells and titles that change what a depth means. Each layout gives the right rain, or asks for a key."""

import datetime
import random
import re

import numpy as np
import pytest
import yaml

from gauge_files import at, only_record, read, sources, table_of, write
from provider_files import DAILY_MM, DAYS, HOUR, HOURS, RAIN, ghcn_columns, lines
from rainfactor.checking.gauges import inspect_gauges
from rainfactor.config.gauges import GaugeFormat
from rainfactor.core.errors import InputError
from rainfactor.core.record import Flag

MINUTE, DAY = HOUR / 60, 24 * HOUR


def hourly(header, row):
    return lines(header, (row(time, mm) for time, mm in HOURS))


def daily(header, row):
    return lines(header, (row(time, mm) for time, mm in DAYS))


def unix(time):
    return int(time.replace(tzinfo=datetime.UTC).timestamp())


def by_hours(names, before="date"):
    rows = (f"{t:%Y-%m-%d}," + ",".join(map(str, RAIN.depth_mm[24 * n :][:24])) for n, (t, _) in enumerate(DAYS))
    return lines(",".join([before, *names]), rows)


def with_dry_spells(row):
    """One row for each run of dry hours."""
    rows, since = [], None
    for (time, mm), (_, then) in zip(HOURS, [*HOURS[1:], (None, 1)], strict=True):
        since = since or time - HOUR
        if mm or then:
            rows.append(row(since, time, mm))
            since = None
    return rows


def with_specials(time, mm):
    so_far = [(39, 0.3), (12, 0.8)] * (mm > 0.5)
    return "\n".join(f"X,{time - early * MINUTE},{share * mm:.1f}" for early, share in [*so_far, (0, 1)])


def assert_is_the_rain(record):
    np.testing.assert_allclose(record.totals(RAIN.axis.starts, RAIN.axis.starts + 60), RAIN.depth_mm, atol=1e-4)


def said(path, **config):
    """The record or None, and all messages."""
    try:
        network = read(path, **config)
    except InputError as error:
        return None, str(error).replace(str(path), "")
    return only_record(network), " ".join(network.notes).replace(str(path), "")


METADATA = "".join(f"long_name,{name},text,1\ncomments,{name},words\n" for name in ["time", "rain"] * 40)
HOURLY = {
    "inches after a comma": hourly('time,"Rain, in (S/N: 1, 2)"', lambda t, mm: f"{t},{mm / 25.4}"),
    "inches in each cell": hourly("time,rain", lambda t, mm: f"{t},{mm / 25.4:.6f} in"),
    "inches in the title": hourly("# Units: inches\ntime,rain", lambda t, mm: f"{t},{mm / 25.4}"),
    "tenths in the title": hourly("RR: precipitation in 0.1 mm\ntime,rain", lambda t, mm: f"{t},{mm * 10:.0f}"),
    "a resolution in the title": hourly("Rain gauge, resolution 0.1 mm\ntime,rain", "{},{}".format),
    "tips of a stated size": hourly("time,Tips (0.05 mm)", lambda t, mm: f"{t},{mm * 20:.0f}"),
    "a rate for ten minutes": hourly("time,rain [mm/10min]", lambda t, mm: f"{t},{mm / 6}"),
    "a time beside its date": hourly("year,month,day,obs,rain", lambda t, mm: f"{t:%Y,%m,%d},{t},{mm}"),
    "a time beside a coarser hour": hourly(
        "datetime,year,month,day,hour,rain", lambda t, mm: f"{t},{t:%Y,%m,%d},{t.hour // 6},{mm}"
    ),
    "Unix seconds": hourly("timestamp,rain", lambda t, mm: f"{unix(t)},{mm}"),
    "Unix milliseconds": hourly("epoch,rain", lambda t, mm: f"{unix(t)}000,{mm}"),
    "ten digits that are a date": hourly("time,rain", lambda t, mm: f"{t:%Y%m%d%H},{mm}"),
    "a column of zones": hourly("time,tz,rain", lambda t, mm: f"{t + 2 * HOUR},Europe/Berlin,{mm}"),
    "a column of offsets": hourly("time,timezone,A", lambda t, mm: f"{t + 330 * MINUTE},+05:30,{mm}"),
    "a zone after each time": hourly("time,rain", lambda t, mm: f"{t + 2 * HOUR} CEST,{mm}"),
    "a zone in the header": hourly("Zeit (MEZ);rain", lambda t, mm: f"{t + HOUR};{mm}"),
    "a short year first": hourly("time,rain", lambda t, mm: f"{t:%y-%m-%d %H:%M},{mm}"),
    "a short year last": hourly("time,rain", lambda t, mm: f"{t:%d-%m-%y %H:%M},{mm}"),
    "dry spells in one row": lines("Beginn;Ende;rain", with_dry_spells("{};{};{}".format)),
    "start and end in four columns": lines(
        "start date,start time,end date,end time,rain",
        with_dry_spells("{0:%Y-%m-%d,%H:%M},{1:%Y-%m-%d,%H:%M},{2}".format),
    ),
    "start and end with named months": hourly(
        "start,end,rain", lambda t, mm: f"{t - HOUR:%d %b %Y %R},{t:%d %b %Y %R},{mm}"
    ),
    "two times on one date": hourly("date,from,to,rain", lambda t, mm: f"{t - HOUR:%Y-%m-%d,%H:%M},{t:%H:%M},{mm}"),
    "ends that are the last minute": hourly("from,to,rain", lambda t, mm: f"{t - HOUR},{t - MINUTE},{mm}"),
    "starts that are the first minute": lines(
        "MESS_DATUM_BEGINN;MESS_DATUM_ENDE;rain",
        with_dry_spells(lambda since, t, mm: f"{since + MINUTE:%Y%m%d%H%M};{t:%Y%m%d%H%M};{mm}"),
    ),
    "a total of another span beside the rain": hourly("time,rain,accum_24h", "{},{},3".format),
    "a period in minutes": hourly("time,rain,interval_min", "{},{},60".format),
    "hours as columns": by_hours(f"{hour:02}:00" for hour in range(1, 25)),
    "numbered hours as columns": by_hours(f"H{hour}" for hour in range(1, 25)),
    "ranges as columns": by_hours(f"{hour:02}-{(hour + 1) % 24:02}" for hour in range(24)),
    "rows of another quantity": hourly("time,parameter,value", "{0},air_temp,9.5\n{0},Precipitation,{1}".format),
    "rows of another sensor": hourly("time,temp,rain", lambda t, mm: f"{t - 7 * MINUTE},1{t.hour}.5,\n{t},,{mm}"),
    "a flag beside a gauge": hourly("time,A,A_flag", "{},{},ok".format),
    "metadata that names the columns": hourly(f"{METADATA}data\ntime,rain,a,b,c", "{},{},1,2,3".format),
    "a small table above": hourly("station,date\nA,1990-01-01\n\ntime,temp,rain", "{},9,{}".format),
    "a long title above unknown names": hourly("Hinweis: Text\n" * 90 + "Zeit;Wert [mm]", "{};{}".format),
}


@pytest.mark.parametrize("name", HOURLY)
def test_a_table_gives_its_rain_without_any_key(tmp_path, name):
    record, notes = said(write(tmp_path / "a.csv", HOURLY[name]))
    assert notes == ""
    assert_is_the_rain(record)


# The table, what the message must hold, and the keys that it advises.
ASKED = {
    "tips": (hourly("time,tips", lambda t, mm: f"{t},{mm * 20:.0f}"), "'tips'", "units: 0.05 mm"),
    "tenths": (hourly("time,rain", lambda t, mm: f"{t},{mm * 10:.0f}"), "whole", "units: 0.1 mm"),
    "a resolution": (hourly("time,Rain (0.1 mm)", "{},{}".format), "resolution", "units: mm"),
    "unknown units": (hourly("time,rain,unit", "{},{},pts".format), "'pts'", "units: mm"),
    "local time": (
        hourly("Date/Time (LST),rain", lambda t, mm: f"{t + 3 * HOUR},{mm}"),
        "Europe/Moscow",
        "time_zone: Europe/Moscow",
    ),
    "an unknown zone": (hourly("time,tz,rain", lambda t, mm: f"{t + HOUR},IST,{mm}"), "IST", "utc_offset_hours: 1"),
    "unknown quantities": (
        hourly("time,code2,rain", lambda t, mm: f"{t},7,{t.hour}.5\n{t},8,{mm}"),
        "different values",
        "only_rows: {code2: 8}",
    ),
    "a duration": (
        lines("time,rain,Dauer", with_dry_spells(lambda since, t, mm: f"{t},{mm},{(t - since) / MINUTE}")),
        "'Dauer'",
        "{columns: {hours: Dauer}, length_units: minutes}",
    ),
    "no rain's name": (hourly("id,time,a,b,nied", "7,{},1,2,{}".format), "'nied'", "columns: {precip_mm: nied}"),
    "an id among the columns": (hourly("STATIONS_ID,time,R1", "44,{},{}".format), "'R1'", "columns: {precip_mm: R1}"),
    "rain in another language": (hourly("time,Pluie,x", "{},{},0".format), "'Pluie'", "columns: {precip_mm: Pluie}"),
    "packed cells": (
        hourly("time,rain,other", '{0},"01,{1},9",{1}'.format),
        "'01,0.0,9'",
        "columns: {precip_mm: other}",
    ),
    "row numbers": (
        hourly("index,post,time,rain", lambda t, mm: f"{unix(t)},7,{t},{mm}"),
        "720 stations",
        "columns: {station: post}",
    ),
    "a gauge called Rain": (
        hourly("time,Rain,Ulm", lambda t, mm: f"{t},{mm * 2},{mm}"),
        "Ulm",
        "columns: {gauges: [Ulm]}",
    ),
    "few special reports": (
        hourly("id,time,rain", lambda t, mm: with_specials(t, mm) if mm == RAIN.depth_mm.max() else f"X,{t},{mm}"),
        "so far",
        "accumulated: true",
    ),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_message_names_its_cause_and_its_advice_works(tmp_path, name):
    text, cause, advice = ASKED[name]
    path, config = write(tmp_path / "a.csv", text), yaml.safe_load(advice)
    message = said(path)[1]
    assert cause in message and all(key in message for key in config)
    record, notes = said(path, **config)
    assert not re.search(r"\b[Ss]et (?!accumulated: false)|[Nn]ame ", notes)
    if name == "a duration":
        assert (record.depth_mm.sum(), record.minutes.sum()) == pytest.approx((RAIN.depth_mm.sum(), 30 * 1440))
    else:
        assert_is_the_rain(record)


@pytest.mark.parametrize("config", [{}, {"accumulated": True}])
def test_special_reports_count_once(tmp_path, config):
    assert_is_the_rain(said(write(tmp_path / "a.csv", hourly("id,time,rain", with_specials)), **config)[0])


def test_a_start_and_end_beside_the_stated_date_are_named_and_can_be_stated(tmp_path):
    path = write(tmp_path / "a.csv", daily("tag,from,to,rain", lambda t, mm: f"{t:%F},{t + HOUR},{t + 25 * HOUR},{mm}"))
    assert "columns.start and columns.time" in said(path, columns={"time": "tag"})[1]
    assert said(path, columns={"start": "from", "time": "to"})[0].start[0] == at("2021-06-01T01")


def test_hours_from_zero_start_at_midnight_unless_the_config_says_otherwise(tmp_path):
    path = write(tmp_path / "a.csv", by_hours(f"{hour:02}:00" for hour in range(24)))
    record, notes = said(path)
    assert_is_the_rain(record)
    assert "time_marks: end" in notes
    assert said(path, time_marks="end")[0].end[0] == at("2021-06-01T00:00")


def test_numbered_gauges_are_no_hours(tmp_path):
    assert len(read(write(tmp_path / "a.csv", by_hours(f"G{n}" for n in range(1, 25)))).records) == 24
    path = write(tmp_path / "b.csv", by_hours(map(str, range(1, 25))))
    assert "columns.gauges" in said(path)[1]
    assert len(read(path, columns={"gauges": list(range(1, 25))}).records) == 24


MONTH = ",".join(map(str, DAILY_MM)) + ",-99.9"
MONTH_NAMES = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
GSOD = "STATION,DATE,DEWP,PRCP,PRCP_ATTRIBUTES,FRSHTT"
DAILY = {
    "days as columns": lines("id,year,month," + ",".join(map(str, range(1, 32))), f"7,2021,6,{MONTH}"),
    "days as columns beside their flags": lines(
        "Data," + ",".join(f"Chuva{day:02}{flag}" for flag in ("", "Status") for day in range(1, 32)),
        f"01/06/2021,{MONTH}" + ",1" * 31,
    ),
    "months as columns": daily(f"year,day,{MONTH_NAMES}", lambda t, mm: f"2021,{t.day},,,,,,{mm},,,,,,"),
    "GSOD": daily(GSOD, lambda t, mm: f"1,{t:%F},50,{mm / 25.4},G,0") + "1,2021-07-01,50,99.99, ,0\n",
    "first and last day": daily("start_date,end_date,rain", "{0:%F},{0:%F},{1}".format),
    "first day and the next": daily("from,to,rain", lambda t, mm: f"{t:%F},{t + DAY:%F},{mm}"),
    "a run of fill codes": daily("date,rain", "{:%F},{}".format) + "2021-07-01,99.9\n2021-07-02,99.9\n",
}


@pytest.mark.parametrize("name", DAILY)
def test_a_daily_table_gives_its_days(tmp_path, name):
    record = only_record(read(write(tmp_path / "a.csv", DAILY[name])))
    record = record[~np.isnan(record.depth_mm)]
    np.testing.assert_allclose(record.depth_mm, DAILY_MM, atol=1e-6)
    assert (record.start[0], set(record.minutes)) == (at("2021-06-01"), {1440})


def test_ghcn_in_whole_mm_is_told_from_tenths(tmp_path):
    record, notes = said(write(tmp_path / "a.csv", ghcn_columns(lambda mm: f"{round(mm)}.0")))
    np.testing.assert_allclose(record.depth_mm, DAILY_MM.round())
    assert "Set units" in notes


def five_days(header, *cells):
    return lines(header, (f"2021-06-0{day},{text}" for day, text in enumerate(cells, 1)))


@pytest.mark.parametrize(
    ("text", "config"),
    [
        (five_days("date,rain,Period (days)", "1.5,1", ",", ",", "30,3", "0,"), {}),
        (five_days("date,rain,quality", "1.5,good", ",", ",", "30,accumulated", "0,good"), {}),
        (five_days("Date/Time,Total Precip (mm),Total Precip Flag", "1.5,", "0,C", "0,L", "30,A", ",T"), {}),
        (five_days("date,rain,QRAIN", "1.5,1", "0,5", "0,5", "30,5", "0,1"), {"flags": {1: "good", 5: "accumulated"}}),
        (
            five_days("date,rain,x", "1.5,", ",", ",", "30,*", "0,"),
            {"flags": {"*": "accumulated"}, "columns": {"flag": "x"}},
        ),
    ],
    ids=["a period", "a word", "a provider's letters", "stated codes", "a stated column"],
)
def test_a_total_of_several_days_covers_them(tmp_path, text, config):
    rows = table_of(only_record(read(write(tmp_path / "a.csv", text), **config)))
    assert [(start[8:10], end[8:10], mm) for start, end, mm in rows] == [
        ("01", "02", 1.5),
        ("02", "05", 30),
        ("05", "06", 0),
    ]


def test_an_accumulated_total_without_a_gap_before_it_is_missing(tmp_path):
    record, notes = said(write(tmp_path / "a.csv", five_days("date,rain,flag", "0,", "30,accumulated", "1,")))
    np.testing.assert_array_equal(record.depth_mm, [0, np.nan, 1])
    assert "since when" in notes


@pytest.mark.parametrize("header", ["quality,rain,temp", "rain,temp,quality"])
def test_a_rows_only_flag_holds_for_its_rain_wherever_it_stands(tmp_path, header):
    cells = (header.replace("quality", flag).replace("rain", "1.5").replace("temp", "9") for flag in ("good", "bad"))
    record = only_record(read(write(tmp_path / "a.csv", five_days(f"date,{header}", *cells))))
    np.testing.assert_array_equal(record.depth_mm, [1.5, np.nan])


def test_unknown_codes_are_named_and_can_be_mapped(tmp_path):
    text = five_days("date,temp,temp_qc,rain,rain_qc", "9,3,1.5,0", "9,0,70,3", "9,0,0,0")
    path = write(tmp_path / "a.csv", text)
    record, notes = said(path)
    assert record.depth_mm.tolist() == [1.5, 70, 0] and re.search(r"'rain_qc'.*'3' \(1 rows\).*`flags`", notes)
    record, notes = said(path, flags={0: "good", 3: "missing"})
    np.testing.assert_array_equal(record.depth_mm, [1.5, np.nan, 0])
    assert record.flag[1] == Flag.IMPOSSIBLE and "unknown" not in notes


def test_aisoris_codes_are_those_that_follow_the_rain(tmp_path):
    names = ["Индекс ВМО", "Год", "Месяц", "День", "Температура", "Признак качества", "Количество осадков"]
    names += ["Дополнительная характеристика", "Признак качества"]
    write(tmp_path / "fld1.txt", lines(f" {n} {n} 5 {name}" for n, name in enumerate(names, 1)), "cp1251")
    cells = ["9;1.5;0;0", "0;80;0;9", "0;0;2;0", "0;;9;9", "0;12;1;0"]
    write(tmp_path / "wr1.txt", lines(f"29999;2021;6;{day};9.5;{text}" for day, text in enumerate(cells, 1)))
    record = only_record(read(tmp_path))
    np.testing.assert_array_equal(record.depth_mm, [1.5, np.nan, 0, 12])
    assert record.minutes[-1] == 2 * 1440


@pytest.mark.parametrize("spelling", ["%F", "%F 00:00:00"])
@pytest.mark.parametrize(("marks", "first"), [("start", "2021-06-01T06"), ("end", "2021-05-31T06")])
def test_a_day_starts_or_ends_at_its_reading(tmp_path, spelling, marks, first):
    path = write(tmp_path / "a.csv", daily("date,rain", lambda t, mm: f"{t:{spelling}},{mm}"))
    assert only_record(read(path, reading_hour=6, time_marks=marks)).start[0] == at(first)


@pytest.mark.parametrize(
    ("text", "config", "key"),
    [
        (hourly("time,rain", "{},{}".format), {"reading_hour": 7}, "reading_hour"),
        (hourly("time,rain", "{},{}".format), {"columns": {"precip_mm": "RR"}}, "columns.precip_mm"),
        (hourly("time,rain", "{},{}".format), {"flags": {3: "missing"}}, "flags"),
        (hourly("time,rain", "{},{}".format), {"length_units": "days"}, "length_units"),
        (hourly("time,rain,hours", "{},{},1".format), {"schedule": [3, 15]}, "schedule"),
        (hourly("time_utc,rain", "{},{}".format), {"utc_offset_hours": 3}, "config's clock"),
    ],
)
def test_a_key_that_cannot_be_applied_is_named(tmp_path, text, config, key):
    record, notes = said(write(tmp_path / "a.csv", text), **config)
    assert_is_the_rain(record)
    assert key in notes


def test_files_with_one_column_of_values_are_gauges_of_their_own(tmp_path):
    for name, factor in ("a", 1), ("b", 2):
        for column in "Value", "Hoeveelheid":
            write(tmp_path / column / f"{name}.csv", lines(f"time,{column}", (f"{t},{mm * factor}" for t, mm in HOURS)))
    assert "set columns.precip_mm to 'Hoeveelheid'" in said(tmp_path / "Hoeveelheid")[1]
    for network in read(tmp_path / "Value"), read(tmp_path / "Hoeveelheid", columns={"precip_mm": "Hoeveelheid"}):
        assert_is_the_rain(network.records["a"])
        np.testing.assert_allclose(network.records["b"].depth_mm, 2 * RAIN.depth_mm)


@pytest.mark.parametrize(
    ("header", "row", "elevation_m"),
    [
        ("id,Longitude (x),Latitude (y),elevation", 'a,49.5,55.25,"1,085"', 1085),
        ("id;lon_dd;lat_dd;Elevation [m]", "a;49,5;55,25;1.085", 1085),
        ("id;lon;lat;elevation", "a;49,5;55,25;1,085", 1.085),
        ("id,station_lon,station_lat,Elevation (ft)", "a,49.5,55.25,1000", 304.8),
    ],
)
def test_a_place_is_read_under_any_usual_name(tmp_path, header, row, elevation_m):
    path = write(tmp_path / "a.csv", hourly("time,rain", "{},{}".format))
    (station,) = read(path, write(tmp_path / "list.csv", lines(header, row))).stations
    assert (station.lon, station.lat, station.elevation_m) == pytest.approx((49.5, 55.25, elevation_m))


def test_check_says_who_gave_units_clock_stamp_and_station(tmp_path):
    write(tmp_path / "a.csv", hourly("time,rain", "{},{}".format))
    write(tmp_path / "b.csv", hourly("id,start,end,rain_in", lambda t, mm: f"7,{t - HOUR}Z,{t}Z,{mm / 25.4}"))
    assert inspect_gauges(sources(tmp_path), [], GaugeFormat(utc_offset_hours=3)).understood[1:3] == [
        "a.csv: units: mm (default); clock: UTC+3 (config); stamp: end (default); station: the file's name (default)",
        "b.csv: units: in (file); clock: each time's own zone (file); stamp: start and end (file); "
        "station: column 'id' (file)",
    ]


# Each is a header and its cells; the depths have a title too.
TIMES = [
    ("time", str),
    ("timestamp", unix),
    ("date|hour", "{:%d.%m.%Y|%H}".format),
    ("Year|Month|Day|Date/Time", "{0:%Y|%m|%d}|{0}".format),
    ("time|tz", lambda t: f"{t - 4 * HOUR}|America/New_York"),
    ("Time (UTC+3)", lambda t: f"{t + 3 * HOUR:%y-%m-%d %H:%M}"),
    ("period_start|period_end", lambda t: f"{t - HOUR}|{t}"),
    ("valid", lambda t: f"{t:%Y-%m-%dT%H:%M}Z"),
]
DEPTHS = [
    ("", "rain", str),
    ("", "Precipitation (in)", lambda mm: f"{mm / 25.4:.7f}"),
    ("", "Value [0.1 mm]", lambda mm: f"{mm * 10:.0f}"),
    ("", "prcp", lambda mm: f"{mm / 10:.2f} cm"),
    ("", "rain|unit", lambda mm: f"{mm * 24:.1f}|mm/day"),
    ("Rainfall in inches\n", "rainfall", lambda mm: f"{mm / 25.4:.7f}"),
    ("", "tips", lambda mm: f"{mm * 10:.0f}"),
    ("", "precip", lambda mm: f"{mm * 10:.0f}"),
]
BESIDE = [("station", "7"), ("Temp (°C)", "9.5"), ("quality", "good"), ("interval_minutes", "60")]
TITLES = ["", "Exported by hand\n\n", "station|date\n7|1990-01-01\n\n", METADATA.replace(",", "|")]


@pytest.mark.parametrize("seed", range(100))
def test_any_mixture_of_layouts_gives_the_record_or_names_the_cause(tmp_path, seed):
    choose = random.Random(seed)
    (time_names, time), (title, depth_names, depth) = choose.choice(TIMES), choose.choice(DEPTHS)
    beside = choose.sample(BESIDE, choose.randrange(4))
    order = choose.sample(range(2 + len(beside)), 2 + len(beside))
    rows = [[time_names, depth_names, *(name for name, _ in beside)]]
    rows += [[time(t), depth(mm), *(cell for _, cell in beside)] for t, mm in HOURS[:: choose.choice([1, -1])]]
    text = choose.choice(TITLES) + title + lines("|".join(str(row[at]) for at in order) for row in rows)
    record, message = said(write(tmp_path / "a.csv", text.replace("|", choose.choice(",;\t"))))
    if depth_names in ("tips", "precip") and "Set units" in message:
        assert "tips of a bucket" in message or "values are whole" in message
    elif record is None:
        assert depth_names.startswith(("Value", "tips")) and f"'{depth_names}'" in message and "precip_mm" in message
    else:
        assert_is_the_rain(record)
