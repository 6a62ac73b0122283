"""Set a map against R at the stations, and map its uncertainty."""

from rainfactor.erosivity.layers import ASSESSMENT_UNITS, BASIS_MINUTES, UNCERTAINTY_UNITS, basis_label
from rainfactor.erosivity.product_range import assess_map, read_station_tables
from rainfactor.job import start_job, warn
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import write_frame

snakemake = start_job()
mean, output = Raster(snakemake.input.mean_30min), snakemake.output
annual = {int(raster.about["year"]): raster.layers for raster in map(Raster, snakemake.input.statistics)}
stations = read_station_tables(snakemake.input.station_means, snakemake.input.station_years)
result = assess_map(mean.grid, mean.about, annual, snakemake.params.mean_years, *stations)
warn(result.about["notes"])

write_map(output.uncertainty, mean.grid, result.cells, list(UNCERTAINTY_UNITS.values()), result.about)
about = result.about | {"units": ASSESSMENT_UNITS}
write_frame(output.area, result.area, about)
about = {key: value for key, value in about.items() if key != "range"} | {"basis": basis_label(BASIS_MINUTES)}
write_frame(output.at_stations, result.at_stations, about)
write_frame(output.year_skill, result.year_skill, about | {"statement": result.skill_statement})
