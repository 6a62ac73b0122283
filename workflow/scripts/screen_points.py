"""Find which stretches of a product's point tables are broken."""

from rainfactor.job import start_job, warn
from rainfactor.screening.products import Scope, open_gauges, screen_series
from rainfactor.storage.screening import write_stretches
from rainfactor.storage.stations import SeriesStore

snakemake = start_job()
gauges = open_gauges(snakemake.input.gauges)
bad = screen_series(SeriesStore(snakemake.input.series), gauges, Scope(**snakemake.params.scope))
warn(bad.notes)
write_stretches(snakemake.output.bad, bad)
