"""Text tables as people save them: the delimiter and the header are recognised, and every cell stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rainfactor.core.errors import InputError
from rainfactor.readers.sources import Source, read_utf8

# Thousands are told from decimals only by a space, or by a second sign after them.
GROUPED = re.compile(r"[+-]?\d{1,3}(( \d{3})+([.,]\d+)?|(,\d{3})+\.\d+|(\.\d{3})+,\d+)")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)

# A title may list hundreds of stations. A header of unknown names is looked for only near the top.
TITLE_LINES, TITLE_BYTES, NEAR_THE_TOP_LINES = 2000, 1 << 18, 60
DELIMITERS = ("\t", ";", ",", "|")
SPACES = " "
SPACED_CELL = re.compile(r'"[^"]*"|\S+')
SPACED_CELL_OR_TIME = re.compile(r'"[^"]*"|\d\S*[./-]\S+ +\d{1,2}:\d\d\S*(?: [AaPp][Mm]\b)?|\S+')

# Is given a line's cells as `key_of` spells them.
HeaderTest = Callable[[list[str]], bool]

MAX_ROWS = 50_000_000
MAX_COLUMNS = 50_000
COLUMNS_LISTED = 150
# So many rows under a header make it that of the data, and not that of a small table in the title.
SURE_FROM_ROWS, FEWEST_ROWS_BY_SHAPE = 60, 5
# Under a header may stand rows of units, of a logger's processing, or of USGS's field widths.
MOST_SUBHEADINGS = 2
VALUE = re.compile(r"[+-]?\d[\d.,:/ TZ+-]*( ?[AP]M)?|\d\d?[ -]\w{3}[ -]\d\d.*")


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """A column name without case, spaces and punctuation: `Precip (mm)` and `precip_mm` are one."""
    return re.sub(r"[\W_]+", "", name).casefold()


@lru_cache(maxsize=1 << 14)
def number_of(text: str) -> float:
    """With a decimal point or comma; NaN for anything else."""
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if GROUPED.fullmatch(text):
        text = text.replace(text.lstrip("+-0123456789")[0], "")
    text = text.replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else np.nan


def _find_header(
    source: Source, text: bytes, is_header: HeaderTest | None, header_line: int | None
) -> tuple[list[str] | None, str]:
    """The lines above the header, or None if there is no header, and the delimiter."""
    head = _first_lines(text, header_line or 0)
    if found := _header_above_most_rows(head, is_header, by_shape=header_line is None):
        return head[: found[0]], found[1]
    if header_line == 0:
        line = next(line for line in head if line.strip())
        return None, _delimiter_of(line) if re.search(r"[\t;|]|,.*,|\D,|,\D|^\S+( \d\d?:\S+)?$", line) else SPACES
    if header_line:
        if header_line > len(head) or not (line := head[header_line - 1]).strip():
            raise InputError(source, f"line {header_line} is empty, so it is no header", "Correct header_line.")
        return head[: header_line - 1], _delimiter_of(line) if re.search(r"[\t;,|]", line) else SPACES
    top = head[:NEAR_THE_TOP_LINES]
    spaced = _spaced_header(top)
    # In `Time (UTC+3),rain` the space is part of a name.
    words = [] if spaced is None or "," in top[spaced] else _split(top[spaced], SPACES)
    if words and is_header and is_header([key_of(word) for word in words]):
        return top[:spaced], SPACES
    if shaped := _by_shape(top):
        return top[: shaped[0]], shaped[1]
    if spaced is not None:
        return top[:spaced], SPACES
    return top[: next((index for index, line in enumerate(top) if line.strip()), 0)], ","


def _header_above_most_rows(
    head: Sequence[str], is_header: HeaderTest | None, by_shape: bool
) -> tuple[int, str] | None:
    """Its index and delimiter. Metadata and small tables may name a time too, but few rows follow them."""
    best, best_keys, most_rows, index = None, [""], -1, 0
    while index < len(head) and most_rows < SURE_FROM_ROWS:
        delimiter = _delimiter_of(head[index])
        cells = _filled_cells(head[index], delimiter)
        keys, rows = [key_of(cell) for cell in cells], 0
        is_named = len(cells) > 1 and is_header is not None and is_header(keys)
        if is_named or (by_shape and len(cells) > 1 and not any(map(VALUE.fullmatch, cells))):
            rows = _rows_below(head, index, delimiter, is_named)
            below = next((line for line in islice(head, index + 1, None) if line.strip()), "")
            if not is_named and is_header and is_header([key_of(cell) for cell in _filled_cells(below, delimiter)]):
                rows = 0  # gauges may be called by numbers
            # A second table that begins like the first, or has its columns, goes on with the data.
            goes_on = most_rows > 0 and (set(keys) == set(best_keys) or (most_rows > 1 and keys[0] == best_keys[0]))
            if not goes_on and rows > (most_rows if is_named else max(2 * most_rows, FEWEST_ROWS_BY_SHAPE)):
                best, best_keys, most_rows = (index, delimiter), keys, rows
        index += 1 + rows
    return best


def _rows_below(head: Sequence[str], index: int, delimiter: str, is_named: bool) -> int:
    """How many lines of values follow that are no wider, and under unknown names not much narrower."""
    width, rows, subheadings = len(_split(head[index], delimiter)), 0, 0
    for line in islice(head, index + 1, None):
        if not line.strip() or line.startswith("#"):
            continue
        cells = _split(line, delimiter)
        fits = len(cells) > 1 and not any(cells[width:]) and (is_named or len(cells) > width / 2)
        fits &= bool(is_named or rows or _delimiter_of(line) == delimiter)
        if fits and any(map(VALUE.fullmatch, cells)):
            rows += 1
        elif fits and is_named and not rows and subheadings < MOST_SUBHEADINGS and len(cells) >= width:
            subheadings += 1
        else:
            break
        if rows >= SURE_FROM_ROWS:
            break
    return rows


def _split(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Stripped cells. `width` is the number that is expected."""
    if delimiter == SPACES:
        return [cell[0].strip('"') for cell in _spaced_cells(line, width)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _spaced_cells(line: str, width: int) -> list[re.Match[str]]:
    """A date and the time after it are one cell, unless the header has a name for each."""
    cells = list(SPACED_CELL.finditer(line))
    return cells if len(cells) == width else list(SPACED_CELL_OR_TIME.finditer(line))


def _first_lines(text: bytes, at_least: int) -> list[str]:
    lines = text[:TITLE_BYTES].removesuffix(b"\n").split(b"\n", TITLE_LINES)
    if len(lines) > TITLE_LINES or len(text) > TITLE_BYTES:
        lines.pop()  # the rest, or a part of a line
    if len(lines) < (wanted := max(NEAR_THE_TOP_LINES, at_least)):
        lines = [line.removesuffix(b"\n") for line in islice(io.BytesIO(text), wanted)]
    return b"\n".join(lines).decode().split("\n")


def _delimiter_of(line: str) -> str:
    """A comma may be a decimal sign or part of a name, so it counts for less."""
    return max(DELIMITERS, key=lambda mark: (len(_split(line, mark)) - 1) / (3 if mark == "," else 1))


def words_of(name: str) -> list[str]:
    """In lower case: `PrecipFlag_2` is precip and flag."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _filled_cells(line: str, delimiter: str) -> list[str]:
    return [cell for cell in _split(line, delimiter) if cell]


def _by_shape(top: Sequence[str]) -> tuple[int, str] | None:
    """The last line of words above the first line of numbers."""
    words = None
    for index, line in enumerate(top):
        delimiter = _delimiter_of(line)
        cells = _filled_cells(line, delimiter)
        if len(cells) < 2 or line.startswith("#"):
            continue
        if cells[0][0].isdigit() or (words and not np.isnan(number_of(cells[-1]))):
            return words or (index, delimiter)
        words = index, delimiter
    return words


def _spaced_header(top: Sequence[str]) -> int | None:
    """The first line of words, with no other delimiter, above rows with as many cells of which some are numbers."""
    filled = [index for index, line in enumerate(top) if line.strip()]
    for place, index in enumerate(filled):
        names = _split(top[index].removeprefix("#"), SPACES)
        rows = [top[below] for below in filled[place + 1 : place + 4]]
        if len(names) < 2 or names[0][:1].isdigit() or re.search(r"[\t;|]", "".join([top[index], *rows])):
            continue
        cells = [_split(row, SPACES, len(names)) for row in rows if not row.startswith("#")]
        if cells and any(len(row) == len(names) for row in cells) and all(map(_has_number, cells)):
            return index
    return None


def _has_number(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"-?\d[\d.,:/ TZ-]*", cell) for cell in cells)


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct texts, stripped, and each cell's index among them: parse the few, then index."""
    coded = cells.dictionary_encode()
    return [text.strip() for text in coded.dictionary.to_pylist()], np.from_dlpack(coded.indices)


def is_blank(cells: pa.Array) -> np.ndarray:
    return np.from_dlpack(pc.utf8_length(pc.utf8_trim_whitespace(cells))) == 0


def numbers(cells: pa.Array) -> np.ndarray:
    """NaN where a cell is not a number."""
    try:
        return np.from_dlpack(cells.cast(pa.float64())).copy()
    except pa.ArrowInvalid:
        texts, index = distinct(cells)
        return np.array([number_of(text) for text in texts], float)[index]


@dataclass(frozen=True)
class Table:
    """`title` is the text above the header, with tabs between its cells, and `lines` each row's line in the file."""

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

    def position(self, *names: str) -> int | None:
        """Of the column with the first of these names that the header has."""
        keys = self.keys
        for key in map(key_of, names):
            if key in keys:
                if keys.count(key) > 1:
                    name = self.names[keys.index(key)]
                    raise InputError(self.source, f"two columns are called '{name}'", "Rename or delete one.")
                return keys.index(key)
        return None

    def find(self, *names: str) -> pa.Array | None:
        position = self.position(*names)
        return None if position is None else self.columns[position]

    @property
    def listing(self) -> str:
        """The columns, for a message."""
        more = f" and {len(self.names) - COLUMNS_LISTED} more" if len(self.names) > COLUMNS_LISTED else ""
        return ", ".join(f"'{name}'" for name in self.names[:COLUMNS_LISTED]) + more

    def top(self, position: int, count: int = 50) -> list[str]:
        """The cells that are not empty among a column's first."""
        return [text for cell in self.columns[position][:count].to_pylist() if (text := cell.strip())]

    def take(self, rows: np.ndarray) -> "Table":
        indices = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows)])  # pa.array imports pandas
        return replace(self, columns=[cells.take(indices) for cells in self.columns], lines=self.lines[rows])

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}"


