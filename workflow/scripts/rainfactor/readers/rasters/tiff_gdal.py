"""Any GeoTIFF, through GDAL: masks, sidecars, every codec and every depth of bits."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Interleaving, MaskFlags

from rainfactor.core.errors import InputError
from rainfactor.core.grid import TILE_CELLS, Window
from rainfactor.readers.rasters.grids import crs_name
from rainfactor.readers.rasters.header import PIECE_VALUES, cut_at_multiples
from rainfactor.readers.rasters.tiff import About, Block, check_block
from rainfactor.readers.sources import Source

CACHE_MB = 64


@contextmanager
def open_in_gdal(source: Source) -> Iterator["GdalImage"]:
    with source.on_disk() as path, rasterio.Env(GDAL_CACHEMAX=CACHE_MB * 10**6):
        with warnings.catch_warnings(action="ignore"):  # of a missing CRS, which gets a message of ours
            dataset = rasterio.open(path.absolute(), driver="GTiff")
        with dataset:
            yield GdalImage(source, dataset)


class GdalImage:
    def __init__(self, source: Source, dataset: Any) -> None:
        self._source, self._dataset = source, dataset
        if "complex" in dataset.dtypes[0]:
            raise InputError(source, "its values are complex numbers", "Export it as float32.")
        # GDAL takes an alpha band for a mask only beside one band or three.
        self._has_alpha = dataset.count > 1 and dataset.colorinterp[-1] == ColorInterp.alpha
        count, self._flags = dataset.count - self._has_alpha, dataset.mask_flag_enums[0]
        self.has_mask = self._has_alpha or self._flags not in ([MaskFlags.all_valid], [MaskFlags.nodata])
        self.about = About(
            dataset.height,
            dataset.width,
            crs_name(dataset.crs.to_wkt(), source) if dataset.crs else None,
            tuple(dataset.transform[:6]),
            [name or "" for name in dataset.descriptions[:count]],
            [units or "" for units in dataset.units[:count]],
            np.array(dataset.scales[:count], float),
            np.array(dataset.offsets[:count], float),
            np.array(dataset.nodatavals[:count], float),
            dataset.tags(1) | dataset.tags(),
            bool(dataset.tags(ns="rainfactor")),
        )

    @property
    def bytes_at_once(self) -> int:
        """GDAL holds a block of all bands packed and decoded, beside our copies of it."""
        return 3 * self._block_bytes + 16 * PIECE_VALUES + CACHE_MB * 10**6

    @property
    def _block_bytes(self) -> int:
        dataset = self._dataset
        bands = dataset.count if dataset.interleaving == Interleaving.pixel else 1
        return int(np.prod(dataset.block_shapes[0])) * bands * np.dtype(dataset.dtypes[0]).itemsize

    def blocks(self, window: Window, bands: np.ndarray) -> Iterator[Block]:
        dataset, (height, width), at_once = self._dataset, self._dataset.block_shapes[0], len(bands)
        if dataset.interleaving == Interleaving.pixel:
            # Such a block holds all bands, so they are taken together. Thin strips are joined.
            check_block(self._source, self._block_bytes)
            height *= max(min(TILE_CELLS, PIECE_VALUES // (width * at_once)) // height, 1)
            parts = itertools.product(cut_at_multiples(window.rows, height), cut_at_multiples(window.columns, width))
            windows = list(itertools.starmap(Window, parts))
        else:
            windows, at_once = [window], max(PIECE_VALUES // (window.shape[0] * window.shape[1]), 1)
        for part, layers in itertools.product(windows, cut_at_multiples(slice(0, len(bands)), at_once)):
            numbers, limits = (bands[layers] + 1).tolist(), tuple((side.start, side.stop) for side in part)
            values = dataset.read(numbers, window=limits).transpose(1, 2, 0)
            yield Block(part, layers, values, self._masked(numbers, limits) if self.has_mask else None)
            del values

    def _masked(self, numbers: list[int], limits: Any) -> np.ndarray:
        if self._has_alpha:
            shown = self._dataset.read([self._dataset.count], window=limits)
        else:
            shared = MaskFlags.per_dataset in self._flags
            shown = self._dataset.read_masks(numbers[:1] if shared else numbers, window=limits)
        return np.asarray(shown == 0).transpose(1, 2, 0)
