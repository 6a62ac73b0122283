"""Write and read our own rasters, a tile at a time. A tile is (rows, columns, bands), so time is contiguous."""

import json
import os
import re
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from html import unescape
from pathlib import Path
from typing import IO, Any

import imagecodecs
import numpy as np
import tifffile
import zstandard

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.storage.formats import atomic_path, stamped
from rainfactor.storage.tiff_layout import (
    DEFLATE,
    GDAL_METADATA,
    ZSTD,
    Image,
    directories,
    image_tags,
    opening_bytes,
    overview_tags,
)

# Of 4.29 GB, since values that do not compress grow by up to an eighth.
CLASSIC_TIFF_BYTES = 3_700_000_000
LARGEST_WITHOUT_OVERVIEW = 512
# Rain repeats whole values of 4 bytes, which the usual fast levels overlook. A `target_length` leaves the other digits
# uncoded: on drizzle that takes a third less time to write and read, for 7 % more disk.
ZSTD_FOR_RAIN = zstandard.ZstdCompressionParameters(
    strategy=zstandard.STRATEGY_FAST, min_match=4, hash_log=14, window_log=19, target_length=1
)


def padded_tile(grid: Grid, values: np.ndarray) -> np.ndarray:
    """Contiguous float32 of the full tile's shape. Values that are so already are not copied."""
    rows, columns, bands = values.shape
    if (rows, columns) == grid.tile_shape:
        return np.ascontiguousarray(values, "<f4")
    padded = np.zeros((*grid.tile_shape, bands), "<f4")
    padded[:rows, :columns] = values
    return padded


def encode_tile(grid: Grid, values: np.ndarray, codec: int = DEFLATE) -> bytes:
    """Safe to call from threads."""
    data = padded_tile(grid, values).data.cast("B")
    if codec == ZSTD:
        return zstandard.ZstdCompressor(compression_params=ZSTD_FOR_RAIN).compress(data)
    return bytes(imagecodecs.deflate_encode(data, level=1))  # type: ignore[arg-type]


def write_tiles(
    path: str | Path,
    grid: Grid,
    bands: Sequence[str],
    units: Sequence[str],
    about: Mapping[str, Any],
    tiles: Iterable[tuple[Window, bytes]],
    codec: int = DEFLATE,
    overviews: Sequence[np.ndarray] = (),
) -> None:
    """Stream encoded tiles to a file. With DEFLATE it is a COG, and the tiles must come in the grid's order.

    Any other file has its header last, so making the tiles may still add to the notes in `about`.
    `overviews` are whole, as (rows, columns, bands), from the largest to the smallest.
    """
    cog, grids = codec == DEFLATE, [grid, *(replace(grid, height=len(own), width=own.shape[1]) for own in overviews)]
    offsets, sizes = ([[0] * len(own.tiles()) for own in grids] for _ in range(2))
    big = sum(map(len, sizes)) * int(np.prod(grid.tile_shape)) * len(bands) * 4 > CLASSIC_TIFF_BYTES

    def describe() -> list[Image]:
        tags = image_tags(grid, bands, units, stamped(about) | {"grid": grid.to_json()}, codec)
        return list(map(Image, [tags, *(overview_tags(tags, *own.shape) for own in grids[1:])], offsets, sizes))

    def put(file: IO[bytes], level: int, index: int, data: bytes) -> None:
        offsets[level][index], sizes[level][index] = file.tell() + 4, len(data)
        file.writelines([struct.pack("<I", len(data)), data, data[-4:]])

    with atomic_path(path) as partial, partial.open("wb") as file:
        at, images = file.write(opening_bytes(big, None if cog else 0)), describe() if cog else []
        file.write(directories(images, at, big))
        for level in range(len(overviews), 0, -1):
            for index, window in enumerate(grids[level].tiles()):
                put(file, level, index, encode_tile(grid, overviews[level - 1][window], codec))
        for window, data in tiles:
            put(file, 0, grid.tile_index(window.rows.start, window.columns.start), data)
        if not all(sizes[0]) or (cog and offsets[0] != sorted(offsets[0])):
            raise ValueError(f"{path}: tiles are missing or out of order")
        if not cog:
            at, images = file.tell() + file.tell() % 2, describe()
            file.seek(0)
            file.write(opening_bytes(big, at))
        file.seek(at)
        file.write(directories(images, at, big))


