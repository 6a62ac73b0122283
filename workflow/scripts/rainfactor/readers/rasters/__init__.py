"""Gridded input: GeoTIFF stacks, NetCDF cubes and granules.

`survey` reads the files' headers into a `catalog`, with their `grids` and their `meaning`. `decoding` then turns a
catalog into cubes of `depths`. A format implements `header.RasterFile`, as `tiff` and `netcdf` do, and `files`
opens it.
"""
