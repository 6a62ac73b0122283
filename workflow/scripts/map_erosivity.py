"""Map one year's R-factor and storm statistics."""

import numpy as np

from rainfactor.calibration.stacks import open_steps
from rainfactor.config.erosivity import Erosivity
from rainfactor.core.timeline import Quarter
from rainfactor.erosivity.annual import map_year
from rainfactor.erosivity.climate import Snow
from rainfactor.erosivity.layers import LAYER_UNITS, R_UNITS, basis_label
from rainfactor.job import start_job, warn
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import write_map

snakemake = start_job()
settings, year = Erosivity(**snakemake.params.erosivity), int(snakemake.wildcards.year)
steps = open_steps(snakemake.input, [*map(Quarter.parse, snakemake.params.quarters)], snakemake.threads)
snow = Snow(snakemake.params.snow, CubeSeries(snakemake.input.snow)) if snakemake.input.snow else None
result = map_year(steps, year, settings, snow, snakemake.threads, snakemake.params.keep_dry)
notes = [*snakemake.params.notes, *steps.notes, *result.notes]
warn(notes)

about = {
    **dict(snakemake.wildcards),
    "settings": snakemake.params.method,
    "erosivity": settings.params(),
    "step_minutes": steps.axis.step_minutes,
    "basis": basis_label(steps.axis.step_minutes, settings.time_step_factor),
    "snow_removed_by": snow.kind if snow else "nothing",
    "complete": bool(result.layers["erosive_share"].max() >= np.float32(settings.min_year_share)),
    "notes": [*steps.screening_notes, *notes],
}
r_factor = {name: result.layers[name] for name in ("r_factor", "data_share")}
write_map(snakemake.output.r_factor, steps.grid, r_factor, [R_UNITS, "1"], about)
write_map(snakemake.output.statistics, steps.grid, result.layers, list(LAYER_UNITS.values()), about)
