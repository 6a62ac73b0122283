"""Put the mean R map on the 30-minute basis."""

from rainfactor.config.erosivity import Erosivity
from rainfactor.erosivity.conversion import find_conversion
from rainfactor.erosivity.layers import BASIS_MINUTES, R_UNITS, basis_label
from rainfactor.job import log, start_job
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.stations import GaugeStore

snakemake = start_job()
mean, gauges = Raster(snakemake.input.mean), GaugeStore(snakemake.input.gauges) if snakemake.input.gauges else None
settings = Erosivity(**mean.about["erosivity"])
records = (gauges.record(station.id) for station in gauges.stations) if gauges else ()
conversion = find_conversion(mean.about["step_minutes"], records, settings).to_json()
log.info("%s", conversion["statement"])

from_mean, layers = conversion["factor"] / settings.time_step_factor, mean.layers()
about = mean.about | {"basis": basis_label(BASIS_MINUTES)}
about |= {"basis_minutes": BASIS_MINUTES, "conversion": conversion, "from_mean": from_mean}
write_map(snakemake.output[0], mean.grid, layers | {"r_factor": from_mean * layers["r_factor"]}, [R_UNITS, "1"], about)
