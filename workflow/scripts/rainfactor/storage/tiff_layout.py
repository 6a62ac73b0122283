"""The bytes of a tiled, pixel-interleaved float32 GeoTIFF, up to its first tile.

GDAL's COG driver copies a finished dataset band by band, which is slow with thousands of bands. Writing the
layout here lets tiles stream to the disk as they are computed.
"""

import io
import json
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np

from rainfactor.core.grid import Grid

DEFLATE, ZSTD = 8, 50000
ASCII, SHORT, LONG, DOUBLE, LONG8 = 2, 3, 4, 12, 16
DTYPES = {ASCII: "u1", SHORT: "<u2", LONG: "<u4", DOUBLE: "<f8", LONG8: "<u8"}
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)
TILE_OFFSETS, TILE_BYTE_COUNTS, GDAL_METADATA, GDAL_NODATA = 324, 325, 42112, 42113
COG_PROMISES = (
    "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)

Tags = dict[int, tuple[int, Any]]


def image_tags(grid: Grid, bands: Sequence[str], units: Sequence[str], about: Mapping[str, Any], codec: int) -> Tags:
    count = len(bands)
    tags: Tags = {
        256: (LONG, [grid.width]),
        257: (LONG, [grid.height]),
        258: (SHORT, [32] * count),  # bits per sample
        259: (SHORT, [codec]),
        262: (SHORT, [1]),  # grey levels
        277: (SHORT, [count]),
        284: (SHORT, [1]),  # pixel-interleaved
        322: (LONG, [grid.tile_shape[1]]),
        323: (LONG, [grid.tile_shape[0]]),
        339: (SHORT, [3] * count),  # floating point
        GDAL_METADATA: (ASCII, _gdal_metadata(bands, units, about)),
        GDAL_NODATA: (ASCII, "nan"),
    }
    if count > 1:
        tags[338] = (SHORT, [0] * (count - 1))  # extra samples
    return tags | _geo_tags(grid)


def header_bytes(tags: Tags, offsets: Sequence[int], sizes: Sequence[int], big: bool, cog: bool) -> bytes:
    """Its length does not depend on the values of `offsets` and `sizes`."""
    tags = tags | {TILE_OFFSETS: (LONG8 if big else LONG, offsets), TILE_BYTE_COUNTS: (LONG, sizes)}
    magic, counter, word = (b"II+\0\x08\0\0\0", "<Q", "Q") if big else (b"II*\0", "<H", "I")
    word_size = struct.calcsize(word)
    ghost = f"GDAL_STRUCTURAL_METADATA_SIZE={len(COG_PROMISES):06d} bytes\n{COG_PROMISES}".encode() if cog else b""
    ghost += b"\0" * (len(ghost) % 2)
    directory_at = len(magic) + word_size + len(ghost)
    values_at = directory_at + struct.calcsize(counter) + len(tags) * (4 + 2 * word_size) + word_size
    directory, values = struct.pack(counter, len(tags)), b""
    for code, (kind, content) in sorted(tags.items()):
        array = np.frombuffer(content.encode() + b"\0", "u1") if kind == ASCII else np.array(content, DTYPES[kind])
        data = array.tobytes()
        directory += struct.pack(f"<HH{word}", code, kind, array.size)
        if len(data) <= word_size:
            directory += data.ljust(word_size, b"\0")
        else:
            directory += struct.pack(f"<{word}", values_at + len(values))
            values += data + b"\0" * (len(data) % 2)
    return magic + struct.pack(f"<{word}", directory_at) + ghost + directory + bytes(word_size) + values


def _gdal_metadata(bands: Sequence[str], units: Sequence[str], about: Mapping[str, Any]) -> str:
    def item(name: str, value: Any, attributes: str = "") -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        return f'<Item name="{name}"{attributes}>{escape(escape(text, False), False)}</Item>'  # GDAL unescapes twice

    items = [item(name, value) for name, value in about.items()]
    items.append(item("about", about, ' domain="rainfactor"'))
    items += [item("DESCRIPTION", name, f' sample="{band}" role="description"') for band, name in enumerate(bands)]
    items += [item("UNITTYPE", unit, f' sample="{band}" role="unittype"') for band, unit in enumerate(units)]
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>"


@lru_cache
def _geo_tags(grid: Grid) -> Tags:
    """GDAL knows how to spell any CRS as GeoTIFF keys, so they are taken from a one-cell file."""
    import rasterio
    import tifffile

    transform = rasterio.Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north)
    with rasterio.MemoryFile() as memory:
        memory.open(
            driver="GTiff", width=1, height=1, count=1, dtype="uint8", crs=grid.crs, transform=transform
        ).close()
        with tifffile.TiffFile(io.BytesIO(memory.read())) as tiff:
            return {tag.code: (int(tag.dtype), tag.value) for tag in tiff.pages.first.tags if tag.code in GEO_TAGS}
