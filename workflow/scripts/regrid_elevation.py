"""Average the elevation raster onto a product's grid."""

from rainfactor.core.grid import Grid
from rainfactor.job import start_job
from rainfactor.readers.maps import elevation_on
from rainfactor.readers.sources import Source
from rainfactor.storage.geotiff import write_map

snakemake = start_job()
grid = Grid(**snakemake.params.grid)
elevation_m = elevation_on([Source(*source) for source in snakemake.params.sources], grid)
write_map(snakemake.output[0], grid, {"elevation_m": elevation_m}, ["m"], dict(snakemake.wildcards))
