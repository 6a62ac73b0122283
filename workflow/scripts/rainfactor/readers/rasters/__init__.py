"""Gridded input: from GeoTIFF stacks, NetCDF cubes and granules to a catalog, and from a catalog to cubes."""
