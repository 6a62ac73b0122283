"""Fit a month's or a season's model of daily rain."""

from rainfactor.generator.files import read_daily, write_model
from rainfactor.generator.fit import FitSettings, fit_period
from rainfactor.generator.verification import diagnose
from rainfactor.job import log, start_job

snakemake = start_job()

record = read_daily(snakemake.input[0])
settings = FitSettings(**snakemake.params.fit)
model = fit_period(record, snakemake.params.months, settings, f"generator.{snakemake.wildcards.network}")
measures, notes = diagnose(model, record)
for note in notes:
    log.warning(note)
write_model(snakemake.output[0], model, {"settings": snakemake.params.fit, "fit": measures, "notes": notes})
