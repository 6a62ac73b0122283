"""Average each year's R over the users' polygons."""

from rainfactor.config.results import Zones
from rainfactor.erosivity.areas import AreaSeries, polygon_areas
from rainfactor.erosivity.layers import AREA_UNITS, RANGES, both_bases, with_30min_columns
from rainfactor.erosivity.products import about_products
from rainfactor.job import start_job, warn
from rainfactor.readers.zones import read_zones
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import write_frame

snakemake = start_job()
params, years = snakemake.params, snakemake.params.mean_years
statistics = {int(raster.about["year"]): raster for raster in map(Raster, snakemake.input.statistics)}
areas = polygon_areas(statistics[years[0]].grid, read_zones(snakemake.input.polygons, Zones(**params.zones)))
series = AreaSeries(areas, {year: raster.layers for year, raster in statistics.items()}, years, params.min_year_share)

about = about_products([statistics[year] for year in years]) | both_bases(Raster(snakemake.input.mean_30min).about)
about |= {"units": AREA_UNITS, "zones": params.zones, "notes": list(series.zone_notes())}
warn(about["notes"])
for name, table in series.tables().items():
    table = with_30min_columns(table.rename(columns={"area": "zone"}), about["from_mean"])
    write_frame(snakemake.output[name], table, about | RANGES.get(name, {}))