def write_map(
    path: str | Path, grid: Grid, layers: Mapping[str, np.ndarray], units: Sequence[str], about: Mapping[str, Any]
) -> None:
    """A COG with a named band for each (rows, columns) layer."""
    values = np.stack(list(layers.values()), axis=-1, dtype=np.float32)
    tiles = ((window, encode_tile(grid, values[window])) for window in grid.tiles())
    write_tiles(path, grid, list(layers), units, {"units": units[0], **about}, tiles, overviews=_overviews(values))


def _overviews(values: np.ndarray) -> list[np.ndarray]:
    """Each halves the one before, by the mean of the known cells, until a viewer needs no smaller one."""
    overviews = []
    while max(values.shape[:2]) > LARGEST_WITHOUT_OVERVIEW:
        even = np.pad(values, [(0, values.shape[0] % 2), (0, values.shape[1] % 2), (0, 0)], constant_values=np.nan)
        corners = np.array([even[row::2, column::2] for row in (0, 1) for column in (0, 1)])
        with np.errstate(invalid="ignore"):
            values = np.nansum(corners, axis=0) / (~np.isnan(corners)).sum(axis=0, dtype=np.float32)
        overviews.append(values)
    return overviews


class Raster:
    """A file that `write_tiles` wrote. Reads are safe from threads."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        try:
            with tifffile.TiffFile(path) as tiff:
                page = tiff.pages.first
                metadata = page.tags[GDAL_METADATA].value
                self._offsets, self._sizes = page.dataoffsets, page.databytecounts
                self._decode = imagecodecs.zstd_decode if page.compression == ZSTD else imagecodecs.deflate_decode
            self.about: dict[str, Any] = json.loads(_items(metadata, 'domain="rainfactor"')[0])
        except (tifffile.TiffFileError, KeyError, IndexError) as error:
            raise self._damaged() from error
        self.bands = _items(metadata, 'role="description"')
        self.grid = Grid(**self.about["grid"])

    def tile(self, window: Window) -> np.ndarray:
        """One of `grid.tiles()`, as (rows, columns, bands)."""
        return self.decoded(self.packed(window), window, len(self.bands))

    def packed(self, window: Window, part: slice = slice(None)) -> bytes:
        """A part of a tile's bytes in the file."""
        index = self.grid.tile_index(window.rows.start, window.columns.start)
        first, stop, _ = part.indices(self._sizes[index])
        with self.path.open("rb") as file:
            return os.pread(file.fileno(), stop - first, self._offsets[index] + first)

    def decoded(self, data: bytes, window: Window, bands: int) -> np.ndarray:
        values = np.empty((*self.grid.tile_shape, bands), "<f4")
        try:
            size = len(self._decode(data, out=values.data.cast("B")))
        except RuntimeError as error:
            raise self._damaged() from error
        if size != values.nbytes:
            raise self._damaged()
        return values[: window.shape[0], : window.shape[1]]

    def layers(self) -> dict[str, np.ndarray]:
        """Every band, whole. For maps, not stacks."""
        values = np.empty((len(self.bands), *self.grid.shape), np.float32)
        for window in self.grid.tiles():
            values[:, window.rows, window.columns] = self.tile(window).transpose(2, 0, 1)
        return dict(zip(self.bands, values, strict=True))

    def _damaged(self) -> InputError:
        return InputError(self.path, "the file is damaged or not ours", "Delete it, and the workflow rebuilds it.")


def read_layer(path: str | list[str]) -> np.ndarray | None:
    """The first band of a rule's optional input, which Snakemake gives as an empty list when absent."""
    return next(iter(Raster(str(path)).layers().values())) if path else None


def _items(metadata: str, attribute: str) -> list[str]:
    return [unescape(unescape(text)) for text in re.findall(f"{attribute}>([^<]*)<", metadata)]
