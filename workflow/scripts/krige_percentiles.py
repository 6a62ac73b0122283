"""Put one season's tables on the grid, a file for each percentile."""

import numpy as np

from rainfactor.calibration.grids import describe_grids, percentile_grids
from rainfactor.calibration.model_file import read_model
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import SEASONS
from rainfactor.job import start_job
from rainfactor.storage.geotiff import read_layer, write_map

snakemake = start_job()
model, grid = read_model(snakemake.input.model, years=()), Grid(**snakemake.params.grid)
season, elevation_m = SEASONS.index(snakemake.wildcards.season), read_layer(snakemake.input.elevation)
about = {**snakemake.wildcards, **describe_grids(model, season)}
grids = percentile_grids(model, season, grid, elevation_m, snakemake.threads)
for percentile, (path, (product_mm, gauge_mm)) in enumerate(zip(snakemake.output, grids, strict=True), start=1):
    ratio = gauge_mm / np.where(product_mm > 0, product_mm, np.nan)
    layers = {"product_mm": product_mm, "gauge_mm": gauge_mm, "ratio": ratio}
    write_map(path, grid, layers, ["mm", "mm", "1"], about | {"level": percentile / 100})
