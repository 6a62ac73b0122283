"""Put one season's tables on the grid, all levels in one file."""

from rainfactor.calibration.grids import describe_grids, level_bands, table_tiles
from rainfactor.calibration.model_file import read_model
from rainfactor.core.grid import Grid
from rainfactor.core.timeline import SEASONS
from rainfactor.job import start_job
from rainfactor.storage.geotiff import encode_tile, read_layer, write_tiles

snakemake = start_job()
model, grid = read_model(snakemake.input.model, years=()), Grid(**snakemake.params.grid)
season, elevation_m = SEASONS.index(snakemake.wildcards.season), read_layer(snakemake.input.elevation)
bands, order = level_bands(model)
tiles = (
    (tile, encode_tile(grid, tables.reshape(*tile.shape, -1).take(order, axis=-1)))
    for tile, tables in table_tiles(model, season, grid, elevation_m, snakemake.threads)
)
about = {**snakemake.wildcards, "units": "mm", **describe_grids(model, season)}
write_tiles(snakemake.output[0], grid, bands, ["mm"] * len(bands), about, tiles)
