"""What both readers of TIFF give: a header and stored values, before any meaning is read into them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Window

MAX_BLOCK_BYTES = 8 * 10**9


class About(NamedTuple):
    """`transform` is GDAL's, as dx, skew, west, skew, dy and top edge. `names` to `nodata` have an item a band.

    `nodata` is NaN where a band has none. `is_ours` marks a stack that rainfactor wrote.
    """

    height: int
    width: int
    crs: str | None
    transform: tuple[float, ...]
    names: list[str]
    units: list[str]
    scales: np.ndarray
    offsets: np.ndarray
    nodata: np.ndarray
    tags: Mapping[str, str]
    is_ours: bool


class Block(NamedTuple):
    """`values` is (rows, columns, bands), of the `layers` among the bands asked for. `masked` broadcasts to it."""

    window: Window
    layers: slice
    values: np.ndarray
    masked: np.ndarray | None = None


class Image(Protocol):
    about: About

    @property
    def bytes_at_once(self) -> int:
        """The most memory that reading takes."""

    def blocks(self, window: Window, bands: np.ndarray) -> Iterator[Block]:
        """Cover the window and the bands (ascending, from 0) once, in the file's own order."""


def check_block(where: object, size_bytes: int) -> None:
    if size_bytes > MAX_BLOCK_BYTES:
        problem = f"one block decodes to {size_bytes / 1e9:.0f} GB, beyond the limit of {MAX_BLOCK_BYTES / 1e9:.0f} GB"
        raise InputError(where, problem, "Export a file a quarter.")
