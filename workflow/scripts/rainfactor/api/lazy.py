"""Cubes as a DataArray that reads only the tiles and quarters asked of it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from rainfactor.api.georeference import on_grid
from rainfactor.core.grid import Grid, Window
from rainfactor.core.timeline import MINUTE, TimeAxis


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