def read_table(source: Source, is_header: HeaderTest | None = None, encoding: str | None = None) -> Table:
    """`is_header` is given a line's cells as `key_of` spells them. Without a match, the table's shape decides."""
    first, *others = parse_tables(source, read_utf8(source, encoding), is_header)
    if others:
        problem = f"a second table with other columns follows line {first.lines[-1] if len(first) else 1}"
        raise InputError(source, problem, "Save each table as a file of its own.")
    return first


def parse_tables(
    source: Source, text: bytes, is_header: HeaderTest | None = None, header_line: int | None = None
) -> list[Table]:
    """Of text from `read_utf8`. Empty rows and repeats of the header are dropped; a changed header begins a new table.

    `header_line` counts from 1, and holds where no line passes `is_header`. With 0, columns are called by number.
    """
    if not text or text.isspace():
        raise InputError(source, "the file is empty", "Restore it, or leave it out.")
    if len(text) > MAX_ROWS and text.count(b"\n") > MAX_ROWS:
        raise _too_large(source)
    above, delimiter = _find_header(source, text, is_header, header_line)
    title = "\n".join("\t".join(_split(line, delimiter)).strip() for line in above or ())
    if above is None:
        width = max(len(_split(line, delimiter)) for line in text[:100_000].decode(errors="ignore").split("\n"))
        return [_table(source, "", [str(number + 1) for number in range(width)], memoryview(text), delimiter, 1)]
    tables = []
    for start, stop in pairwise(_header_offsets(text, sum(len(line.encode()) + 1 for line in above), delimiter)):
        header = _line_at(text, start)
        names, body = _split(header.decode(), delimiter), memoryview(text)[start + len(header) + 1 : stop]
        tables.append(_table(source, title, names, body, delimiter, text.count(b"\n", 0, start) + 2))
    return tables


