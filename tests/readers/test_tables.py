import gzip

import numpy as np
import pytest

from gauge_files import write
from rainfactor.core.errors import InputError
from rainfactor.readers import sources, tables
from rainfactor.readers.sources import Source
from rainfactor.readers.tables import numbers, read_table


def table_in(folder, content, encoding="utf-8"):
    return read_table(Source(str(write(folder / "a.csv", content, encoding))))


def test_rows_keep_their_line_numbers(tmp_path):
    table = table_in(tmp_path, "A title\n\nid;Depth (mm)\n007;1,5\n\n;\n008;x\n")
    assert table.find("id").to_pylist() == ["007", "008"]
    np.testing.assert_array_equal(numbers(table.find("depth_mm")), [1.5, np.nan])
    assert table.place(1).endswith("a.csv, line 7")


@pytest.mark.parametrize("encoding", ["cp866", "cp1251"])
@pytest.mark.parametrize("name", ["Уфа", "Казань", "МОСКВА", "Йошкар-Ола", "Тверь", "Орёл", "Ершов", "Курск"])
def test_russian_code_pages_are_told_apart(tmp_path, name, encoding):
    assert table_in(tmp_path, f"id;name\n1;{name}\n", encoding).find("name").to_pylist() == [name]


def test_western_accents_are_not_taken_for_russian(tmp_path):
    assert table_in(tmp_path, "id;name\n1;São Gonçalo\n", "cp1252").find("name").to_pylist() == ["São Gonçalo"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,mm\n2020-01-01,1\n2020-01-02,1,5\n", "line 3: the row has 3 cells"),
        (gzip.compress(b"time,mm\n" * 999, mtime=0)[:-9], "cannot be read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0" + bytes(range(1, 250)), "not a text table"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
        ("\n \n", "empty"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table_in(tmp_path, content)


@pytest.mark.parametrize(
    ("module", "limit"), [(sources, "MAX_TEXT_BYTES"), (tables, "MAX_ROWS"), (tables, "MAX_COLUMNS")]
)
def test_a_table_beyond_a_limit_is_refused(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="limit"):
        table_in(tmp_path, gzip.compress(b"a,b,c\n" + b"1,2,3\n" * 5))
