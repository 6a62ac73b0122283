"""Text tables as people save them: the delimiter and the header are recognised, and every cell stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rainfactor.core.errors import InputError
from rainfactor.readers.decoding import read_utf8
from rainfactor.readers.sources import Source

MAX_ROWS = 50_000_000
MAX_COLUMNS = 50_000
HEAD_LINES = 60
DELIMITERS = ("\t", ";", ",", "|")
# Thousands are told from decimals only by a space, or by a second sign after them.
GROUPED = re.compile(r"[+-]?\d{1,3}(( \d{3})+([.,]\d+)?|(,\d{3})+\.\d+|(\.\d{3})+,\d+)")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def key_of(name: str) -> str:
    """A column name without case, spaces and punctuation: `Precip (mm)` and `precip_mm` are one."""
    return re.sub(r"[\W_]+", "", name).casefold()


def number_of(text: str) -> float:
    """With a decimal point or comma; NaN for anything else."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if GROUPED.fullmatch(text):
        text = text.replace(text.lstrip("+-0123456789")[0], "")
    text = text.replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else np.nan


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct texts, stripped, and each cell's index among them: parse the few, then index."""
    coded = cells.dictionary_encode()
    return [text.strip() for text in coded.dictionary.to_pylist()], np.from_dlpack(coded.indices)


def numbers(cells: pa.Array) -> np.ndarray:
    """NaN where a cell is not a number."""
    try:
        return np.from_dlpack(cells.cast(pa.float64())).copy()
    except pa.ArrowInvalid:
        texts, index = distinct(cells)
        return np.array([number_of(text) for text in texts], float)[index]


@dataclass(frozen=True)
class Table:
    """`title` is the text above the header, and `lines` each row's line in the file."""

    source: Source
    title: str
    names: list[str]
    columns: list[pa.Array]
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(name) for name in self.names]

    def find(self, *names: str) -> pa.Array | None:
        """The column with the first of these names that the header has."""
        keys = self.keys
        for key in map(key_of, names):
            if keys.count(key) > 1:
                name = self.names[keys.index(key)]
                raise InputError(self.source, f"two columns are called '{name}'", "Rename or delete one.")
            if key in keys:
                return self.columns[keys.index(key)]
        return None

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}"


def read_table(
    source: Source, is_header: Callable[[list[str]], bool] | None = None, encoding: str | None = None
) -> Table:
    """`is_header` is given a line's cells as `key_of` spells them. Without a match, the table's shape decides."""
    return parse_table(source, read_utf8(source, encoding), is_header)


def parse_table(source: Source, text: bytes, is_header: Callable[[list[str]], bool] | None = None) -> Table:
    """`read_table` for text from `read_utf8`. Empty rows and repeats of the header are dropped."""
    head = _head(text)
    if not text or text.isspace():
        raise InputError(source, "the file is empty", "Restore it, or leave it out.")
    header, delimiter = _find_header(head, is_header)
    names = [name.strip() for name in _split(head[header], delimiter)]
    body = memoryview(text)[sum(len(line.encode()) + 1 for line in head[: header + 1]) :]
    if len(names) > MAX_COLUMNS or (len(text) > MAX_ROWS and text.count(b"\n") > MAX_ROWS):
        problem = f"the table is beyond the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns"
        raise InputError(source, problem, "Split it by station or by year.")
    try:
        columns = _even_columns(body, delimiter, len(names))
    except pa.ArrowInvalid:
        columns = _ragged_columns(source, body, delimiter, len(names), header + 2)
    lines = np.arange(len(columns[0])) + header + 2
    return _without_filler(Table(source, "\n".join(head[:header]), names, columns, lines))


def text_column(cells: Iterable[str]) -> pa.Array:
    return pa.array(cells, pa.string())


def _head(text: bytes) -> list[str]:
    stream = io.BytesIO(text)
    return [stream.readline().decode().removesuffix("\n") for _ in range(HEAD_LINES)]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _find_header(head: Sequence[str], is_header: Callable[[list[str]], bool] | None) -> tuple[int, str]:
    """The first line that is known as a header, or else the last line of words above the first of numbers."""
    words: tuple[int, str] | None = None
    first_numbers: tuple[int, str] | None = None
    for index, line in enumerate(head):
        # A comma may be a decimal sign or part of a name, so it counts for less.
        delimiter = max(DELIMITERS, key=lambda mark: (len(_split(line, mark)) - 1) / (3 if mark == "," else 1))
        cells = [cell for cell in _split(line, delimiter) if cell.strip()]
        if len(cells) < 2:
            continue
        if is_header and is_header([key_of(cell) for cell in cells]):
            return index, delimiter
        if first_numbers is None and not line.startswith("#"):
            if cells[0].strip()[0].isdigit() or (words and not np.isnan(number_of(cells[-1]))):
                first_numbers = index, delimiter
            else:
                words = index, delimiter
    return words or first_numbers or (next((index for index, line in enumerate(head) if line.strip()), 0), ",")


def _even_columns(body: memoryview, delimiter: str, width: int) -> list[pa.Array]:
    names = [str(index) for index in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(pa.py_buffer(body)),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def _ragged_columns(source: Source, body: memoryview, delimiter: str, width: int, first_line: int) -> list[pa.Array]:
    """Short rows are padded. A longer one would shift its values into other columns, so it is an error."""
    rows = []
    for number, line in enumerate(bytes(body).decode().split("\n"), start=first_line):
        cells = [] if line.startswith("#") else _split(line, delimiter)
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{source}, line {number}",
                f"the row has {len(cells)} cells, and the header {width}",
                "Correct the row. With decimal commas, separate the cells with semicolons.",
            )
        rows.append(cells[:width] + [""] * (width - len(cells)))
    return [text_column(column) for column in zip(*rows, strict=True)]


def _without_filler(table: Table) -> Table:
    texts, index = distinct(table.columns[0])
    empty = np.array([not text for text in texts], bool)[index]
    for column in table.columns[1:]:
        if not empty.any():
            break
        empty &= np.from_dlpack(pc.utf8_length(pc.utf8_trim_whitespace(column))) == 0
    repeats = [bool(text) and (text.lstrip("\ufeff") == table.names[0] or text[0] == "#") for text in texts]
    filler = empty | np.array(repeats, bool)[index]
    if not filler.any():
        return table
    kept = np.flatnonzero(~filler)
    rows = pa.Array.from_buffers(pa.int64(), len(kept), [None, pa.py_buffer(kept)])  # pa.array would import pandas
    return Table(
        table.source, table.title, table.names, [cells.take(rows) for cells in table.columns], table.lines[kept]
    )
