"""GeoTIFF stacks: a band a step, its time in its name."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from rainfactor.core.errors import InputError
from rainfactor.core.grid import TILE_CELLS, WGS84, Grid, Window
from rainfactor.readers.rasters import header
from rainfactor.readers.rasters.coordinates import crs_name, north_up_grid
from rainfactor.readers.rasters.header import PIECE_VALUES, Description, Piece, Variable, damaged
from rainfactor.readers.rasters.names import ANY_TIME, band_stamps
from rainfactor.readers.sources import Source
from rainfactor.storage.tiff_layout import GDAL_METADATA, GDAL_NODATA

MAX_BLOCK_BYTES = 8 * 10**9
PIXEL_SCALE, TIE_POINT, GEO_KEYS = 33550, 33922, 34735
# Geographic, cells as areas, WGS 84: nearly every stack, and no need to start GDAL.
PLAIN_GEOGRAPHIC = {1024: 2, 1025: 1, 2048: 4326}


class TiffStack:
    def __init__(self, source: Source, tiff: tifffile.TiffFile, variable: Variable) -> None:
        self._source, self._file, self._page = source, tiff.filehandle, tiff.pages.first
        page = self._page
        header.check_size(source, page.samplesperpixel, page.imagelength * page.imagewidth)
        if not page.dataoffsets or np.add(page.dataoffsets, page.databytecounts).max() > self._file.size:
            raise damaged(source, f"it ends after {self._file.size:,} bytes, before its last block")
        self._metadata = page.tags.valueof(GDAL_METADATA, "")
        self._nodata = float(page.tags.valueof(GDAL_NODATA, "nan").replace(",", "."))
        self.grid, self._south_up = self._read_grid()
        stamps, variables, self._earth_engine = band_stamps(self._band_names(), source)
        # A band without a variable's name, or P_…, is whatever the config calls it.
        only_one = len(set(variables)) == 1 and not self._earth_engine
        self._variable = variables[0] if only_one else variable.among(list(dict.fromkeys(variables)), source)
        self._bands = np.flatnonzero(np.array(variables) == self._variable)
        self.stamps = stamps[self._bands]
        self._scale, self._offset = (self._numbers(role, usual) for role, usual in (("scale", 1), ("offset", 0)))

    def description(self) -> Description:
        stated = re.search(r'<Item name="units?"[^>]*>([^<]*)<', self._metadata, re.IGNORECASE)
        return header.describe_layers(
            self.grid,
            self.stamps,
            variable=self._variable,
            units=self._items("unittype").get(int(self._bands[0])) or (stated and stated[1]),
            stamp='domain="rainfactor"' in self._metadata and "start",
            earth_engine=self._earth_engine,
            nodata_is_zero=self._nodata == 0,
        )

    def pieces(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        stored = self._flipped(window)
        read = self._by_cells if self._page.planarconfig == tifffile.PLANARCONFIG.CONTIG else self._by_bands
        for part, held, values in read(stored, layers):
            values = self._physical(values, self._bands[held])
            yield Piece(self._flipped(part), self.stamps[held], values[::-1] if self._south_up else values)
            del values

    def _by_cells(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        """A pixel-interleaved block holds all bands, so each is decoded once and handed on whole."""
        page, bands = self._page, self._bands[layers]
        chosen = slice(bands[0], bands[-1] + 1) if bands[-1] - bands[0] + 1 == len(bands) else bands
        height, width = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)
        # Thin strips are joined, up to the height of a cube's tile.
        joined = height * max(min(TILE_CELLS, 4 * PIECE_VALUES // (width * page.samplesperpixel)) // height, 1)
        for top in range(window.rows.start // joined * joined, window.rows.stop, joined):
            for left in range(window.columns.start // width * width, window.columns.stop, width):
                block = Window(slice(top, min(top + joined, window.rows.stop)), slice(left, left + width))
                values = self._empty_block(*block.shape)
                for row in range(0, len(values), height):
                    index = (top + row) // height * -(-page.imagewidth // width) + left // width
                    self._decode(index, values[row : row + height])
                if part := header.shared_window(block, window):
                    yield Piece(part, layers, values[header.within(part, block)][..., chosen])
                del values

    def _empty_block(self, rows: int, columns: int) -> np.ndarray:
        dtype = np.dtype(self._page.dtype).newbyteorder(self._page.parent.byteorder)
        if (size := rows * columns * self._page.samplesperpixel * dtype.itemsize) > MAX_BLOCK_BYTES:
            raise InputError(
                self._source,
                f"one block decodes to {size / 1e9:.0f} GB, beyond the limit of {MAX_BLOCK_BYTES / 1e9:.0f} GB",
                "Export a file a quarter.",
            )
        return np.empty((rows, columns, self._page.samplesperpixel), dtype)

    def _decode(self, index: int, values: np.ndarray) -> None:
        """Fill `values` with a block's first rows."""
        page = self._page
        if not page.databytecounts[index]:
            values[:] = self._nodata if GDAL_NODATA in page.tags else 0
            return
        self._file.seek(page.dataoffsets[index])
        data = self._file.read(page.databytecounts[index])
        if page.compression == tifffile.COMPRESSION.LZW and page.predictor == 1 and page.bitspersample >= 8:
            # Decoding stops when `values` is full, which spares the padding below a small grid.
            if len(imagecodecs.lzw_decode(data, out=values.reshape(-1).view(np.uint8).data)) < values.nbytes:
                raise damaged(self._source, f"block {index + 1} is incomplete")
        else:
            values[:] = np.asarray(page.decode(data, index)[0])[0, : len(values)]

    def _by_bands(self, window: Window, layers: np.ndarray) -> Iterator[Piece]:
        at_once = max(PIECE_VALUES // (window.shape[0] * window.shape[1]), 1)
        limits = tuple((part.start, part.stop) for part in window)
        with self._in_gdal() as dataset:
            for first in range(0, len(layers), at_once):
                held = layers[first : first + at_once]
                values = dataset.read((self._bands[held] + 1).tolist(), window=limits)
                yield Piece(window, held, values.transpose(1, 2, 0))

    def _physical(self, stored: np.ndarray, bands: np.ndarray) -> np.ndarray:
        values = stored.astype(np.float32, copy=False)
        # A nodata value of 0 would turn every dry step into a gap.
        if self._nodata and not np.isnan(self._nodata):
            for row, stored_row in zip(values, stored, strict=True):
                row[stored_row == self._nodata] = np.nan
        if (self._scale != 1).any() or self._offset.any():
            values *= self._scale[bands]
            values += self._offset[bands]
        return values

    def _flipped(self, window: Window) -> Window:
        rows, height = window.rows, self.grid.height
        return Window(slice(height - rows.stop, height - rows.start), window.columns) if self._south_up else window

    def _read_grid(self) -> tuple[Grid, bool]:
        page = self._page
        scale, tie, keys = (page.tags.valueof(code, ()) for code in (PIXEL_SCALE, TIE_POINT, GEO_KEYS))
        geo_keys = dict(zip(keys[4::4], keys[7::4], strict=False))
        if PLAIN_GEOGRAPHIC.items() <= geo_keys.items() and len(tie) == 6 and scale and scale[1] > 0:
            west, north = tie[3] - tie[0] * scale[0], tie[4] + tie[1] * scale[1]
            return north_up_grid(WGS84, west, north, scale[0], scale[1], page.imagewidth, page.imagelength), False
        with self._in_gdal() as dataset:
            (dx, skew_x, west, skew_y, dy, edge), crs = dataset.transform[:6], dataset.crs
        if not crs or skew_x or skew_y or dx <= 0:
            problem = "its grid is rotated or mirrored" if crs else "it has no coordinate reference system"
            raise InputError(self._source, problem, "Export it north up and georeferenced, for example with gdalwarp.")
        north = max(edge, edge + dy * page.imagelength)
        name = crs_name(crs.to_wkt(), self._source)
        return north_up_grid(name, west, north, dx, abs(dy), page.imagewidth, page.imagelength), dy > 0

    def _band_names(self) -> list[str]:
        count, names = self._page.samplesperpixel, self._items("description")
        if count == 1 and not ANY_TIME.search(names.get(0, "")):
            return [self._source.name]
        if not names:
            with self._in_gdal() as dataset:  # which also reads a sidecar, .aux.xml
                return [name or "" for name in dataset.descriptions]
        return [names.get(band, "") for band in range(count)]

    def _items(self, role: str) -> dict[int, str]:
        if f'role="{role}"' not in self._metadata:
            return {}
        items = re.findall(rf'sample="(\d+)" role="{role}">([^<]*)<', self._metadata)
        return {int(band): unescape(text) for band, text in items}

    def _numbers(self, role: str, usual: float) -> np.ndarray:
        numbers = np.full(self._page.samplesperpixel, usual, np.float32)
        for band, text in self._items(role).items():
            numbers[band] = float(text)
        return numbers

    @contextmanager
    def _in_gdal(self) -> Iterator[Any]:
        import rasterio

        with self._source.on_disk() as path, rasterio.Env(GDAL_CACHEMAX=64):
            with warnings.catch_warnings(action="ignore"):  # of a missing CRS, which gets a message of ours
                dataset = rasterio.open(path)
            with dataset:
                yield dataset
