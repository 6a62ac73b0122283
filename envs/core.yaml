channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - imagecodecs>=2024.6
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=3.0
  - pyarrow>=17
  - pydantic>=2.9
  - pyproj>=3.7
  - pyyaml>=6
  - rasterio>=1.4
  - scipy>=1.14
  - tifffile>=2025.1
