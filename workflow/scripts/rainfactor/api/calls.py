"""What all public functions share: keywords checked as the config's keys are, file arguments, and warnings."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from rainfactor.config.base import Section
from rainfactor.config.model import describe_problem
from rainfactor.core.errors import InputError

PathName = str | os.PathLike[str]
Paths = PathName | Iterable[PathName]
Settings = TypeVar("Settings", bound=Section)


class DataWarning(UserWarning):
    """Something about the data that bears on a result. The workflow shows the same notes in its report."""


def checked(section: type[Settings], keywords: Mapping[str, Any], function: str) -> Settings:
    try:
        return section.model_validate(_plain(keywords))
    except ValidationError as error:
        problems = "\n  ".join(dict.fromkeys(map(describe_problem, error.errors())))
        raise InputError(function, problems, "Its keywords are the keys in config/README.md.") from None


def _plain(value: Any) -> Any:
    """As YAML would give it."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def patterns(files: Paths) -> list[str]:
    """Absolute, since a notebook may change its folder before the files are read."""
    names = [files] if isinstance(files, str | os.PathLike) else files
    return [os.path.abspath(os.path.expanduser(name)) for name in names]  # noqa: PTH100, PTH111


def warned(notes: Iterable[str]) -> str:
    """Warn of each note once, at the caller of the public function. Returns them as text for an attribute."""
    distinct = list(dict.fromkeys(notes))
    for note in distinct:
        warnings.warn(note, DataWarning, stacklevel=3)
    return "\n".join(distinct)
