"""Read a network's gauges, and sum them to days."""

from rainfactor.config.gauges import GaugeFormat
from rainfactor.gauges.network import read_network
from rainfactor.generator.daily import daily_sums
from rainfactor.generator.files import write_daily
from rainfactor.job import start_job
from rainfactor.readers.sources import Source

snakemake = start_job()

settings = GaugeFormat(**snakemake.params.format)
gauges = [Source(*source) for source in snakemake.params.gauges]
network = read_network(gauges, [Source(*source) for source in snakemake.params.station_lists], settings)
record = daily_sums(network.stations, network.records, snakemake.params.day_end_utc_hours, network.notes)
write_daily(snakemake.output[0], record, {"settings": snakemake.params.format})
