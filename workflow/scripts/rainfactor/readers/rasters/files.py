"""Open a raster file of any format, which is known by its first bytes."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from rainfactor.core.errors import InputError
from rainfactor.readers.rasters.header import DamagedFile, Description, OtherVariables, RasterFile, Variable, damaged
from rainfactor.readers.rasters.tiff import Image, TiffStack
from rainfactor.readers.sources import Source

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
ZIP_MAGIC = b"PK\3\4"
NETCDF_MAGIC = (b"CDF", b"\x89HDF")
# What tifffile, its codecs, GDAL and the NetCDF library raise over broken bytes.
LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, IndexError, struct.error)


class _IsZip(InputError):
    """The Climate Data Store delivers a ZIP under the name that was asked for, such as download.nc."""


@contextmanager
def open_raster(source: Source, variable: Variable) -> Iterator[RasterFile]:
    try:
        with source.open() as file:
            magic = file.read(4)
            if magic in TIFF_MAGIC:
                file.seek(0)
                with _open_tiff(source, file) as image:
                    yield TiffStack(source, image, variable)
                return
        if magic == b"GRIB":
            raise InputError(source, "it is a GRIB file", "Download it as NetCDF.")
        if magic == ZIP_MAGIC:
            raise _IsZip(source, "it is a ZIP inside a ZIP", "Unpack the outer one.")
        if not magic.startswith(NETCDF_MAGIC):
            raise damaged(source, "it is not GeoTIFF, NetCDF or HDF5" if magic else "it is empty")
        import netCDF4

        from rainfactor.readers.rasters.netcdf import NetcdfCube

        with source.on_disk() as path, netCDF4.Dataset(path) as dataset:
            yield NetcdfCube(source, dataset, variable)
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(source, f"it cannot be opened ({error.strerror})", "Restore it or its rights.") from error
    except LIBRARY_ERRORS as error:
        raise damaged(source, getattr(error, "strerror", None) or error) from error


def describe_raster(source: Source, variable: Variable, _sidecars: object = None) -> Description:
    """From the header alone. Damage is described, not raised, since it must fail only the jobs that need the file.

    The state of its `_sidecars` only keeps an inventory from answering with an outdated description.
    """
    try:
        with open_raster(source, variable) as file:
            return file.description()
    except DamagedFile as error:
        return {"damage": [error.problem, error.remedy]}
    except _IsZip:
        if source.member:
            raise
        return {"is_zip": True}
    except OtherVariables as error:
        return {"unfit": [error.problem, error.remedy], "variables": error.names}


@contextmanager
def _open_tiff(source: Source, file: IO[bytes]) -> Iterator[Image]:
    """GDAL reads whatever is not plain: the header, as where a sidecar may change it, or also the pixels."""
    import tifffile

    from rainfactor.readers.rasters.tiff_blocks import PlainImage, check_length, has_plain_pixels, plain_about

    with _complaints_as_damage(source):
        try:
            tiff = tifffile.TiffFile(file, name="stack.tif")
        except tifffile.TiffFileError as error:  # no ValueError in older releases
            raise damaged(source, error) from error
        is_plain = has_plain_pixels(tiff)
    check_length(source, tiff)
    if is_plain and not source.sidecars() and (about := plain_about(tiff)):
        yield PlainImage(source, tiff, about)
        return
    from rainfactor.readers.rasters.tiff_gdal import open_in_gdal

    with open_in_gdal(source) as image:
        yield PlainImage(source, tiff, image.about) if is_plain and not image.has_mask else image


@contextmanager
def _complaints_as_damage(source: Source) -> Iterator[None]:
    """tifffile logs a tag that lies beyond the file's end, and carries on without it."""
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if "invalid" in record.getMessage() and "offset" in record.getMessage():
            complaints.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    except IndexError:
        complaints.append("no image")
    finally:
        logger.removeFilter(keep)
    if complaints:
        raise damaged(source, "its header is incomplete")
