"""Take one year of daily mean temperature from the cells that hold the stations."""

from rainfactor.erosivity.climate import year_at_stations
from rainfactor.job import start_job
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.stations import GaugeStore, write_temperature

snakemake = start_job()
stations = GaugeStore(snakemake.input.gauges).stations
days, celsius = year_at_stations(CubeSeries(snakemake.input.cubes), stations, int(snakemake.wildcards.year))
write_temperature(snakemake.output[0], days, [station.id for station in stations], celsius)
