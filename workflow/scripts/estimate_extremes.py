"""Estimate the chances of areal volumes, and return levels with the error of the fit."""

from rainfactor.generator.extremes import (
    Chance,
    ReturnLevel,
    return_levels,
    volume_chances,
    volume_notes,
    with_error_of_fit,
)
from rainfactor.generator.files import TOTALS, about_batch, read_daily, read_model, read_totals
from rainfactor.generator.fit import FitSettings
from rainfactor.generator.layout import area_km2, centred_grid
from rainfactor.job import log, start_job
from rainfactor.storage.tables import write_csv

snakemake = start_job()

model, model_about = read_model(snakemake.input.model)
totals, wanted = read_totals(snakemake.input.batches), snakemake.params.extremes
about = about_batch(snakemake.input.batches[0], TOTALS, model_about)
about["settings"] |= wanted | {"realisations": len(totals.area_mm)}
grid = centred_grid(model.crs, **about["settings"]["grid"])
about["area_km2"] = area_km2(grid)
about["units"] = (
    "In the columns' names. A probability is per day. Intervals hold 95 % of the Monte Carlo error; "
    "total ones add the error of the fit"
)
chances = volume_chances(totals, about["area_km2"], wanted["volumes_km3"])
write_csv(snakemake.output.volumes, Chance._fields, chances, about | {"notes": about["notes"] + volume_notes(totals)})

levels, notes = return_levels(totals, wanted["durations_days"], wanted["return_periods_years"])
record, fit = read_daily(snakemake.input.daily), FitSettings(**model_about["settings"])
levels, fit_notes = with_error_of_fit(levels, model, record, fit, grid, wanted["resamples"], about["settings"]["seed"])
for note in notes + fit_notes:
    log.warning(note)
about["notes"] += notes + fit_notes
write_csv(snakemake.output.return_levels, ReturnLevel._fields, levels, about)
