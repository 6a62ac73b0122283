"""The bytes of a tiled, pixel-interleaved float32 GeoTIFF, apart from its tiles.

GDAL's COG driver copies a finished dataset band by band, which is slow with thousands of bands. Writing the
layout here lets tiles stream to the disk as they are computed.
"""

import io
import json
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import Any, NamedTuple

import numpy as np

from rainfactor.core.grid import WGS84, Grid

DEFLATE, ZSTD = 8, 50000
MOST_BANDS = 65_535
ASCII, SHORT, LONG, DOUBLE, LONG8 = 2, 3, 4, 12, 16
DTYPES = {ASCII: "u1", SHORT: "<u2", LONG: "<u4", DOUBLE: "<f8", LONG8: "<u8"}
GEO_TAGS = PIXEL_SCALE, TIE_POINT, _, GEO_KEYS, _, GEO_TEXT = 33550, 33922, 34264, 34735, 34736, 34737
MODEL, RASTER_TYPE, GEOGRAPHIC_CODE, ANGLES, CITATION = 1024, 1025, 2048, 2054, 3073
CELLS_AS_AREAS, GEOGRAPHIC, DEGREES, USER_DEFINED = 1, 2, 9102, 32767
TILE_OFFSETS, TILE_BYTE_COUNTS, GDAL_METADATA, GDAL_NODATA = 324, 325, 42112, 42113
COG_PROMISES = (
    "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)

Tags = dict[int, tuple[int, Any]]


class Image(NamedTuple):
    """The full image or an overview, and where each of its tiles lies in the file."""

    tags: Tags
    offsets: list[int]
    sizes: list[int]


def image_tags(grid: Grid, bands: Sequence[str], units: Sequence[str], about: Mapping[str, Any], codec: int) -> Tags:
    if (count := len(bands)) > MOST_BANDS:
        raise ValueError(f"a GeoTIFF cannot hold {count:,} bands")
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


def overview_tags(tags: Tags, height: int, width: int) -> Tags:
    """Those of a reduced copy of the image that `tags` describe."""
    shared = {code: tag for code, tag in tags.items() if code not in (*GEO_TAGS, GDAL_METADATA)}
    return shared | {254: (LONG, [1]), 256: (LONG, [width]), 257: (LONG, [height])}


def opening_bytes(big: bool, directory_at: int | None) -> bytes:
    """A COG's directories follow at once, which None asks for."""
    magic, word = (b"II+\0\x08\0\0\0", "<Q") if big else (b"II*\0", "<I")
    if directory_at is not None:
        return magic + struct.pack(word, directory_at)
    ghost = f"GDAL_STRUCTURAL_METADATA_SIZE={len(COG_PROMISES):06d} bytes\n{COG_PROMISES}".encode()
    ghost += b"\0" * (len(ghost) % 2)
    return magic + struct.pack(word, len(magic) + struct.calcsize(word) + len(ghost)) + ghost


def directories(images: Sequence[Image], at: int, big: bool) -> bytes:
    """The full image's comes first. The length does not depend on the values of the offsets and sizes."""
    data = b""
    for image in images:
        tiles = {TILE_OFFSETS: (LONG8 if big else LONG, image.offsets), TILE_BYTE_COUNTS: (LONG, image.sizes)}
        data += _directory(image.tags | tiles, at + len(data), big, is_last=image is images[-1])
    return data


def _directory(tags: Tags, directory_at: int, big: bool, is_last: bool) -> bytes:
    """With the values that do not fit in it. The next directory follows those."""
    counter, word = ("<Q", "Q") if big else ("<H", "I")
    word_size = struct.calcsize(word)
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
    return directory + struct.pack(f"<{word}", 0 if is_last else values_at + len(values)) + values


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
    place: Tags = {
        PIXEL_SCALE: (DOUBLE, [grid.dx, grid.dy, 0]),
        TIE_POINT: (DOUBLE, [0, 0, 0, grid.west, grid.north, 0]),
    }
    if grid.crs == WGS84:
        return place | _geo_keys((MODEL, 0, 1, GEOGRAPHIC), (GEOGRAPHIC_CODE, 0, 1, 4326), (ANGLES, 0, 1, DEGREES))
    return place | (_keys_by_gdal(grid) or _keys_citing(grid.crs))


def _geo_keys(model: tuple[int, ...], *others: tuple[int, ...]) -> Tags:
    keys = [model, (RASTER_TYPE, 0, 1, CELLS_AS_AREAS), *others]
    return {GEO_KEYS: (SHORT, [1, 1, 0, len(keys), *(number for key in keys for number in key)])}


def _keys_by_gdal(grid: Grid) -> Tags | None:
    """GDAL knows how to spell a CRS as GeoTIFF keys, so they are taken from a one-cell file. None if it has none."""
    import rasterio
    import tifffile

    place = {"crs": grid.crs, "transform": rasterio.Affine(grid.dx, 0, grid.west, 0, -grid.dy, grid.north)}
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as memory:
        memory.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **place).close()
        with memory.open() as written, tifffile.TiffFile(io.BytesIO(memory.read())) as tiff:
            keys = {tag.code: (int(tag.dtype), tag.value) for tag in tiff.pages.first.tags if tag.code in GEO_TAGS}
            return keys if written.crs else None


def _keys_citing(crs: str) -> Tags:
    """GeoTIFF has no keys for a rotated pole, but GDAL reads any WKT that is cited in this way."""
    from pyproj import CRS

    text = f"ESRI PE String = {CRS(crs).to_wkt()}|"
    keys = _geo_keys((MODEL, 0, 1, USER_DEFINED), (CITATION, GEO_TEXT, len(text.encode()), 0))
    return keys | {GEO_TEXT: (ASCII, text)}
