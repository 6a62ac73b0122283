"""Tabulate how each year's precipitation and R spread over the grid."""

from rainfactor.erosivity.layers import LAYER_UNITS, own_basis
from rainfactor.job import start_job
from rainfactor.storage.geotiff import Raster
from rainfactor.storage.tables import write_csv
from rainfactor.validation.tables import ENVELOPE_COLUMNS, envelope_rows

snakemake = start_job()
maps, least_share = [Raster(path) for path in snakemake.input], snakemake.params.min_year_share
rows = [row for year in maps for row in envelope_rows(int(year.about["year"]), year.layers(), least_share)]
about = {key: maps[0].about[key] for key in ("product", "method", "settings", "erosivity")} | own_basis(maps[0].about)
write_csv(snakemake.output[0], ENVELOPE_COLUMNS, rows, about | {"units": {row[1]: LAYER_UNITS[row[1]] for row in rows}})
