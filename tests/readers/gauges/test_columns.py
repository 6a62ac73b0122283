"""Tables of no known provider: what their headers say, and what the config's keys add."""

import numpy as np
import pytest

from gauge_files import only_record, read, write
from provider_files import HOUR, HOURS, RAIN, lines
from rainfactor.core.errors import InputError

TEMPERATURE = (12 + 6 * np.sin(np.arange(len(HOURS)) * np.pi / 12)).round(1)


def table(header, row):
    return lines(header, (row(time, mm) for time, mm in HOURS))


def in_units(name, per_mm):
    return table(f"time,{name}", lambda t, mm: f"{t},{mm * per_mm:.7f}")


TABLES = {
    "inches in brackets": (in_units("Rain (inch)", 1 / 25.4), {}),
    "inches as a suffix": (in_units("precip_in", 1 / 25.4), {}),
    "tenths": (in_units("Precipitation [0.1 mm]", 10), {}),
    "a wide table in inches": (in_units("A (in)", 1 / 25.4), {}),
    "stated inches": (in_units("rain", 1 / 25.4), {"units": "inch"}),
    "stated against the header": (in_units("precip_mm", 0.1), {"units": "cm"}),
    "a rate": (in_units("rain", 24), {"units": "mm/day"}),
    "a logger's rows of units": (
        table(
            '"TOA5","CR1000"\n"TIMESTAMP","RECORD","Rain_Tot"\n"TS","RN","inch"\n"","","Tot"',
            lambda t, mm: f'"{t}",7,{mm / 25.4}',
        ),
        {"columns": {"precip_mm": "Rain_Tot"}},
    ),
    "a stated hour": (
        table("Tag;Std;N", lambda t, mm: f"{t:%d.%m.%Y;%H};{mm}"),
        {"columns": {"time": "Tag", "hour": "Std", "precip_mm": "N"}},
    ),
    "hours without their zeros": (table("date,hhmm,rain", lambda t, mm: f"{t:%Y%m%d},{t.hour * 100},{mm}"), {}),
    "five stated columns": (
        table("a,m,j,h,mn,rr", lambda t, mm: f"{t:%Y,%m,%d,%H,%M},{mm}"),
        {"columns": {"year": "a", "month": "m", "day": "j", "hour": "h", "minute": "mn", "precip_mm": "rr"}},
    ),
    "a title that looks like a header": (
        table("date,made by\n2021-07-01,x\nwhen,rain", "{},{}".format),
        {"header_line": 3},
    ),
    "no header": (
        lines(f"{t:%Y %m %d %H} 12.5 {mm}" for t, mm in HOURS),
        {"header_line": 0, "columns": {"year": 1, "month": 2, "day": 3, "hour": 4, "precip_mm": 6}},
    ),
    "spaces": (table("station year month day hour precip_mm", lambda t, mm: f"7 {t:%Y %m %d %H} {mm:6}"), {}),
    "spaces, and a time of two words": (table("Rain by date and time\n\ntime   A", "{}   {}".format), {}),
    "spaces and decimal commas": (table("# date time rain", lambda t, mm: f"{t} {mm}".replace(".", ",")), {}),
    "spaces with empty cells": (
        table("date hour wind rain", lambda t, mm: f"{t:%Y-%m-%d %H} {'5' * (t.hour % 2):>3} {mm:5}"),
        {},
    ),
    "two tables with their columns changed": (
        lines(
            "time,rain,t",
            (f"{t},{mm},9" for t, mm in HOURS[:99]),
            "time,t,rain",
            (f"{t},9,{mm}" for t, mm in HOURS[99:]),
        ),
        {},
    ),
    "UTC beside local time": (table("time,time_utc,rain", lambda t, mm: f"{t + 3 * HOUR},{t},{mm}"), {}),
    "an offset in the header": (table("Time (UTC+3),rain", lambda t, mm: f"{t + 3 * HOUR},{mm}"), {}),
    "an offset in the header and the config": (
        table('"Date Time, GMT-05:00",rain', lambda t, mm: f"{t - 5 * HOUR},{mm}"),
        {"utc_offset_hours": -5},
    ),
    "start and end": (table("start,end,rain", lambda t, mm: f"{t - HOUR},{t},{mm}"), {}),
    "a stated start": (table("from,to,rain", lambda t, mm: f"{t - HOUR},{t},{mm}"), {"time_marks": "start"}),
    "units after an unusual name of rain": (in_units("hourly_rain_inches", 1 / 25.4), {}),
    "weather beside the rain": (table("time,temp (°C),Rainfall (mm),wind", lambda t, mm: f"{t},9,{mm},3"), {}),
    "stated gauges": (table("time,temp,Upper", lambda t, mm: f"{t},9,{mm}"), {"columns": {"gauges": ["Upper"]}}),
    "a place named like weather": (in_units("Wind River", 1), {}),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_its_rain(tmp_path, name):
    text, config = TABLES[name]
    record = only_record(read(write(tmp_path / "a.txt", text), **config))
    np.testing.assert_array_equal(record.start, RAIN.axis.starts)
    np.testing.assert_allclose(record.depth_mm, RAIN.depth_mm, atol=1e-4)


@pytest.mark.parametrize("name", ["temperature_2m", "RH (%)", "AirTC_Avg", "Wind speed", "Температура воздуха", "v1"])
def test_weather_columns_are_never_stations_and_the_remedy_works(tmp_path, name):
    rows = (f"{t},{value},{mm}" for (t, mm), value in zip(HOURS, TEMPERATURE, strict=True))
    path = write(tmp_path / "a.csv", lines(f"time,{name},fallen", rows))
    with pytest.raises(InputError, match=rf"column '{name[:2]}.*columns\.precip_mm"):
        read(path)
    assert read(path, columns={"precip_mm": "fallen"}).records.keys() == {"a"}


@pytest.mark.parametrize(
    ("text", "key", "remedy"),
    [
        (table("start_time,rain", lambda t, mm: f"{t - HOUR},{mm}"), "time_marks: start", {"time_marks": "start"}),
        (in_units("Rain (mm*10)", 10), "'Rain (mm*10)' are not known", {"units": "0.1 mm"}),
    ],
    ids=["start", "scale"],
)
def test_a_header_that_hints_at_another_meaning_earns_a_note_whose_remedy_works(tmp_path, text, key, remedy):
    path = write(tmp_path / "a.csv", text)
    assert any(key in note for note in read(path).notes)
    mended = read(path, **remedy)
    assert not any(key in note for note in mended.notes)
    np.testing.assert_array_equal(only_record(mended).start, RAIN.axis.starts)
    np.testing.assert_allclose(only_record(mended).depth_mm, RAIN.depth_mm, atol=1e-4)


def test_an_unknown_hour_column_is_asked_for(tmp_path):
    path = write(tmp_path / "a.csv", lines("date,uur,rain", (f"{t:%Y-%m-%d,%H},{mm}" for t, mm in HOURS[:200])))
    with pytest.raises(InputError, match=r"columns\.hour"):
        read(path)
    assert only_record(read(path, columns={"hour": "uur"})).depth_mm.tolist() == RAIN.depth_mm[:200].tolist()


def test_a_short_row_between_uneven_spaces_is_refused(tmp_path):
    text = "date wind rain\n2021-06-01 12 0.5\n2021-06-02 3 11.5\n2021-06-03 7\n"
    with pytest.raises(InputError, match="line 4: the row has 2 cells"):
        read(write(tmp_path / "a.txt", text))
