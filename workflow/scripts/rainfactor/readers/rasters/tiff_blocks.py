"""Plain GeoTIFFs without GDAL, such as Earth Engine's exports and our own stacks."""

import re
from collections.abc import Iterator
from html import unescape

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION

from rainfactor.core.grid import TILE_CELLS, WGS84, Window
from rainfactor.readers.rasters.header import PIECE_VALUES, cut_at_multiples, damaged, shared_window, within
from rainfactor.readers.rasters.tiff import About, Block, check_block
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


def has_plain_pixels(tiff: tifffile.TiffFile) -> bool:
    """Whether they are stored in a way that is tested against GDAL, with no mask in the file."""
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
    )


def check_length(source: Source, tiff: tifffile.TiffFile) -> None:
    page, size = tiff.pages.first, tiff.filehandle.size
    if not page.dataoffsets or np.add(page.dataoffsets, page.databytecounts).max() > size:
        raise damaged(source, f"it ends after {size:,} bytes, before its last block")


def plain_about(tiff: tifffile.TiffFile) -> About | None:
    """None unless the grid is in plain degrees, as nearly every stack's is."""
    page = tiff.pages.first
    scale, tie, keys = (page.tags.valueof(code, ()) for code in (PIXEL_SCALE, TIE_POINT, GEO_KEYS))
    geo_keys = dict(zip(keys[4::4], keys[7::4], strict=False))
    if not (PLAIN_GEOGRAPHIC.items() <= geo_keys.items() and len(tie) == 6 and scale and scale[1] > 0):
        return None
    metadata, count = page.tags.valueof(GDAL_METADATA, ""), page.samplesperpixel
    usual = {"description": "", "unittype": "", "scale": "1", "offset": "0"}
    items = {role: [text] * count for role, text in usual.items()}
    for band, role, text in BAND_ITEM.findall(metadata):
        if role in items and int(band) < count:
            items[role][int(band)] = _unescaped(text)
    tags = sorted(OTHER_ITEM.findall(metadata), key=lambda item: not item[1])  # the file's overrule the first band's
    return About(
        page.imagelength,
        page.imagewidth,
        WGS84,
        (scale[0], 0, tie[3] - tie[0] * scale[0], 0, -scale[1], tie[4] + tie[1] * scale[1]),
        items["description"],
        items["unittype"],
        np.array(items["scale"], float),
        np.array(items["offset"], float),
        np.full(count, float(page.tags.valueof(GDAL_NODATA, "nan").replace(",", "."))),
        {name: _unescaped(text) for name, _, text in tags},
        'domain="rainfactor"' in metadata,
    )


class PlainImage:
    def __init__(self, source: Source, tiff: tifffile.TiffFile, about: About) -> None:
        self._source, self._file, self._page, self.about = source, tiff.filehandle, tiff.pages.first, about
        page = self._page
        self._dtype = np.dtype(page.dtype).newbyteorder(tiff.byteorder)
        tile, strip = (page.tilelength, page.tilewidth), (page.rowsperstrip, page.imagewidth)
        self._height, self._width = tile if page.is_tiled else strip
        row_values = self._width * page.samplesperpixel
        self._row_bytes = row_values * self._dtype.itemsize
        # Thin strips are joined, up to the height of a cube's tile.
        self._joined = self._height * max(min(TILE_CELLS, 4 * PIECE_VALUES // row_values) // self._height, 1)
        self._is_lzw = page.compression == COMPRESSION.LZW and page.predictor == 1

    @property
    def bytes_at_once(self) -> int:
        rows = min(self._joined, self.about.height)
        if self._is_streamed(rows):
            return 2 * TILE_CELLS * self._row_bytes
        # As stored, and as float32 of the chosen bands.
        return 2 * (rows if self._is_lzw else self._joined) * self._row_bytes + max(self._page.databytecounts)

    def blocks(self, window: Window, bands: np.ndarray) -> Iterator[Block]:
        """A block holds all bands, so each is decoded once and handed on whole."""
        chosen = slice(bands[0], bands[-1] + 1) if bands[-1] - bands[0] + 1 == len(bands) else bands
        joined, width = self._joined, self._width
        for top in range(window.rows.start // joined * joined, window.rows.stop, joined):
            for left in range(window.columns.start // width * width, window.columns.stop, width):
                for part, values in self._rows(slice(top, min(top + joined, window.rows.stop)), left):
                    if wanted := shared_window(part, window):
                        yield Block(wanted, slice(None), values[within(wanted, part)][..., chosen])
                    del values

    def _is_streamed(self, rows: int) -> bool:
        return self._is_lzw and rows <= self._height and rows * self._row_bytes >= STREAMED_FROM_BYTES

    def _rows(self, rows: slice, left: int) -> Iterator[tuple[Window, np.ndarray]]:
        """The rows from a block's top, at once or in parts."""
        page, height, width, count = self._page, self._height, self._width, rows.stop - rows.start
        columns, row_shape = slice(left, left + width), (width, page.samplesperpixel)
        across = -(-page.imagewidth // width)
        first = rows.start // height * across + left // width
        check_block(self._source, (TILE_CELLS if self._is_streamed(count) else count) * self._row_bytes)
        if self._is_streamed(count):
            from rainfactor.readers.rasters.lzw import LzwStream

            self._file.seek(page.dataoffsets[first])
            stream = LzwStream(self._file.read, page.databytecounts[first])
            for part in cut_at_multiples(rows, TILE_CELLS):
                size = (part.stop - part.start) * self._row_bytes
                if len(data := stream.read(size)) < size:
                    raise damaged(self._source, f"block {first + 1} is incomplete")
                yield Window(part, columns), data.view(self._dtype).reshape(-1, *row_shape)
        elif count <= height:
            yield Window(rows, columns), self._decoded(first, count)
        else:
            values = np.empty((count, *row_shape), self._dtype)
            for number, part in enumerate(cut_at_multiples(slice(0, count), height)):
                values[part] = self._decoded(first + number * across, part.stop - part.start)
            yield Window(rows, columns), values

    def _decoded(self, index: int, rows: int) -> np.ndarray:
        """A block's first rows. LZW stops after them, which spares the padding below a small grid."""
        self._file.seek(self._page.dataoffsets[index])
        data = self._file.read(self._page.databytecounts[index])
        if not self._is_lzw:
            return np.require(np.asarray(self._page.decode(data, index)[0])[0, :rows], requirements="W")
        values = np.empty((rows, self._width, self._page.samplesperpixel), self._dtype)
        if len(imagecodecs.lzw_decode(data, out=values.reshape(-1).view(np.uint8).data)) < values.nbytes:
            raise damaged(self._source, f"block {index + 1} is incomplete")
        return values


def _unescaped(text: str) -> str:
    """GDAL escapes twice."""
    return unescape(unescape(text))
