"""Write the methods section, its references, and the archive to deposit."""

import json

from rainfactor import paths
from rainfactor.best.answer import Answer
from rainfactor.job import start_job
from rainfactor.paper.deposit import write_deposit
from rainfactor.paper.methods import methods_text, references
from rainfactor.storage.formats import write_text

snakemake = start_job()
answer, config, inputs, output = Answer(), json.loads(snakemake.params.config), snakemake.input, snakemake.output
text = methods_text(answer, config)
write_text(output.methods, text)
write_text(output.references, references(text))
years = [paths.best.ANNUAL.format(year=year) for year in answer.about["all_years"]]
write_deposit(output.deposit, [*inputs.maps, *inputs.tables, *years, output.methods, output.references], config)
