"""Write each year of the best map, or the one that was asked for, as a file of its own."""

from pathlib import Path

from rainfactor import paths
from rainfactor.core.errors import InputError
from rainfactor.core.wording import spans
from rainfactor.erosivity.layers import R_UNITS
from rainfactor.job import start_job
from rainfactor.storage.formats import write_text
from rainfactor.storage.geotiff import Raster, write_map

snakemake = start_job()
stack, asked = Raster(snakemake.input[0]), snakemake.wildcards.get("year")
layers, years = stack.layers(), stack.about["all_years"]
if asked and int(asked) not in years:
    raise InputError(snakemake.output[0], f"no gauge or product has a complete {asked}", f"Ask for {spans(years)}.")
for year in [int(asked)] if asked else years:
    bands = {name.removesuffix(f"_{year}"): values for name, values in layers.items() if name.endswith(f"_{year}")}
    write_map(paths.best.ANNUAL.format(year=year), stack.grid, bands, [R_UNITS] * 3, stack.about | {"year": year})
if not asked:
    # Snakemake does not know these files, so a year that has gone would stay among the current ones.
    for path in Path(snakemake.output[0]).parent.glob("[0-9][0-9][0-9][0-9].tif"):
        if int(path.stem) not in years:
            path.rename(path.with_suffix(".tif.outdated"))
    write_text(snakemake.output[0], "".join(f"{year}\n" for year in years))
