"""Named arrays with a JSON header: a plain `.npz` without pickles, read one array at a time."""

import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rainfactor.storage.formats import atomic_path, check_format, damaged, format_stamp, stamped

HEADER = "about.json"
DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError


def write_arrays(
    path: str | Path, kind: str, arrays: Iterable[tuple[str, np.ndarray]], about: Mapping[str, Any]
) -> None:
    """`arrays` may be a generator, so that only one is in memory. Equal content gives equal bytes."""
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
        with archive.open(HEADER, "w") as member:
            member.write(json.dumps(stamped(about) | format_stamp(kind), ensure_ascii=False).encode())


class ArrayFile:
    def __init__(self, path: str | Path, kind: str) -> None:
        self._path = path
        try:
            self._archive = zipfile.ZipFile(path)
            self.about: dict[str, Any] = json.loads(self._archive.read(HEADER))
        except DAMAGE as error:
            raise damaged(path) from error
        check_format(path, self.about, kind)

    @property
    def names(self) -> list[str]:
        return [name.removesuffix(".npy") for name in self._archive.namelist() if name != HEADER]

    def __getitem__(self, name: str) -> np.ndarray:
        try:
            with self._archive.open(f"{name}.npy") as member:
                return np.lib.format.read_array(member, allow_pickle=False)
        except DAMAGE as error:
            raise damaged(self._path) from error
