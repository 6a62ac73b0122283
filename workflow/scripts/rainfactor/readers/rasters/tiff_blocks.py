"""Plain GeoTIFFs without GDAL: Earth Engine's exports, and our own stacks."""

import re
from collections.abc import Iterator
from functools import cached_property
from html import unescape

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION

from rainfactor.core.grid import TILE_CELLS, WGS84, Window
from rainfactor.readers.rasters.header import PIECE_VALUES, cut_at_multiples, damaged, shared_window, within
from rainfactor.readers.rasters.tiff_image import About, Block, check_block
from rainfactor.readers.sources import Source
from rainfactor.storage.tiff_layout import GDAL_METADATA, GDAL_NODATA, GEO_KEYS, PIXEL_SCALE, TIE_POINT

# Geographic, cells as areas, WGS 84.
PLAIN_GEOGRAPHIC = {1024: 2, 1025: 1, 2048: 4326}
PLAIN_CODECS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.ADOBE_DEFLATE, COMPRESSION.ZSTD)
PLAIN_TYPES = ("uint8", "int16", "uint16", "int32", "float32", "float64")
BAND_ITEM = re.compile(r'<Item name="\w+" sample="(\d+)" role="(\w+)">([^<]*)<')
OTHER_ITEM = re.compile(r'<Item name="([^"]*)"( sample="0")?>([^<]*)<')
# A larger LZW block is decoded a few rows at a time, which repays starting numba.
STREAMED_FROM_BYTES = 250_000_000


def is_plain(source: Source, tiff: tifffile.TiffFile) -> bool:
    """Whether the pixels alone, decoded in a way that is tested against GDAL, tell all that GDAL would."""
    page = tiff.pages.first
    return (
        page.compression in PLAIN_CODECS
        and page.dtype is not None
        and page.dtype.name in PLAIN_TYPES
        and page.bitspersample == 8 * page.dtype.itemsize
        and (page.predictor == 1 or tiff.byteorder == "<")
        and (page.planarconfig == tifffile.PLANARCONFIG.CONTIG or page.samplesperpixel == 1)
        and (page.photometric, page.fillorder) == (tifffile.PHOTOMETRIC.MINISBLACK, 1)
        and not any(page.extrasamples)
        and all(page.databytecounts)
        and not page.subifds
        and all(getattr(other, "subfiletype", 0) == tifffile.FILETYPE.REDUCEDIMAGE for other in tiff.pages[1:])
        and not source.sidecars()
    )


def check_length(source: Source, tiff: tifffile.TiffFile) -> None:
    page, size = tiff.pages.first, tiff.filehandle.size
    if not page.dataoffsets or np.add(page.dataoffsets, page.databytecounts).max() > size:
        raise damaged(source, f"it ends after {size:,} bytes, before its last block")


