"""Store the gauges' records again, a file a year."""

from rainfactor.job import start_job
from rainfactor.storage.stations import GaugeStore, write_gauge_years

snakemake = start_job()
by_year = dict(zip(snakemake.params.years, snakemake.output.years, strict=True))
write_gauge_years(GaugeStore(snakemake.input.records), snakemake.output.places, by_year)
