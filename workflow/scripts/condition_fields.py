"""Draw fields that honour one day's gauge values."""

from rainfactor.generator.conditioning import Conditioner, day_of_model
from rainfactor.generator.files import read_daily, read_model, write_fields
from rainfactor.generator.layout import centred_grid
from rainfactor.generator.season import months_of
from rainfactor.job import start_job

snakemake = start_job()

fitted, model_about = read_model(snakemake.input.model)
(model,) = months_of(fitted)
settings = snakemake.params.simulation
day = day_of_model(snakemake.wildcards.date, model)
grid = centred_grid(model.crs, **settings["grid"])
conditioner = Conditioner(model, grid, day, read_daily(snakemake.input.daily).of_stations(model.stations).on(day))
sampler = conditioner.simulator.method
about = {
    "method": f"{model_about['method']}, conditioned on the gauges of {day}; Gaussian fields by {sampler}",
    "settings": model_about["settings"] | settings,
    "notes": [*model_about["notes"], *conditioner.simulator.notes],
}
fields = conditioner.realisations(settings["seed"], settings["realisations"])
write_fields((snakemake.output.fields, snakemake.output.stations), fields, model, grid, [day.day], about)