class PlainImage:
    def __init__(self, source: Source, tiff: tifffile.TiffFile) -> None:
        self._source, self._file, self._page = source, tiff.filehandle, tiff.pages.first
        page = self._page
        self._dtype = np.dtype(page.dtype).newbyteorder(tiff.byteorder)
        metadata, count = page.tags.valueof(GDAL_METADATA, ""), page.samplesperpixel
        usual = {"description": "", "unittype": "", "scale": "1", "offset": "0"}
        items = {role: [text] * count for role, text in usual.items()}
        for band, role, text in BAND_ITEM.findall(metadata):
            if role in items and int(band) < count:
                items[role][int(band)] = _unescaped(text)
        tags = sorted(OTHER_ITEM.findall(metadata), key=lambda item: not item[1])
        self.about = About(
            page.imagelength,
            page.imagewidth,
            *self._place(),
            items["description"],
            items["unittype"],
            np.array(items["scale"], float),
            np.array(items["offset"], float),
            np.full(count, float(page.tags.valueof(GDAL_NODATA, "nan").replace(",", "."))),
            {name: _unescaped(text) for name, _, text in tags},
            'domain="rainfactor"' in metadata,
        )

    def blocks(self, window: Window, bands: np.ndarray) -> Iterator[Block]:
        """A block holds all bands, so each is decoded once and handed on whole."""
        chosen = slice(bands[0], bands[-1] + 1) if bands[-1] - bands[0] + 1 == len(bands) else bands
        height, width = self._block_shape
        # Thin strips are joined, up to the height of a cube's tile.
        joined = height * max(min(TILE_CELLS, 4 * PIECE_VALUES // (width * len(self.about.names))) // height, 1)
        for top in range(window.rows.start // joined * joined, window.rows.stop, joined):
            for left in range(window.columns.start // width * width, window.columns.stop, width):
                for part, values in self._rows(slice(top, min(top + joined, window.rows.stop)), left):
                    if wanted := shared_window(part, window):
                        yield Block(wanted, slice(None), values[within(wanted, part)][..., chosen])
                    del values

    @cached_property
    def _block_shape(self) -> tuple[int, int]:
        page = self._page
        return (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)

    def _rows(self, rows: slice, left: int) -> Iterator[tuple[Window, np.ndarray]]:
        """The rows from a block's top, at once or in parts. The padding below a grid is not decoded."""
        page, (height, width) = self._page, self._block_shape
        columns, row_shape = slice(left, left + width), (width, page.samplesperpixel)
        first, across = left // width, -(-page.imagewidth // width)
        row_bytes, count = width * page.samplesperpixel * self._dtype.itemsize, rows.stop - rows.start
        is_lzw = page.compression == COMPRESSION.LZW and page.predictor == 1
        if is_lzw and count <= height and count * row_bytes >= STREAMED_FROM_BYTES:
            from rainfactor.readers.rasters.lzw import LzwStream

            index = first + rows.start // height * across
            self._file.seek(page.dataoffsets[index])
            stream = LzwStream(self._file.read, page.databytecounts[index])
            for part in cut_at_multiples(rows, TILE_CELLS):
                check_block(self._source, size := (part.stop - part.start) * row_bytes)
                if len(data := stream.read(size)) < size:
                    raise damaged(self._source, f"block {index + 1} is incomplete")
                yield Window(part, columns), data.view(self._dtype).reshape(-1, *row_shape)
            return
        check_block(self._source, count * row_bytes)
        values = np.empty((count, *row_shape), self._dtype)
        for row in range(0, count, height):
            self._decode(first + (rows.start + row) // height * across, values[row : row + height], is_lzw)
        yield Window(rows, columns), values

    def _decode(self, index: int, values: np.ndarray, is_lzw: bool) -> None:
        """Fill `values` with a block's first rows."""
        self._file.seek(self._page.dataoffsets[index])
        data = self._file.read(self._page.databytecounts[index])
        if not is_lzw:
            values[:] = np.asarray(self._page.decode(data, index)[0])[0, : len(values)]
        elif len(imagecodecs.lzw_decode(data, out=values.reshape(-1).view(np.uint8).data)) < values.nbytes:
            raise damaged(self._source, f"block {index + 1} is incomplete")

    def _place(self) -> tuple[str | None, tuple[float, ...]]:
        """The CRS and the transform. Nearly every stack is in plain degrees, and need not start GDAL."""
        scale, tie, keys = (self._page.tags.valueof(code, ()) for code in (PIXEL_SCALE, TIE_POINT, GEO_KEYS))
        geo_keys = dict(zip(keys[4::4], keys[7::4], strict=False))
        if PLAIN_GEOGRAPHIC.items() <= geo_keys.items() and len(tie) == 6 and scale and scale[1] > 0:
            return WGS84, (scale[0], 0, tie[3] - tie[0] * scale[0], 0, -scale[1], tie[4] + tie[1] * scale[1])
        from rainfactor.readers.rasters.tiff_gdal import open_in_gdal

        with open_in_gdal(self._source) as image:
            return image.about.crs, image.about.transform


def _unescaped(text: str) -> str:
    """GDAL escapes twice."""
    return unescape(unescape(text))
