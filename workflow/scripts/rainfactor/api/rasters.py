"""Users' raster files as a DataArray that reads only the tiles and quarters asked of it."""

import logging
import shutil
import tempfile
import threading
import weakref
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
import xarray as xr
from pydantic import PositiveFloat
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from rainfactor.api.arrays import days_around, on_grid
from rainfactor.api.calls import Paths, checked, patterns, warned
from rainfactor.config.products import Product, RasterFormat, RasterLayers
from rainfactor.core.errors import InputError
from rainfactor.core.grid import Grid, Window
from rainfactor.core.timeline import MINUTE, TimeAxis
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import REFERENCE_QUARTERS, catalog_of
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.decoding import decode_quarter, decode_temperature
from rainfactor.readers.rasters.study_area import find_inside, outside_cells
from rainfactor.storage.cube import CubeSeries

KINDS = ("imerg", "era5land", "generic", "temperature")
DECODING = threading.Lock()  # the NetCDF library is not safe for threads

log = logging.getLogger(__name__)


class Quarters(Protocol):
    """`read` gives a tile of the part with that index as (rows, columns, steps of its axis)."""

    grid: Grid
    axis: TimeAxis
    axes: Sequence[TimeAxis]

    def read(self, part: int, tile: Window) -> np.ndarray: ...


def lazy_array(quarters: Quarters, name: str, attributes: dict[str, Any], stamped_at_end: bool = True) -> xr.DataArray:
    """(time, y, x). Steps that no part holds are NaN."""
    axis, array = quarters.axis, xr.open_dataarray(_Values(quarters), engine=_Backend)  # type: ignore[arg-type]
    times = axis.starts + (axis.step_minutes if stamped_at_end else 0) * MINUTE
    meaning = {"long_name": f"{'end' if stamped_at_end else 'start'} of the step (UTC)"}
    array = array.rename(name).assign_coords(time=("time", times.astype("datetime64[ns]"), meaning))
    return on_grid(array.assign_attrs(attributes), quarters.grid)


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        return xr.Dataset({"values": (("time", "y", "x"), indexing.LazilyIndexedArray(filename_or_obj))})


class _Values(BackendArray):
    def __init__(self, quarters: Quarters) -> None:
        self._quarters, self.dtype = quarters, np.dtype(np.float32)
        self.shape = quarters.axis.size, *quarters.grid.shape

    def __deepcopy__(self, _memo: Any) -> "_Values":
        """Copies share the quarters, and so whatever has been decoded."""
        return self

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        steps, rows, columns = map(np.atleast_1d, wanted)
        # Time is contiguous in memory, as it is in a tile.
        values = np.full((len(rows), len(columns), len(steps)), np.nan, np.float32)
        for part, axis in enumerate(self._quarters.axes):
            at_steps, own_steps = _within(steps, self._quarters.axis.overlap(axis)[0])
            for tile in self._quarters.grid.tiles() if len(own_steps) else ():
                (at_rows, own_rows), (at_columns, own_columns) = map(_within, (rows, columns), tile)
                if len(own_rows) and len(own_columns):
                    cells = self._quarters.read(part, tile)[np.ix_(own_rows, own_columns)]
                    values[at_rows, at_columns, at_steps] = cells.take(own_steps, axis=2)
        return values.transpose(2, 0, 1)[tuple(slice(None) if np.ndim(indices) else 0 for indices in wanted)]


def _within(indices: np.ndarray, part: slice) -> tuple[slice, np.ndarray]:
    """Which of the ascending indices lie in `part`, and where in it."""
    held = slice(*np.searchsorted(indices, [part.start, part.stop]).tolist())
    return held, indices[held] - part.start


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
