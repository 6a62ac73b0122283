"""Score one method at the gauges, under every scheme."""

from rainfactor.calibration.model import cell_labels
from rainfactor.calibration.model_file import read_model
from rainfactor.calibration.training import open_archive
from rainfactor.config.erosivity import Erosivity
from rainfactor.config.methods import Method
from rainfactor.core.grid import Grid
from rainfactor.job import start_job, warn
from rainfactor.storage.tables import write_csv
from rainfactor.validation.cross_validation import CrossValidation
from rainfactor.validation.scores import validate
from rainfactor.validation.tables import COLUMNS, UNITS

snakemake = start_job()
params = snakemake.params
model = read_model(snakemake.input.model) if snakemake.input.model else None
years = params.years, params.training_years, params.held_out_years
archive = open_archive(snakemake.input)
cells = cell_labels(archive.stations, Grid(**params.grid)) if params.grid else None
schemes = CrossValidation(archive, Method(**params.method), model, *years, cells)
result = validate(schemes, Erosivity(**params.erosivity))
warn(result.notes)

about = {**snakemake.wildcards, "units": UNITS, "settings": params.method, "erosivity": params.erosivity}
about |= {"training_years": params.training_years, "held_out_years": schemes.held_out_years, "notes": result.notes}
about["basis"] = "Steps of step_minutes. time_step_factor multiplies every ei30_sum alike, and no r_factor."
for table, columns in COLUMNS.items():
    write_csv(snakemake.output[table], columns, result.rows[table], about)
