"""The merged fields of a block of steps, on their way to the event's one file."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rainfactor.storage.arrays import ArrayFile, write_arrays

KIND = "merged block"


def write_block(path: str | Path, fields_mm: Iterable[np.ndarray]) -> None:
    write_arrays(path, KIND, ((str(step), field_mm) for step, field_mm in enumerate(fields_mm)), {"units": "mm"})


def read_blocks(paths: Iterable[str | Path]) -> Iterator[np.ndarray]:
    """One field at a time."""
    for path in paths:
        block = ArrayFile(path, KIND)
        yield from (block[step] for step in block.names)
