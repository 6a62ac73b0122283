"""Join the batches into NetCDF."""

from rainfactor.generator.files import FIELDS, about_batch, read_fields, read_model, write_fields
from rainfactor.generator.layout import centred_grid
from rainfactor.job import start_job

snakemake = start_job()

model, model_about = read_model(snakemake.input.model)
about = about_batch(snakemake.input.batches[0], FIELDS, model_about)
grid = centred_grid(model.crs, **about["settings"]["grid"])
paths = snakemake.output.fields, snakemake.output.stations
write_fields(paths, read_fields(snakemake.input.batches), model, grid, range(1, about["settings"]["days"] + 1), about)
