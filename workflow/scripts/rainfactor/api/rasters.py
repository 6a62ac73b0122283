"""Users' raster files as a DataArray."""

import logging
import shutil
import tempfile
import threading
import weakref
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import PositiveFloat

from rainfactor.api.calls import Paths, checked, patterns, warned
from rainfactor.api.lazy import lazy_array
from rainfactor.api.times import days_around
from rainfactor.config.products import Product, RasterFormat, RasterLayers
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Window
from rainfactor.core.timeline import TimeAxis
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import catalog_of
from rainfactor.planning.verdicts import REFERENCE_QUARTERS
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.decoding import decode_quarter, decode_temperature
from rainfactor.readers.rasters.study_area import find_inside, outside_cells
from rainfactor.storage.cube import CubeSeries

KINDS = ("imerg", "era5land", "generic", "temperature")
DECODING = threading.Lock()  # the NetCDF library is not safe for threads

log = logging.getLogger(__name__)


class _RainKeywords(RasterFormat):
    outside_after_dry_days: PositiveFloat | None = Product.model_fields["outside_after_dry_days"].default


def open_rasters(
    files: Paths, kind: Literal["imerg", "era5land", "generic", "temperature"], **settings: Any
) -> xr.DataArray:
    """Open rasters in any format that the workflow reads, as a georeferenced array of (time, y, x).

    Only the headers are read now. A quarter is decoded when its values are first used, into a temporary folder that
    lasts as long as the array.

    Args:
        files: A file, glob, folder or ZIP, or a list of them.
        kind: As a product's `kind` in the config, or `temperature`.
        **settings: A product's keys that describe its rasters, such as `variable`, `units`, `stamp` and `bounds`.

    Returns:
        Precipitation in mm per step, stamped at each step's end in UTC whatever the files use, and NaN where it is
        missing or outside an export's region. Temperature comes as means of UTC days in °C, stamped at their start.
    """
    if kind not in KINDS:
        raise InputError("open_rasters", f"the kind '{kind}' is unknown", f"Choose from {', '.join(KINDS)}.")
    keywords = checked(RasterLayers if kind == "temperature" else _RainKeywords, settings, "open_rasters")
    catalog = catalog_of(patterns(files), "files", keywords, kind, Inventory())
    notes = warned(catalog.notes)
    if isinstance(keywords, _RainKeywords):
        about = {"units": "mm", "long_name": "precipitation", "notes": notes}
        return lazy_array(_Decoded(catalog, keywords.outside_after_dry_days), "precip", about)
    about = {"units": "°C", "long_name": "daily mean air temperature", "notes": notes}
    return lazy_array(_Decoded(catalog), "temperature", about, stamped_at_end=False)


class _Decoded:
    """The workflow's cubes of a catalog, each made when it is first read. `least_dry_days` finds the study area."""

    def __init__(self, catalog: Catalog, least_dry_days: float | None = None) -> None:
        self._parts, self.grid, self._least_dry_days = list(catalog.by_quarter().items()), catalog.grid, least_dry_days
        self._is_rain = bool(catalog.source_units)
        held = [part.axis_of(quarter) for quarter, part in self._parts]
        self.axes: Sequence[TimeAxis] = held if self._is_rain else [days_around(*axis.starts[[0, -1]]) for axis in held]
        self.axis = self.axes[0].between(self.axes[0].start, self.axes[-1].end)
        self._folder = Path(tempfile.mkdtemp(prefix="rainfactor-"))
        self._opened: dict[int, CubeSeries] = {}
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def __getstate__(self) -> dict[str, Any]:
        """A pickled array may outlive the cubes."""
        return vars(self) | {"_opened": {}}

    def read(self, part: int, tile: Window) -> np.ndarray:
        if part not in self._opened:
            self._opened[part] = CubeSeries([self._cube(part)])
        values = self._opened[part].read(tile, self.axes[part])
        # Only a cell of zeros is worth the decoding of further quarters.
        if self._least_dry_days and (np.fmax.reduce(values, axis=-1) == 0).any():
            values[outside_cells(self._inside[tile], values)] = np.nan
        return values

    @cached_property
    def _inside(self) -> np.ndarray:
        references = map(self._cube, range(min(len(self._parts), REFERENCE_QUARTERS)))
        inside, notes = find_inside(CubeSeries(references), self._least_dry_days)
        for note in notes:
            log.warning("%s", note)
        return inside

    def _cube(self, part: int) -> Path:
        quarter, catalog = self._parts[part]
        path = self._folder / f"{quarter}.tif"
        with DECODING:
            if not path.exists():
                (decode_quarter if self._is_rain else decode_temperature)(catalog, quarter, path)
        return path
