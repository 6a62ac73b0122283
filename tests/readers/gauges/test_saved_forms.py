"""Each way of saving a file gives the record of the clean one."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gauge_files import (
    FOUR_TERMS,
    as_text,
    from_first_to_last_rain,
    hourly_rain,
    only_record,
    read,
    record_of,
    station_rows,
    table_of,
    write,
)
from rainfactor.core.record import Station

TRUTH = record_of(hourly_rain("2020-05-01", 60), FOUR_TERMS)
READINGS = list(zip(TRUTH.end.tolist(), TRUTH.depth_mm.tolist(), strict=True))
LAYOUTS = {
    "station": station_rows(TRUTH, "02759"),
    "long": [["station", "time", "precip_mm"], *(["02759", time, mm] for time, mm in READINGS)],
    "wide": [["time", "02759"], *map(list, READINGS)],
}
ENCODINGS = ["cp866", "cp1251", "koi8-r", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y/%m/%d %H:%M",
    "%d.%m.%Y %H:%M",
    "%d.%m.%y %H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%Y%m%d%H%M",
]


def each_cell(rows, kind, change):
    return [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def decimal_commas(rows):
    return each_cell(rows, float, lambda number: str(number).replace(".", ","))


def serial_numbers(rows):
    epoch = datetime.datetime(1899, 12, 30)
    return each_cell(rows, datetime.datetime, lambda time: round((time - epoch) / datetime.timedelta(1), 6))


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(content)
    return content.getvalue()


FORMS = {
    "commas": lambda rows: as_text(rows, ","),
    "tabs": lambda rows: as_text(rows, "\t"),
    "decimal commas": decimal_commas,
    "quoted decimal commas": lambda rows: as_text(each_cell(decimal_commas(rows), object, '"{}"'.format), ","),
    "upper-case header": lambda rows: [[name.upper() for name in rows[0]], *rows[1:]],
    "stray spaces": lambda rows: each_cell(rows, object, " {} ".format),
    "title": lambda rows: [["Осадки, мм; выгрузка 2021"], [], *rows],
    "units row": lambda rows: [
        rows[0],
        ["mm" if name.lower().startswith("precip") else "" for name in rows[0]],
        *rows[1:],
    ],
    "column order": lambda rows: [row[::-1] for row in rows],
    "empty rows": lambda rows: [[], *rows[:5], [], [""] * len(rows[0]), *rows[5:], []],
    "unsorted": lambda rows: [rows[0], *rows[2::2], *rows[1::2][::-1]],
    "duplicates": lambda rows: rows + rows[3:20],
    "repeated header": lambda rows: [*rows[:9], rows[0], *rows[9:]],
    "trailing delimiter": lambda rows: [rows[0], *([*row, ""] for row in rows[1:])],
    "CRLF": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_text(rows).replace("\n", "\r"),
    "serial numbers": serial_numbers,
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "xlsx": workbook,
    **{name: lambda rows, name=name: as_text(rows).encode(name) for name in ENCODINGS},
}


def assert_is_the_clean_record(network, layout):
    assert list(network.records) == ["02759"]
    assert table_of(only_record(network)) == table_of(from_first_to_last_rain(TRUTH) if layout == "station" else TRUTH)
    if layout == "station":
        assert network.stations == [Station("02759", "Казань", 49.23, 55.73, 116)]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_record(tmp_path, layout, form):
    path = write(tmp_path / "мои данные" / "Казань 1.dat", FORMS[form](LAYOUTS[layout]))
    assert_is_the_clean_record(read(path), layout)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_date_spelling_gives_the_clean_record(tmp_path, spelling):
    rows = each_cell(LAYOUTS["long"], datetime.datetime, lambda time: time.strftime(spelling))
    assert_is_the_clean_record(read(write(tmp_path / "a.csv", rows)), "long")


def test_date_and_clock_may_be_two_columns(tmp_path):
    rows = [["Station", "Date", "Time", "Rain (mm)"], *(["02759", t.date(), t.time(), mm] for t, mm in READINGS)]
    assert_is_the_clean_record(read(write(tmp_path / "a.csv", rows)), "long")


def test_a_station_may_be_split_over_overlapping_files_in_a_zip(tmp_path):
    header, *rows = LAYOUTS["station"]
    with zipfile.ZipFile(tmp_path / "все.zip", "w") as archive:
        archive.writestr("май.csv", as_text([header, *rows[:20]]).encode("cp866"))
        archive.writestr("../июнь.csv", as_text([header, *rows[15:]], ","))
    assert_is_the_clean_record(read(tmp_path / "все.zip"), "station")


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    depths=st.lists(st.none() | st.integers(0, 500).map(lambda tenths: tenths / 10), min_size=3, max_size=80),
    first=st.datetimes(datetime.datetime(1960, 1, 1), datetime.datetime(2040, 1, 1)),
    step_minutes=st.sampled_from([5, 10, 30, 60]),
    offset_hours=st.sampled_from([-5, 0, 3, 5.5]),
    encoding=st.sampled_from(ENCODINGS),
    delimiter=st.sampled_from(";,\t"),
    shuffler=st.randoms(use_true_random=False),
)
def test_any_regular_series_is_read_back(
    tmp_path_factory, depths, first, step_minutes, offset_hours, encoding, delimiter, shuffler
):
    depths = [0.0, *depths]
    step, first = datetime.timedelta(minutes=step_minutes), first.replace(second=0, microsecond=0)
    rows = [["Сыктывкар", first + index * step, "" if mm is None else mm] for index, mm in enumerate(depths)]
    shuffler.shuffle(rows)
    text = as_text([["station", "time", "precip_mm"], *rows], delimiter)
    path = write(tmp_path_factory.mktemp("any") / "a.csv", text, encoding)

    record = read(path, utc_offset_hours=offset_hours, stuck_readings=0).records["Сыктывкар"]

    np.testing.assert_array_equal(record.depth_mm, np.array(depths, float))
    assert (record.minutes == step_minutes).all()
    assert record.end[0] == np.datetime64(first - datetime.timedelta(hours=offset_hours))


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    reports=st.dictionaries(st.integers(0, 800 * 8), st.integers(1, 300), min_size=1, max_size=19),
)
def test_rain_at_any_terms_is_kept_once_in_intervals_that_do_not_overlap(tmp_path_factory, reports):
    times = {datetime.datetime(2019, 12, 20) + datetime.timedelta(hours=3 * term): mm for term, mm in reports.items()}
    rows = [[1, time.year, time.month, time.day, time.hour, mm / 10, "A", 55, 49, 0] for time, mm in times.items()]

    record = only_record(read(write(tmp_path_factory.mktemp("any") / "a.csv", [LAYOUTS["station"][0], *rows])))

    wet = record[record.depth_mm > 0]
    assert dict(zip(wet.end.tolist(), wet.depth_mm, strict=True)) == {time: mm / 10 for time, mm in times.items()}
    assert (record.start[1:] == record.end[:-1]).all()
    assert ((record.minutes > 0) & (record.minutes <= 1440)).all()
