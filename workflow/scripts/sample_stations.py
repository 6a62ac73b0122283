"""Take one year of a product from the cells that hold the stations."""

from rainfactor.job import log, start_job
from rainfactor.readers.rasters.study_area import sample_stations
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.stations import GaugeStore, write_station_series

snakemake = start_job()
cubes = CubeSeries(snakemake.input.cubes)
inside = Raster(snakemake.input.area).layers()["inside"]
ids, depth_mm, notes = sample_stations(cubes, inside, GaugeStore(snakemake.input.gauges).stations)
for note in notes:
    log.warning("%s", note)
write_station_series(snakemake.output.series, cubes.axis, ids, depth_mm, {"method": "nearest cell", "notes": notes})
