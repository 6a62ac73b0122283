"""Judge which stretches of a product's point tables are broken."""

from rainfactor.job import start_job, warn
from rainfactor.storage.series_store import SeriesStore
from rainfactor.storage.verdict import write_verdict
from rainfactor.verdicts.judge import Hearing, judge_series, open_gauges

snakemake = start_job()
gauges = open_gauges(snakemake.input.gauges)
verdict = judge_series(SeriesStore(snakemake.input.series), gauges, Hearing(**snakemake.params.hearing))
warn(verdict.notes)
write_verdict(snakemake.output.verdict, verdict)
