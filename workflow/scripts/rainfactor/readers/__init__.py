"""Users' file formats, narrowed to gauge reports and cubes.

`sources` finds and unpacks files, and `tables` and `dates` parse text. `gauges` reads gauge files, `points` a product's
series at the stations, `rasters` its grids, and `zones` polygons.
"""
