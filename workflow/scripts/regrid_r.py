"""Put the best map on the grid of the user's RUSLE run."""

from rainfactor.erosivity.layers import R_UNITS
from rainfactor.job import start_job, warn
from rainfactor.readers.sources import Source
from rainfactor.rusle.regrid import write_on_grid
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import write_json

snakemake = start_job()
best, path, notes = Raster(snakemake.input.best), snakemake.output.map, []
about = {key: value for key, value in best.about.items() if key not in ("grid", "notes")}
if snakemake.params.grid:
    notes = write_on_grid(path, Source(*snakemake.params.grid[0]), best.grid, best.layers(), about, snakemake.threads)
else:
    write_map(path, best.grid, best.layers(), [R_UNITS] * len(best.bands), about)
warn(notes)
write_json(snakemake.output.about, about | {"notes": notes})
