"""From a file as it was saved (gzipped, a workbook, any usual code page) to UTF-8 text."""

import codecs
import csv
import datetime
import gzip
import io
import re
import zipfile
import zlib
from typing import Any

from rainfactor.core.errors import InputError
from rainfactor.readers.sources import Source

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
