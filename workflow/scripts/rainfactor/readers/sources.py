"""From what a config names (a file, glob, folder, ZIP or list) to single files, and from each to UTF-8 text."""

import codecs
import csv
import datetime
import glob
import gzip
import io
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from rainfactor.core.errors import InputError

MAX_UNPACKED_BYTES = 200 * 10**9
MAX_ZIP_MEMBERS = 1_000_000
UTF8_NAME_FLAG = 0x800
# What operating systems, spreadsheets and GIS leave beside data.
CLUTTER = re.compile(r"(^|/)(\.(?!\.?/)|~\$|__MACOSX)|(\.aux\.xml|\.ovr|\.msk|thumbs\.db|desktop\.ini)$", re.IGNORECASE)
TIFF_NAME = re.compile(r"\.tiff?$", re.IGNORECASE)
AFTER_THE_NAME, FOR_THE_ENDING = (".aux.xml", ".msk"), (".tfw", ".TFW", ".tifw", ".wld")
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)

MAX_TEXT_BYTES = 2 * 10**9
SAMPLE_BYTES = 1 << 13
DAMAGED_UP_TO_SHARE = 0.2
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WRAPPED_ROW = re.compile(rb'^"[^";\n]+;""[^";\n]+"";', re.MULTILINE)
SOUND_UTF8 = "U8"  # a rare name of that codec, here for text that is known to need no decoding
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
CYRILLIC_PAGES = ("cp1251", "cp866", "koi8-r")
COMMON_LETTERS = "оеаинтсрвлкм"
SAVE_AGAIN = "Save it again as CSV in UTF-8."


class Source(NamedTuple):
    """A file, or a member of the ZIP at `path`. It passes through a rule's params as a plain tuple."""

    path: str
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else self.path

    @property
    def name(self) -> str:
        return PurePosixPath(self.member or self.path).name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if not self.member:
            with Path(self.path).open("rb") as file:
                yield file
            return
        with _zip(self.path) as (archive, members):
            info = members[self.member]
            if info.flag_bits & 1:
                raise InputError(self, "the ZIP is encrypted", "Unpack it, and name the folder instead.")
            with archive.open(info) as member:
                yield member

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read()

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A real path. A ZIP member is unpacked for the while, with its sidecars, under a name of ours."""
        if not self.member:
            yield Path(self.path)
            return
        with tempfile.TemporaryDirectory(prefix="rainfactor-") as folder:
            stem_length = len(self.member.rpartition(".")[0])
            for source in (self, *self.sidecars()):
                ending = source.member[stem_length:] if TIFF_NAME.search(self.member) else ""
                with source.open() as member, Path(folder, f"member{ending}").open("wb") as file:
                    shutil.copyfileobj(member, file, 1 << 20)
                if source is self:
                    unpacked = Path(file.name)
            yield unpacked

    def sidecars(self) -> list["Source"]:
        """The files beside a TIFF that GDAL reads with it."""
        if not TIFF_NAME.search(own := self.member or self.path):
            return []
        stem = own.rpartition(".")[0]
        names = [own + ending for ending in AFTER_THE_NAME] + [stem + ending for ending in FOR_THE_ENDING]
        if not self.member:
            return [Source(name) for name in names if os.access(name, os.F_OK)]
        with _zip(self.path) as (_, members):
            return [Source(self.path, name) for name in names if name in members]


def find_sources(patterns: str | Sequence[str], key: str, planned: Collection[str] = ()) -> list[Source]:
    """Sorted within each pattern. `key` is the config key, for errors; `planned` are files that a rule will make."""
    sources: list[Source] = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        paths = _paths(str(Path(pattern).expanduser()), planned)
        if not paths:
            raise InputError(
                f"config, {key}",
                f"no file matches '{pattern}'",
                f"Give a file, glob, folder or ZIP; a relative path starts at {Path.cwd()}.",
            )
        for path in paths:
            sources += sources_in_zip(path) if path.lower().endswith(".zip") else [Source(path)]
    return list(dict.fromkeys(sources))


def files_of(sources: Sequence[Source]) -> list[str]:
    """The files on disk that hold the sources: a rule's input."""
    return list(dict.fromkeys(source.path for source in sources))


def _paths(pattern: str, planned: Collection[str]) -> list[str]:
    """On plain strings, since `Path` objects are slow for 400,000 granules."""
    # A name that exists is taken as it is, even with brackets in it.
    matches = [pattern] if Path(pattern).exists() else glob.glob(pattern, recursive=True)  # noqa: PTH207
    found = {path for path in planned if PurePosixPath(path).match(pattern) or path.startswith(f"{pattern}/")}
    for match in matches:
        if os.path.isdir(match):  # noqa: PTH112
            inside = (f"{folder}/{name}" for folder, _, names in os.walk(match, followlinks=True) for name in names)
            found.update(path for path in inside if not CLUTTER.search(path[len(match) + 1 :]))
        elif match == pattern or not CLUTTER.search(match.rpartition("/")[2]):
            found.add(match)
    return sorted(found)


def sources_in_zip(path: str) -> list[Source]:
    with _zip(path) as (_, members):
        unpacked_bytes = sum(info.file_size for info in members.values())
    if unpacked_bytes > MAX_UNPACKED_BYTES or len(members) > MAX_ZIP_MEMBERS:
        raise InputError(
            path,
            f"it unpacks to {unpacked_bytes / 1e9:.0f} GB in {len(members)} files, beyond the limit of "
            f"{MAX_UNPACKED_BYTES / 1e9:.0f} GB or {MAX_ZIP_MEMBERS} files",
            "Unpack it yourself, and name the folder instead.",
        )
    return [Source(path, name) for name in sorted(members) if not CLUTTER.search(name)]


