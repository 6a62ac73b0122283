"""VNIIGMI-WDC (AISORI) exports: `wr….txt` has no header, and `fld….txt` beside it lists the fields."""

import re
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from rainfactor.core.errors import InputError
from rainfactor.readers.decoding import read_utf8
from rainfactor.readers.sources import Source, find_sources
from rainfactor.readers.text import Table, parse_table

FIELD = re.compile(r"^ *\d+\s+(?:\d+\s+)?(\d+)(?:[,.]\d+)?\s+([^\W\d].*?)\s*$", re.MULTILINE)
STATION = re.compile(r"^ *(\d{5}) +([^\W\d].*?)\s*$", re.MULTILINE)
ROW = re.compile(rb"\s*\d{5}[ ;,\t]+\d{4}[ ;,\t]+\d{1,2}[ ;,\t]+\d{1,2}[ ;,\t]")
LIST_BYTES = 1 << 17


def is_data(text: bytes) -> bool:
    return bool(ROW.match(text))


def is_companion(text: bytes) -> bool:
    """Whether this is an export's list of fields or of stations."""
    lines = [line for line in text.decode().splitlines() if line.strip()] if len(text) < LIST_BYTES else []
    return bool(lines) and any(all(pattern.match(line) for line in lines) for pattern in (FIELD, STATION))


def companions(source: Source) -> list[Source]:
    """The field and station lists beside a data file. With several exports in a folder, those of its number."""
    if source.member:
        folder = PurePosixPath(source.member).parent
        beside = [other for other in find_sources(source.path, "files") if PurePosixPath(other.member).parent == folder]
    else:
        beside = [Source(str(path)) for path in sorted(Path(source.path).parent.iterdir())]
    lists = [other for other in beside if other.name.lower().startswith(("fld", "statlist"))]
    number = source.name.lower().removeprefix("wr").partition(".")[0]
    return [other for other in lists if other.name.lower().partition(".")[0].endswith(number)] or lists


def read_export(source: Source, text: bytes) -> tuple[Table, dict[str, str]]:
    """The data under the field list's names, and the stations' names by id."""
    lists = [(other.name.lower(), read_utf8(other).decode()) for other in companions(source)]
    field_lists = {content for name, content in lists if name.startswith("fld")}
    fields = FIELD.findall(field_lists.pop()) if len(field_lists) == 1 else []
    if not fields:
        raise InputError(
            source,
            "it has no header, and no AISORI field list (fld….txt) of its own lies beside it",
            "Add a header row, or keep the export's files together under their own names.",
        )
    stations = dict(pair for name, content in lists if name.startswith("stat") for pair in STATION.findall(content))
    names = [name for _, name in fields]
    separator = re.search(rb"[;\t,]", text.lstrip()[:7])
    if separator:
        header = separator[0].decode().join(f'"{name}"' for name in names).encode()
        table = parse_table(source, header + b"\n" + text, lambda keys: True)
        return Table(source, "", names, table.columns, table.lines - 1), stations
    return _fixed_width(source, text, names, [int(width) for width, _ in fields]), stations


def _fixed_width(source: Source, text: bytes, names: list[str], widths: list[int]) -> Table:
    """Fields are right-aligned with one space between them, and may be blank, so only their positions tell."""
    ends = np.cumsum(np.array(widths) + 1)
    numbered = [(number, line) for number, line in enumerate(text.split(b"\n"), start=1) if line.strip()]
    width = int(ends[-1])
    padded = b"".join(line[:width].ljust(width) for _, line in numbered)
    letters = np.frombuffer(padded, np.uint8).reshape(-1, width)
    lines = np.array([number for number, _ in numbered])
    if (shifted := (letters[:, ends - 1] != ord(" ")).any(axis=1) | (letters > 127).any(axis=1)).any():
        raise InputError(
            f"{source}, line {lines[shifted.argmax()]}",
            "the row does not fit the widths in the field list",
            "Use the export as it was downloaded, with its own fld….txt.",
        )
    columns = [_strings(letters[:, end - 1 - size : end - 1]) for size, end in zip(widths, ends, strict=True)]
    return Table(source, "", names, columns, lines)


def _strings(letters: np.ndarray) -> pa.Array:
    offsets = np.arange(len(letters) + 1, dtype=np.int32) * letters.shape[1]
    return pa.StringArray.from_buffers(len(letters), pa.py_buffer(offsets), pa.py_buffer(letters.tobytes()))
