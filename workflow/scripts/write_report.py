"""Write the report's page, its summary, and the list of inputs behind it."""

from rainfactor.job import start_job
from rainfactor.report.contents import Contents
from rainfactor.report.fingerprints import Fingerprint, fingerprints
from rainfactor.report.outline import Outline
from rainfactor.report.page import render_page
from rainfactor.storage.formats import write_text
from rainfactor.storage.tables import write_csv, write_json

snakemake = start_job()
outline = Outline.from_json(snakemake.params.outline)
contents, prints = Contents(outline), list(fingerprints(outline.inputs))
write_csv(snakemake.output.inputs, Fingerprint._fields, prints, {"settings": outline.config})
write_json(snakemake.output.summary, contents.summary())
write_text(snakemake.output.page, render_page(contents, prints))
