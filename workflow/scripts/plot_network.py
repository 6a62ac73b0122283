"""Draw the gauges' places, schedules, completeness and R."""

from rainfactor.job import start_job
from rainfactor.report.drawing import write_figures
from rainfactor.report.network_figures import (
    completeness,
    schedules,
    station_map,
    station_r,
    station_r_years,
    station_years_of,
)
from rainfactor.storage.arrays import ArrayFile
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.stations import GaugeStore
from rainfactor.storage.tables import read_frame

snakemake = start_job()
inputs, params = snakemake.input, snakemake.params
stations, years = GaugeStore(inputs.gauges).stations, station_years_of(read_frame(inputs.quality))
unused = ArrayFile(inputs.model[0], "model").about["unusable"] if inputs.model else {}
area = Raster(inputs.study_area[0]) if inputs.study_area else None
drawings = {
    "station_map": lambda: station_map(stations, years, unused, area, "nearest" in params.interpolations),
    "schedules": lambda: schedules(years),
    "completeness": lambda: completeness(years),
    "station_r": lambda: station_r(read_frame(inputs.r_means)),
    "station_r_years": lambda: station_r_years(read_frame(inputs.r_years)),
}
write_figures(snakemake.output, drawings, {"synthetic": params.synthetic})
