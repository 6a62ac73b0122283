"""Write one quarter's corrected stack."""

from rainfactor.calibration.model_file import read_model
from rainfactor.calibration.rasters import Corrector
from rainfactor.core.timeline import Quarter
from rainfactor.job import start_job
from rainfactor.storage.cube import CubeSeries, write_stack
from rainfactor.storage.geotiff import Raster, read_layer

snakemake = start_job()
inputs, quarter = snakemake.input, Quarter.parse(snakemake.wildcards.quarter)
cubes, inside = CubeSeries(inputs.cubes), Raster(inputs.study_area).layers()["inside"]
model = read_model(inputs.model, range(quarter.year - 1, quarter.year + 2)) if inputs.model else None
axis, as_rate = cubes.axis.between(quarter.start, quarter.end), snakemake.params.source_units == "mm/h"

temperature = CubeSeries(inputs.temperature) if inputs.temperature else None
corrector = Corrector(cubes, model, read_layer(inputs.elevation), snakemake.threads, temperature)
tiles = corrector.stack_tiles(axis, inside, read_layer(inputs.annual_factor), as_rate)
about = {
    **snakemake.wildcards,
    "units": "mm/h" if as_rate else "mm",
    "settings": snakemake.params.method,
    "windows": str(model.windows) if model else "none",
    "verdict_notes": cubes.verdict_notes,
    "notes": Raster(inputs.annual_factor).about["notes"] if inputs.annual_factor else [],
}
write_stack(snakemake.output[0], cubes.grid, axis, tiles, about)
