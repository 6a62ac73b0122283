"""The public Python functions, on xarray and pandas. Import them from `rainfactor` itself.

`erosivity`, `calibration`, `gauges`, `rasters` and `results` hold them. `arrays` puts a user's array on a UTC axis and
on Earth, `weather` reads it as rain or temperature, and `calls` checks keywords and gives warnings.
"""