def text_column(cells: Iterable[str]) -> pa.Array:
    return pa.array(cells, pa.string())


def _too_large(source: Source) -> InputError:
    problem = f"the table is beyond the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns"
    return InputError(source, problem, "Split it by station or by year.")


def _line_at(text: bytes, start: int) -> bytes:
    stop = text.find(b"\n", start)
    return text[start:] if stop < 0 else text[start:stop]


def _header_offsets(text: bytes, first: int, delimiter: str) -> list[int]:
    """Where each header begins that differs from the one before it, and then the text's end."""
    offsets, header = [first], _line_at(text, first)
    opening = header.partition(delimiter.encode())[0]
    if re.search(rb"[^\d\s\"#.,+-]", opening):
        at = first
        while at := text.find(b"\n" + opening + delimiter.encode(), at) + 1:
            line = _line_at(text, at)
            if key_of(line.decode()) != key_of(header.decode()):
                offsets.append(at)
                header = line
    return [*offsets, len(text)]


def _table(source: Source, title: str, names: list[str], body: memoryview, delimiter: str, first_line: int) -> Table:
    if len(names) > MAX_COLUMNS:
        raise _too_large(source)
    if delimiter == SPACES:
        names = names[names[0] == "#" :]
        columns = _spaced_columns(source, body, len(names), first_line)
    else:
        try:
            columns = _even_columns(body, delimiter, len(names))
        except pa.ArrowInvalid:
            columns = _ragged_columns(source, body, delimiter, len(names), first_line)
    return _without_filler(Table(source, title, names, columns, np.arange(len(columns[0])) + first_line))


