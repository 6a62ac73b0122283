"""What our CF NetCDF files share."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import CRS

from rainfactor.core.grid import Grid
from rainfactor.storage.formats import atomic_path, stamped

DEPTH = {"units": "mm", "standard_name": "lwe_thickness_of_precipitation_amount"}


@contextmanager
def new_dataset(path: str | Path, about: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    """Written whole or not at all. `about` becomes the global attributes."""
    with atomic_path(path) as partial, netCDF4.Dataset(partial, "w") as dataset:
        for name, value in stamped({"Conventions": "CF-1.8", **about}).items():
            dataset.setncattr(name, value if isinstance(value, str | int) else json.dumps(value, ensure_ascii=False))
        yield dataset


def add_variable(
    dataset: netCDF4.Dataset, name: str, axes: tuple[str, ...], values: np.ndarray, **attributes: str
) -> None:
    """Axes that are new take their lengths from the values."""
    for axis, length in zip(axes, values.shape, strict=True):
        if axis not in dataset.dimensions:
            dataset.createDimension(axis, length)
    variable = dataset.createVariable(name, values.dtype, axes)
    variable.setncatts(attributes)
    variable[:] = values


def add_grid(dataset: netCDF4.Dataset, grid: Grid, **attributes: Mapping[str, str]) -> None:
    """The axes y and x, with any `attributes` of either, and the grid mapping `crs`."""
    crs = CRS(grid.crs)
    mapping = crs.to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        # CF requires the pole, which pyproj leaves out.
        mapping.setdefault("latitude_of_projection_origin", np.copysign(90.0, mapping["standard_parallel"]))
    # With the grid's own spelling beside the WKT, the file reads back as the very same grid.
    dataset.createVariable("crs", "i4").setncatts(mapping | {"crs": grid.crs})
    described = {axis["axis"].lower(): axis for axis in crs.cs_to_cf()}
    for name, centres in ("y", grid.y), ("x", grid.x):
        add_variable(dataset, name, (name,), centres, **{**described.get(name, {}), **attributes.get(name, {})})
