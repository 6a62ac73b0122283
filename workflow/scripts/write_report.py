"""Write the report's page, and the list of inputs behind it."""

from rainfactor.job import start_job
from rainfactor.report.fingerprints import Fingerprint, fingerprints
from rainfactor.report.headlines import of_maps
from rainfactor.report.notes import gather_notes
from rainfactor.report.outline import Outline
from rainfactor.report.page import render_page
from rainfactor.report.results import MappedRun
from rainfactor.report.summary import summary_of
from rainfactor.storage.atomic import write_text
from rainfactor.storage.tables import write_csv, write_json

snakemake = start_job()
outline = Outline.from_json(snakemake.params.outline)
prints = list(fingerprints(outline.inputs))
write_csv(snakemake.output.inputs, Fingerprint._fields, prints, {"settings": outline.config})
means = [each for run in outline.detailed for each in of_maps(MappedRun(run)) if each.label != "Trend of R"]
write_json(snakemake.output.summary, summary_of(means, gather_notes(outline), outline.config["demo"]))
write_text(snakemake.output.page, render_page(outline, prints))
