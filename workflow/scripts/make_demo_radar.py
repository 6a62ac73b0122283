"""Write the demo's synthetic radar event."""

from rainfactor.demo.radar import GAUGES, GRID, SCANS
from rainfactor.demo.storm import make_storm
from rainfactor.job import start_job

snakemake = start_job()

make_storm(GRID, SCANS, GAUGES, snakemake.params.seed).write(**snakemake.output)
