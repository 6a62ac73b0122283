"""Our own file layouts, each written whole or not at all. They know no method.

`cube` and `geotiff` hold rasters, `stations` what is known at the gauges, and `tables`, `arrays` and `netcdf` the
rest. `formats` stamps and checks the format versions, and `fingerprints` hashes files.
"""
