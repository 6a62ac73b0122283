"""Tabulate how far each method shifts the grid's annual envelope from another's."""

from rainfactor.job import start_job
from rainfactor.storage.tables import write_csv
from rainfactor.validation.tables import SHIFT_COLUMNS, envelope_shifts, read_scores

snakemake = start_job()
shifts = envelope_shifts(read_scores(snakemake.input.envelopes), read_scores(snakemake.input.areas))
about = {"units": {"*_pct": "% of the method in `against`"}, "methods": snakemake.params.methods}
write_csv(snakemake.output[0], SHIFT_COLUMNS, shifts, about)