@contextmanager
def _zip(path: str) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    status = Path(path).stat()
    try:
        yield _opened(Path(path).resolve(), status.st_size, status.st_mtime_ns)
    except ZIP_ERRORS as error:
        raise InputError(path, f"the ZIP cannot be read ({error})", "Download or pack it again.") from error


@lru_cache(maxsize=4)
def _opened(path: Path, *_version: int) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
    """Kept open, so that a ZIP of thousands of granules has its directory read once."""
    archive = zipfile.ZipFile(path)
    return archive, {_member_name(info): info for info in archive.infolist() if not info.is_dir()}


def _member_name(info: zipfile.ZipInfo) -> str:
    """Unmarked names are UTF-8 from macOS and Linux, and cp866 from a Russian Windows."""
    if info.flag_bits & UTF8_NAME_FLAG:
        return info.filename
    stored = info.orig_filename.encode("cp437")
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("cp866")


def read_utf8(source: Source, encoding: str | None = None) -> bytes:
    """The text with `\\n` line ends. A workbook's fullest sheet comes as tab-separated text."""
    data = _unpacked(source)
    if data.startswith(OLD_EXCEL):
        raise InputError(source, "this is an old Excel workbook (.xls)", "Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_text(source, data)
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), encoding or _encoding_of(data))
    if b"\0" in data and "\n".encode(encoding).count(0) == 0:
        raise InputError(source, "this is not a text table, or it is damaged", "Leave it out, or restore it.")
    try:
        if encoding != SOUND_UTF8:
            data = data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}", f"the text is not {encoding}", SAVE_AGAIN) from None
    if b"\r" in data:
        data = data.replace(b"\r", b"" if b"\n" in data else b"\n")
    return _unwrapped(data.removesuffix(b"\x1a"))  # the end mark of DOS


def _unwrapped(data: bytes) -> bytes:
    """A spreadsheet that expects commas takes a row with semicolons for one cell, and saves it in quotes."""
    if not WRAPPED_ROW.search(data, 0, SAMPLE_BYTES):
        return data
    rows = (next(csv.reader([line]), []) for line in data.decode().split("\n"))
    return "\n".join(",".join(row).rstrip(",") for row in rows).encode()


def _unpacked(source: Source) -> bytes:
    try:
        with source.open() as file:
            gzipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream = gzip.GzipFile(fileobj=file) if gzipped else file
            blocks, size = [], 0
            while block := stream.read(1 << 22):
                blocks.append(block)
                size += len(block)
                _check_size(source, size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(source, f"the file cannot be read ({error})", "Download or copy it again.") from error
    return b"".join(blocks)


def _check_size(source: Source, size_bytes: int) -> None:
    if size_bytes > MAX_TEXT_BYTES:
        problem = f"it unpacks to more than the limit of {MAX_TEXT_BYTES / 1e9:g} GB for one table"
        raise InputError(source, problem, "Split it by station or by year.")


def _encoding_of(data: bytes) -> str:
    head = data[:1000]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii():
        return SOUND_UTF8
    try:
        data.decode()
    except UnicodeDecodeError as error:
        sample = data[max(error.start - SAMPLE_BYTES // 2, 0) : error.start + SAMPLE_BYTES // 2]
        letters = re.findall(r"[^\0-\x7f]", sample.decode(errors="replace"))
        # UTF-8 with a damaged byte is an error at that byte, and not another code page.
        if letters.count("\ufffd") > DAMAGED_UP_TO_SHARE * len(letters):
            return _code_page(sample)
        return "utf-8"
    return SOUND_UTF8


def _code_page(sample: bytes) -> str:
    """Russian comes in whole words of high bytes; Western accents stand alone among ASCII letters."""
    words = set(re.findall(rb"[\x80-\xff]{3,}", sample))
    if not words:
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"

    def likeness(page: str) -> int:
        texts = [word.decode(page, "replace") for word in words]
        spelt = sum(len(text) for text in texts if re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", text))
        return 2 * spelt + sum(letter in COMMON_LETTERS for text in texts for letter in text.lower())

    return max(CYRILLIC_PAGES, key=likeness)


def _workbook_text(source: Source, data: bytes) -> bytes:
    import openpyxl  # slow to import, and few files are workbooks

    try:
        _check_size(source, sum(info.file_size for info in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = [_sheet_text(sheet) for sheet in book.worksheets]
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(source, f"this is not a readable .xlsx workbook ({error})", SAVE_AGAIN) from error
    fullest = max(sheets, key=len)
    if sum(sheet.partition("\n")[0] == fullest.partition("\n")[0] for sheet in sheets if sheet.strip()) > 1:
        raise InputError(source, "the table goes on over several sheets", "Save each sheet as a file of its own.")
    return fullest.encode()


def _sheet_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs state them wrongly
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, row) for row in sheet.iter_rows())
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    value, shown_as = cell.value, (cell.number_format or "").lower()
    if isinstance(value, datetime.datetime):
        date_only = value.time() == datetime.time() and "h" not in shown_as
        return str(value.date() if date_only else value)
    if isinstance(value, int) and re.fullmatch("0+", shown_as):
        return str(value).zfill(len(shown_as))
    return "" if value is None else str(value).replace("\n", " ")
