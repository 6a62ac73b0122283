"""Draw the maps of all products and methods side by side."""

from rainfactor import paths
from rainfactor.job import start_job
from rainfactor.report.drawing import write_figures
from rainfactor.report.erosivity_figures import gauge_weights, grid_envelope, r_series, r_side_by_side
from rainfactor.report.outline import Run
from rainfactor.report.results import MappedRun
from rainfactor.storage.geotiff import Raster

snakemake = start_job()
params = snakemake.params
runs = [MappedRun(Run(*run)) for run in params.runs]
drawings = {
    "r_side_by_side": lambda: r_side_by_side(runs, Raster(paths.demo.TRUE_MEAN) if params.synthetic else None),
    "r_series": lambda: r_series(runs, params.methods),
    "grid_envelope": lambda: grid_envelope(runs),
    "gauge_weights": lambda: gauge_weights(runs),
}
write_figures(snakemake.output, drawings, {"runs": params.runs, "synthetic": params.synthetic})
