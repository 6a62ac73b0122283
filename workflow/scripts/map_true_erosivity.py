"""Map the mean R of the demo's true rain, to score the methods against."""

from rainfactor.config.erosivity import Erosivity
from rainfactor.demo.archive import LABEL
from rainfactor.erosivity.annual import map_year
from rainfactor.erosivity.climate import Snow
from rainfactor.erosivity.layers import R_UNITS, complete_mean
from rainfactor.job import start_job
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import write_map

snakemake = start_job()
settings, rain = Erosivity(**snakemake.params.erosivity), CubeSeries([snakemake.input.true_rain])
snow = Snow(snakemake.params.snow, CubeSeries(snakemake.input.snow)) if snakemake.input.snow else None
years = (map_year(rain, year, settings, snow, snakemake.threads).layers for year in snakemake.params.years)
mean, _ = complete_mean(((year["r_factor"], year["data_share"]) for year in years), settings.min_year_share)
about = {"source": LABEL, "erosivity": settings.params(), "years": snakemake.params.years}
write_map(snakemake.output[0], rain.grid, {"r_factor": mean}, [R_UNITS], about)
