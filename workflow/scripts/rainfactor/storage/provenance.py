"""What every output says about itself, and the check of stored format versions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rainfactor import __version__
from rainfactor.core.errors import InputError

# A kind is listed here once its layout has changed. Its reader must keep reading the older versions.
FORMAT_VERSIONS: dict[str, int] = {"model": 3}
FIRST_FORMAT_VERSION = 1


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
