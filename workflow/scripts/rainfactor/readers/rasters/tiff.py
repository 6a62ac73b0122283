"""GeoTIFF stacks: a band a step, its time in its name.

GDAL decides what a file holds. It is slow with thousands of bands, so `tiff_blocks` reads the plain layouts, and a test
holds the two to the same answers.
"""

import re
import zlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from rainfactor.core.errors import InputError
from rainfactor.core.grid import Window
from rainfactor.readers.rasters import header
from rainfactor.readers.rasters.grids import north_up_grid
from rainfactor.readers.rasters.header import Description, Piece, Variable
from rainfactor.readers.rasters.names import band_stamps, holds_time
from rainfactor.readers.sources import Source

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


class TiffStack:
    def __init__(self, source: Source, image: Image, variable: Variable) -> None:
        self._source, self._image, self._about = source, image, image.about
        about = self._about
        header.check_size(source, len(about.names), about.height * about.width)
        dx, skew_x, west, skew_y, dy, edge = about.transform
        if not about.crs or skew_x or skew_y or dx <= 0:
            problem = "its grid is rotated or mirrored" if about.crs else "it has no coordinate reference system"
            raise InputError(source, problem, "Export it north up and georeferenced, for example with gdalwarp.")
        north, self._south_up = max(edge, edge + dy * about.height), dy > 0
        self.grid = north_up_grid(about.crs, west, north, dx, abs(dy), about.width, about.height)
        self._times = times = band_stamps(self._band_names(source), source)
        # A band without a variable's name, or P_…, is whatever the config calls it.
        only_one = len(set(times.variables)) == 1 and not times.earth_engine
        self._variable = times.variables[0] if only_one else variable.among([*dict.fromkeys(times.variables)], source)
        self._bands = np.flatnonzero(np.array(times.variables) == self._variable)
        self.stamps = times.stamps[self._bands]
        self._is_scaled = bool((about.scales != 1).any() or about.offsets.any())

    def description(self) -> Description:
        about, tags = self._about, {name.lower(): text for name, text in self._about.tags.items()}
        return header.describe_layers(
            self.grid,
            self.stamps,
            variable=self._variable,
            units=about.units[self._bands[0]] or tags.get("units") or tags.get("unit"),
            stamp=about.is_ours and "start",
            earth_engine=self._times.earth_engine,
            without_hour=self._times.without_hour,
            nodata_is_zero=bool((about.nodata == 0).any()),
            is_scaled=self._is_scaled,
            bytes_at_once=self._image.bytes_at_once,
            checksum=self._checksum(),
        )

    def pieces(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        for block in self._image.blocks(self._flipped(window), self._bands[layers]):
            held = layers[block.layers]
            part, values = self._flipped(block.window), self._physical(block, self._bands[held])
            del block
            yield Piece(part, self.stamps[held], values[::-1] if self._south_up else values)
            del values

    def _physical(self, block: Block, bands: np.ndarray) -> np.ndarray:
        stored, about = block.values, self._about
        with np.errstate(over="ignore"):
            values = stored.astype(np.float32, copy=False)
            # A nodata value of 0 would turn every dry step into a gap.
            nodata = np.where(about.nodata[bands] == 0, np.nan, about.nodata[bands])
            nodata = nodata.astype(stored.dtype) if stored.dtype.kind == "f" else nodata
        if not np.isnan(nodata).all():
            for row, stored_row in zip(values, stored, strict=True):
                np.copyto(row, np.float32(np.nan), where=stored_row == nodata)
        if block.masked is not None:
            np.copyto(values, np.float32(np.nan), where=block.masked)
        if self._is_scaled:
            scales, offsets = about.scales[bands].astype(np.float32), about.offsets[bands].astype(np.float32)
            values *= scales
            values += offsets
            if offsets.any() and stored.dtype.kind in "iu":
                header.restore_zeros(values, np.where(offsets, scales, 0))
        return values

    def _checksum(self) -> int:
        """Of what sidecars may change in the values. One that only holds a GIS's statistics leaves it as it is."""
        with np.errstate(over="ignore"):
            numbers = np.array([self._about.scales, self._about.offsets, self._about.nodata], np.float32)
        masks = (sidecar.read_bytes() for sidecar in self._source.sidecars() if sidecar.name.endswith(".msk"))
        return zlib.crc32(b"".join([numbers.tobytes(), self._bands.tobytes(), self.stamps.tobytes(), *masks]))

    def _flipped(self, window: Window) -> Window:
        rows, height = window.rows, self.grid.height
        return Window(slice(height - rows.stop, height - rows.start), window.columns) if self._south_up else window

    def _band_names(self, source: Source) -> list[str]:
        names = self._about.names
        # rioxarray keeps the names of a stack that it has changed in one tag, as Python prints a tuple.
        listed = re.findall(r"""['"]([^'"]+)['"]""", self._about.tags.get("long_name", ""))
        has_own_times = holds_time(names[0]) and len(set(names)) > 1
        if not has_own_times and len(listed) == len(names) > 1 and holds_time(listed[0]):
            return listed
        return [source.name] if len(names) == 1 and not holds_time(names[0]) else names
