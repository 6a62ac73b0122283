"""Read an event's gauges, sum them to the merged steps, and decide which are withheld."""

from rainfactor.config.merge import Merge
from rainfactor.core.grid import Grid
from rainfactor.gauges.network import read_network
from rainfactor.job import start_job
from rainfactor.merging.alignment import align
from rainfactor.readers.rasters.header import times_of
from rainfactor.readers.sources import Source

snakemake = start_job()

job, grid, settings = snakemake.params.job, Grid(**snakemake.params.grid), Merge(**snakemake.params.settings)
gauges, station_lists = ([Source(*source) for source in job[key]] for key in ("gauges", "station_lists"))
network = read_network(gauges, station_lists, settings, [grid], default_minutes=job["lone_minutes"])
starts = times_of(job["runs"], job["step_minutes"]).astype("datetime64[m]")
where = f"config, merge.{snakemake.wildcards.event}"
align(network, grid, starts, job["step_minutes"], settings, where).write(snakemake.output[0])
