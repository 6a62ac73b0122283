"""Map the cells that lie inside a product's study area."""

from rainfactor.job import log, start_job
from rainfactor.readers.rasters.study_area import find_inside
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import write_map

snakemake = start_job()
cubes = CubeSeries(snakemake.input.cubes)
inside, notes = find_inside(cubes, snakemake.params.outside_after_dry_days)
for note in notes:
    log.warning("%s", note)
about = {"settings": dict(snakemake.params.items()), "notes": notes}
write_map(snakemake.output.area, cubes.grid, {"inside": inside}, ["1"], about)
