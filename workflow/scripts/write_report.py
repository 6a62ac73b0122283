"""Write the report's page, and the list of inputs behind it."""

from rainfactor.job import start_job
from rainfactor.report.fingerprints import Fingerprint, fingerprints
from rainfactor.report.outline import Outline
from rainfactor.report.page import render_page
from rainfactor.storage.atomic import write_text
from rainfactor.storage.tables import write_csv

snakemake = start_job()
outline = Outline.from_json(snakemake.params.outline)
prints = list(fingerprints(outline.inputs))
write_csv(snakemake.output.inputs, Fingerprint._fields, prints, {"settings": outline.config})
write_text(snakemake.output.page, render_page(outline, prints))