def _spaced_columns(source: Source, body: memoryview, width: int, first_line: int) -> list[pa.Array]:
    """An empty cell leaves no mark, so a short row is understood only where the columns stand in straight lines."""
    lines = ["" if line.startswith("#") else line for line in bytes(body).decode().split("\n")]
    rows = [_split(line, SPACES, width) or [""] * width for line in lines]
    if uneven := [index for index, row in enumerate(rows) if len(row) != width]:
        full = (line for line, row in zip(lines, rows, strict=True) if len(row) == width and row[0])
        edges = {tuple(cell.end() for cell in _spaced_cells(line, width)) for line in full}
        ends = edges.pop() if len(edges) == 1 else ()
        for index in uneven:
            cells = {cell.end(): cell[0] for cell in _spaced_cells(lines[index], width)}
            if not cells.keys() <= set(ends):
                problem = f"the row has {len(cells)} cells between spaces, and the header {width}"
                remedy = "Write NA in an empty cell, and put quotes around a text with spaces."
                raise InputError(f"{source}, line {first_line + index}", problem, remedy)
            rows[index] = [cells.get(end, "") for end in ends]
    return [text_column(column) for column in zip(*rows, strict=True)]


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
                f"the row has {len(cells)} cells, and the header {width}: {line[:200]}",
                f"If line {first_line - 1} is not the header, set header_line. Otherwise mend the row: with decimal "
                "commas, separate the cells with semicolons.",
            )
        rows.append(cells[:width] + [""] * (width - len(cells)))
    return [text_column(column) for column in zip(*rows, strict=True)]


def _without_filler(table: Table) -> Table:
    texts, index = distinct(table.columns[0])
    empty = np.array([not text for text in texts], bool)[index]
    for column in table.columns[1:]:
        if not empty.any():
            break
        empty &= is_blank(column)
    repeats = [bool(text) and (text.lstrip("\ufeff") == table.names[0] or text[0] == "#") for text in texts]
    filler = empty | np.array(repeats, bool)[index]
    return table.take(np.flatnonzero(~filler)) if filler.any() else table
