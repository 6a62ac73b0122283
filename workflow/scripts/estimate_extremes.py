"""Estimate the chances of areal volumes, and return levels."""

from rainfactor.generator.extremes import Chance, ReturnLevel, return_levels, volume_chances
from rainfactor.generator.files import TOTALS, about_batch, read_model, read_totals
from rainfactor.generator.layout import area_km2, centred_grid
from rainfactor.job import log, start_job
from rainfactor.storage.tables import write_csv

snakemake = start_job()

model, model_about = read_model(snakemake.input.model)
totals, wanted = read_totals(snakemake.input.batches), snakemake.params.extremes
about = about_batch(snakemake.input.batches[0], TOTALS, model_about)
about["settings"] |= wanted | {"realisations": len(totals.area_mm)}
about["area_km2"] = area_km2(centred_grid(model.crs, **about["settings"]["grid"]))
about["units"] = "In the columns' names. A probability is per day; intervals hold 95 % of the Monte Carlo error"
chances = volume_chances(totals, about["area_km2"], wanted["volumes_km3"])
write_csv(snakemake.output.volumes, Chance._fields, chances, about)

levels, notes = return_levels(totals, wanted["durations_days"], wanted["return_periods_years"])
for note in notes:
    log.warning(note)
write_csv(snakemake.output.return_levels, ReturnLevel._fields, levels, about | {"notes": about["notes"] + notes})
