"""The public Python functions, on xarray and pandas. Import them from `rainfactor` itself."""
