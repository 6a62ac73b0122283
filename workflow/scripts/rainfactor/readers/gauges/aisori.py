"""VNIIGMI-WDC (AISORI) exports: `wr….txt` has no header, and `fld….txt` beside it lists the fields."""

import re
from itertools import pairwise
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from rainfactor.core.errors import InputError
from rainfactor.readers.sources import Source, find_sources, read_utf8
from rainfactor.readers.tables import Table, parse_tables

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
    number, found = _number_of(source), []
    for kind in "fld", "statlist":
        lists = [other for other in beside if other.name.lower().startswith(kind)]
        # The lists of wr3791.txt may be fld3791a0.txt and statlist3791.txt.
        same = [other for other in lists if _number_of(other) == number]
        found += same or [other for other in lists if _number_of(other).split("a")[0] == number.split("a")[0]] or lists
    return found


def _number_of(source: Source) -> str:
    return re.sub(r"^(wr|fld|statlist)|\..*", "", source.name.lower())


def read_export(source: Source, text: bytes) -> tuple[Table, dict[str, str]]:
    """The data under the field list's names, and the stations' names by id."""
    lists = [(other.name.lower(), read_utf8(other).decode()) for other in companions(source)]
    field_lists = {content for name, content in lists if name.startswith("fld")}
    fields = FIELD.findall(field_lists.pop()) if len(field_lists) == 1 else []
    if not fields:
        raise InputError(
            source,
            "it has no header, and no AISORI field list (fld….txt) of its own lies beside it",
            "Keep the export's files together under their own names, or add a header row.",
        )
    listed = (pair for name, content in lists if name.startswith("stat") for pair in STATION.findall(content))
    stations = {station_id: name.partition("  ")[0] for station_id, name in listed}  # the country may follow
    names = [name for _, name in fields]
    if not any("осадк" in name.casefold() for name in names):
        problem = f"this AISORI export has no precipitation column, only {', '.join(names)}"
        raise InputError(source, problem, "Export it again with precipitation, or leave it out.")
    separator = re.search(rb"[;\t,]", text.lstrip()[:7])
    if separator:
        header = separator[0].decode().join(f'"{name}"' for name in names).encode()
        (table,) = parse_tables(source, header + b"\n" + text, lambda keys: True)
        return Table(source, "", names, table.columns, table.lines - 1), stations
    return _fixed_width(source, text, names, [int(width) for width, _ in fields]), stations


def _fixed_width(source: Source, text: bytes, names: list[str], widths: list[int]) -> Table:
    """Fields are right-aligned with one space between them, and may be blank, so only their positions tell."""
    numbered = [(number, line.rstrip()) for number, line in enumerate(text.split(b"\n"), start=1) if line.strip()]
    width = max(sum(widths) + 2 * len(widths), max(len(line) for _, line in numbered) + 1)
    letters = np.frombuffer(b"".join(line.ljust(width) for _, line in numbered), np.uint8).reshape(-1, width)
    lines = np.array([number for number, _ in numbered])
    used = letters.max(axis=0) > ord(" ")
    listed = np.cumsum(np.array(widths) + 1) - 1
    # Some exports print a field wider than their list says. Then the rows themselves show where fields end.
    for ends in listed, np.flatnonzero(used[:-1] & ~used[1:]) + 1:
        if len(ends) == len(names) and not used[ends].any() and not used[ends[-1] :].any() and letters.max() < 128:
            columns = [_strings(letters[:, start:end]) for start, end in pairwise([0, *ends])]
            return Table(source, "", names, columns, lines)
    shifted = (letters[:, [*listed, *range(listed[-1], width)]] != ord(" ")).any(axis=1) | (letters > 127).any(axis=1)
    raise InputError(
        f"{source}, line {lines[shifted.argmax()]}",
        "the row does not fit the widths in the field list",
        "Use the export as it was downloaded, with its own fld….txt.",
    )


def _strings(letters: np.ndarray) -> pa.Array:
    offsets = np.arange(len(letters) + 1, dtype=np.int32) * letters.shape[1]
    return pa.StringArray.from_buffers(len(letters), pa.py_buffer(offsets), pa.py_buffer(letters.tobytes()))
