"""What all our files share: they appear whole or not at all, and name their format and the version that made them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rainfactor import __version__
from rainfactor.core.errors import InputError

# A kind is listed here once its layout has changed. Its reader must keep reading the older versions.
FORMAT_VERSIONS: dict[str, int] = {"model": 3}
FIRST_FORMAT_VERSION = 1


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a hidden path to write to, and give it the real name once the block succeeds.

    The hidden name is always the same, so the job that resumes a killed one overwrites its leftover.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def stamped(about: Mapping[str, Any]) -> dict[str, Any]:
    """`about` holds the output's units, method and settings, and any `notes` for its reader."""
    return {**about, "rainfactor_version": __version__}


def format_stamp(kind: str) -> dict[str, Any]:
    return {"format": kind, "format_version": FORMAT_VERSIONS.get(kind, FIRST_FORMAT_VERSION)}


def damaged(path: str | Path) -> InputError:
    return InputError(path, "the file is damaged", "Delete it, and the workflow rebuilds it.")


def check_format(path: str | Path, about: Mapping[str, Any], kind: str) -> None:
    if about.get("format") != kind:
        raise InputError(path, f"this is not a rainfactor {kind} file", "Delete it, and the workflow rebuilds it.")
    if int(about["format_version"]) > format_stamp(kind)["format_version"]:
        raise InputError(
            path,
            f"its format version {about['format_version']} is newer than rainfactor {__version__} reads",
            "Upgrade rainfactor, or delete the file to rebuild it.",
        )
