"""Write and read our own rasters, a tile at a time. A tile is (rows, columns, bands), so time is contiguous."""

import json
import os
import re
import struct
from collections.abc import Iterable, Mapping, Sequence
from html import unescape
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.storage.atomic import atomic_path
from rainfactor.storage.provenance import stamped
from rainfactor.storage.tiff_layout import DEFLATE, GDAL_METADATA, ZSTD, header_bytes, image_tags

CLASSIC_TIFF_BYTES = 3_900_000_000


def encode_tile(grid: Grid, values: np.ndarray, codec: int = DEFLATE) -> bytes:
    """Safe to call from threads."""
    rows, columns, bands = values.shape
    if (rows, columns) != grid.tile_shape:
        padded = np.zeros((*grid.tile_shape, bands), np.float32)
        padded[:rows, :columns] = values
        values = padded
    encode = imagecodecs.zstd_encode if codec == ZSTD else imagecodecs.deflate_encode
    return bytes(encode(np.asarray(values, "<f4").tobytes(), level=1))


def write_tiles(
    path: str | Path,
    grid: Grid,
    bands: Sequence[str],
    units: Sequence[str],
    about: Mapping[str, Any],
    tiles: Iterable[tuple[Window, bytes]],
    codec: int = DEFLATE,
) -> None:
    """Stream encoded tiles to a file. With DEFLATE it is a COG, and the tiles must come in the grid's order."""
    count, cog = len(grid.tiles()), codec == DEFLATE
    big = count * int(np.prod(grid.tile_shape)) * len(bands) * 4 > CLASSIC_TIFF_BYTES
    tags = image_tags(grid, bands, units, stamped(about) | {"grid": grid.to_json()}, codec)
    offsets, sizes = [0] * count, [0] * count
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(header_bytes(tags, offsets, sizes, big, cog))
        for window, data in tiles:
            index = grid.tile_index(window.rows.start, window.columns.start)
            offsets[index], sizes[index] = file.tell() + 4, len(data)
            file.writelines([struct.pack("<I", len(data)), data, data[-4:]])
        if not all(sizes) or (cog and offsets != sorted(offsets)):
            raise ValueError(f"{path}: tiles are missing or out of order")
        file.seek(0)
        file.write(header_bytes(tags, offsets, sizes, big, cog))


def write_map(
    path: str | Path, grid: Grid, layers: Mapping[str, np.ndarray], units: Sequence[str], about: Mapping[str, Any]
) -> None:
    """A COG with a named band for each (rows, columns) layer."""
    values = np.stack(list(layers.values()), axis=-1, dtype=np.float32)
    tiles = ((window, encode_tile(grid, values[window])) for window in grid.tiles())
    write_tiles(path, grid, list(layers), units, {"units": units[0], **about}, tiles)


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
        index = self.grid.tile_index(window.rows.start, window.columns.start)
        with self.path.open("rb") as file:
            data = os.pread(file.fileno(), self._sizes[index], self._offsets[index])
        values = np.empty((*self.grid.tile_shape, len(self.bands)), "<f4")
        try:
            self._decode(data, out=values.data.cast("B"))
        except RuntimeError as error:
            raise self._damaged() from error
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
