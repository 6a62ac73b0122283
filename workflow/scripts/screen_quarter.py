"""Find which stretches of a quarter's cube are broken."""

from rainfactor.job import start_job, warn
from rainfactor.screening.products import Scope, open_gauges, screen_cubes
from rainfactor.storage.screening import read_days, write_stretches

snakemake = start_job()
gauges = open_gauges(snakemake.input.gauges)
bad = screen_cubes([read_days(path) for path in snakemake.input.days], gauges, Scope(**snakemake.params.scope))
warn(bad.notes)
write_stretches(snakemake.output.bad, bad)
