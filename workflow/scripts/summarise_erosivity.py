"""Map the R products, and tabulate them for the study area."""

import pandas as pd

from rainfactor.config.erosivity import Erosivity
from rainfactor.erosivity import products
from rainfactor.erosivity.areas import AreaSeries, cell_areas_km2, whole_grid
from rainfactor.erosivity.layers import AREA_UNITS, PRODUCT_UNITS, RANGES, both_bases, with_30min_columns
from rainfactor.erosivity.products import about_products, map_products, product_notes
from rainfactor.job import start_job, warn
from rainfactor.storage.geotiff import Raster, write_map
from rainfactor.storage.tables import write_frame

snakemake = start_job()
years, least_share = snakemake.params.mean_years, snakemake.params.min_year_share
statistics = {int(raster.about["year"]): raster for raster in map(Raster, snakemake.input.statistics)}
of_the_mean = [statistics[year] for year in years]
grid, layers = of_the_mean[0].grid, map_products(of_the_mean, least_share)
about = about_products(of_the_mean) | both_bases(Raster(snakemake.input.mean_30min).about)
about |= {"notes": list(product_notes(layers["years"]))}
warn(about["notes"])

for name, units in PRODUCT_UNITS.items():
    bands = {band: layers[band] for band in units}
    write_map(snakemake.output[name], grid, bands, list(units.values()), about | RANGES.get(name, {}))
series = AreaSeries(whole_grid(grid), {year: raster.layers for year, raster in statistics.items()}, years, least_share)
for name, table in series.tables().items():
    table = with_30min_columns(table.drop(columns="area"), about["from_mean"])
    write_frame(snakemake.output[name], table, about | RANGES.get(name, {}) | {"units": AREA_UNITS})
rows = products.definition_rows(layers, cell_areas_km2(grid), Erosivity(**of_the_mean[0].about["erosivity"]))
table = with_30min_columns(pd.DataFrame(rows, columns=products.DEFINITION_COLUMNS), about["from_mean"])
write_frame(snakemake.output.by_definition, table, about | {"units": AREA_UNITS})
