"""Which line of a text table is its header, and what separates its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.readers.cells import key_of, number_of
from rainfactor.readers.sources import Source

# A title may list hundreds of stations. A header of unknown names is looked for only near the top.
TITLE_LINES, TITLE_BYTES, NEAR_THE_TOP_LINES = 2000, 1 << 18, 60
DELIMITERS = ("\t", ";", ",", "|")
SPACES = " "
SPACED_CELL = re.compile(r'"[^"]*"|\S+')
SPACED_CELL_OR_TIME = re.compile(r'"[^"]*"|\d\S*[./-]\S+ +\d{1,2}:\d\d\S*(?: [AaPp][Mm]\b)?|\S+')

# Is given a line's cells as `key_of` spells them.
HeaderTest = Callable[[list[str]], bool]


def find_header(
    source: Source, text: bytes, is_header: HeaderTest | None, header_line: int | None
) -> tuple[list[str] | None, str]:
    """The lines above the header, or None if there is no header, and the delimiter."""
    head: list[str] = []
    for line in _first_lines(text, header_line or 0):
        delimiter = _delimiter_of(line)
        cells = _filled_cells(line, delimiter)
        if is_header and len(cells) > 1 and is_header([key_of(cell) for cell in cells]):
            return head, delimiter
        head.append(line)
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
    words = [] if spaced is None or "," in top[spaced] else split(top[spaced], SPACES)
    if words and is_header and is_header([key_of(word) for word in words]):
        return top[:spaced], SPACES
    if shaped := _by_shape(top):
        return top[: shaped[0]], shaped[1]
    if spaced is not None:
        return top[:spaced], SPACES
    return top[: next((index for index, line in enumerate(top) if line.strip()), 0)], ","


def split(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Stripped cells. `width` is the number that is expected."""
    if delimiter == SPACES:
        return [cell[0].strip('"') for cell in spaced_cells(line, width)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def spaced_cells(line: str, width: int) -> list[re.Match[str]]:
    """A date and the time after it are one cell, unless the header has a name for each."""
    cells = list(SPACED_CELL.finditer(line))
    return cells if len(cells) == width else list(SPACED_CELL_OR_TIME.finditer(line))


def _first_lines(text: bytes, at_least: int) -> Iterator[str]:
    stream = io.BytesIO(text)
    for index, line in enumerate(islice(stream, TITLE_LINES)):
        if index >= max(NEAR_THE_TOP_LINES, at_least) and stream.tell() > TITLE_BYTES:
            return
        yield line.decode().removesuffix("\n")


def _delimiter_of(line: str) -> str:
    """A comma may be a decimal sign or part of a name, so it counts for less."""
    return max(DELIMITERS, key=lambda mark: (len(split(line, mark)) - 1) / (3 if mark == "," else 1))


def _filled_cells(line: str, delimiter: str) -> list[str]:
    return [cell for cell in split(line, delimiter) if cell]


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
        names = split(top[index].removeprefix("#"), SPACES)
        rows = [top[below] for below in filled[place + 1 : place + 4]]
        if len(names) < 2 or names[0][:1].isdigit() or re.search(r"[\t;|]", "".join([top[index], *rows])):
            continue
        cells = [split(row, SPACES, len(names)) for row in rows if not row.startswith("#")]
        if cells and any(len(row) == len(names) for row in cells) and all(map(_has_number, cells)):
            return index
    return None


def _has_number(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"-?\d[\d.,:/ TZ-]*", cell) for cell in cells)
