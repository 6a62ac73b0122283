"""From what a config names (a file, glob, folder, ZIP or list) to single files."""

import glob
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
from typing import IO, NamedTuple

from rainfactor.core.errors import InputError

MAX_UNPACKED_BYTES = 200 * 10**9
MAX_ZIP_MEMBERS = 1_000_000
UTF8_NAME_FLAG = 0x800
# What operating systems, spreadsheets and GIS leave beside data.
CLUTTER = re.compile(r"(^|/)(\.(?!\.?/)|~\$|__MACOSX)|(\.aux\.xml|\.ovr|\.msk|thumbs\.db|desktop\.ini)$", re.IGNORECASE)
TIFF_NAME = re.compile(r"\.tiff?$", re.IGNORECASE)
AFTER_THE_NAME, FOR_THE_ENDING = (".aux.xml", ".msk"), (".tfw", ".TFW", ".tifw", ".wld")
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)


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
