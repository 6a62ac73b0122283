"""Find the windows that most of the network's readings end."""

from dataclasses import asdict

from rainfactor.calibration.training import in_years
from rainfactor.core.windows import network_windows
from rainfactor.job import log, start_job
from rainfactor.storage.stations import GaugeStore
from rainfactor.storage.tables import write_json

snakemake = start_job()
gauges = GaugeStore(snakemake.input.gauges)
years = snakemake.params.years
windows = network_windows(in_years(gauges.record(station.id), years) for station in gauges.stations)
log.info("Windows of %s", windows)
write_json(snakemake.output[0], {"windows": asdict(windows), "years": years})
