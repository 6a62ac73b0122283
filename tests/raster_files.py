"""Small rasters as their providers write them. Values are (steps, rows, columns), north up."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import rasterio

from rainfactor.config.products import Product, RasterFormat
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan, catalog_of
from rainfactor.readers.rasters.decoding import read_steps

EARTH_ENGINE = {"tiled": True, "blockxsize": 256, "blockysize": 256, "compress": "lzw", "interleave": "pixel"}
WEST, NORTH, CELL = 49.0, 56.0, 0.1


def rain(steps, rows=5, columns=7, seed=0):
    random = np.random.default_rng(seed)
    shape = steps, rows, columns
    return (random.gamma(0.8, 3, shape) * (random.random(shape) < 0.3)).round(2).astype(np.float32)


def times(start, count, minutes=60):
    return pd.date_range(start, periods=count, freq=f"{minutes}min")


def write_tiff(path, values, stamps, names="P_%Y%m%d_%H%M", west=WEST, north=NORTH, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    count, height, width = values.shape
    profile = {"crs": "EPSG:4326", "transform": rasterio.Affine(CELL, 0, west, 0, -CELL, north), **options}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=values.dtype, **profile) as out:
        if names:
            out.descriptions = [stamp.strftime(names) for stamp in stamps]
        out.write(values)
    return path


def write_netcdf(path, values, stamps, name="precip", units="mm", order="tyx", flip="", form="NETCDF4", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    _, height, width = values.shape
    axes = {
        "t": ("time", np.asarray(stamps, "datetime64[m]").astype(float)),
        "y": ("lat", (NORTH - CELL * (np.arange(height) + 0.5)).astype(np.float32)),
        "x": ("lon", (options.pop("west", WEST) + CELL * (np.arange(width) + 0.5)).astype(np.float32)),
    }
    with netCDF4.Dataset(path, "w", format=form) as out:
        for axis, (label, centres) in axes.items():
            out.createDimension(label, len(centres))
            out.createVariable(label, centres.dtype, label)[:] = centres[:: -1 if axis in flip else 1]
        out["time"].units = "minutes since 1970-01-01"
        field = out.createVariable(name, "f4", [axes[axis][0] for axis in order], **options)
        field[:] = np.flip(values, ["tyx".index(axis) for axis in flip]).transpose(["tyx".index(a) for a in order])
        if units:
            field.units = units
    return path


def write_granule(folder, values, stamp, run=""):
    name = f"3B-HHR{run}.MS.MRG.3IMERG.{stamp:%Y%m%d-S%H%M}00-E000000.0000.V07B.HDF5.nc4"
    return write_netcdf(folder / name, values[None], [stamp], "precipitation", "mm/hr", "txy", "y")


def no_cache():
    return Inventory(cache=Path("/dev/null"))


def catalog(files, kind="imerg", **settings):
    return catalog_of(str(files), "rasters", RasterFormat(**settings), kind, no_cache())


def read_all(files, kind="imerg", **settings):
    found = catalog(files, kind, **settings)
    return read_steps(found, found.axis)


def product_plan(files, kind="imerg", **settings):
    return ProductPlan("p", Product(kind=kind, rasters=str(files), **settings), no_cache())


def cut_short(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])
