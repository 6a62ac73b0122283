"""Join an event's blocks into one NetCDF file."""

from rainfactor.core.grid import Grid
from rainfactor.job import start_job
from rainfactor.merging.files import read_blocks, write_netcdf
from rainfactor.merging.gauges import EventGauges
from rainfactor.storage.tables import read_about

snakemake = start_job()

grid, gauging = Grid(**snakemake.params.grid), EventGauges.read(snakemake.input.gauges)
about = read_about(snakemake.input.scores) | {
    "units": "mm",
    "title": f"Radar merged with gauges: {snakemake.wildcards.event}",
}
fields_mm = read_blocks(snakemake.input.blocks)
write_netcdf(snakemake.output[0], grid, gauging.starts, gauging.step_minutes, fields_mm, about)
