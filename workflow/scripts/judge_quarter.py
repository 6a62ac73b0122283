"""Judge which stretches of a quarter's cube are broken."""

from rainfactor.job import start_job, warn
from rainfactor.storage.day_classes import read_days
from rainfactor.storage.verdict import write_verdict
from rainfactor.verdicts.judge import Hearing, judge_cubes, open_gauges

snakemake = start_job()
gauges = open_gauges(snakemake.input.gauges)
verdict = judge_cubes([read_days(path) for path in snakemake.input.days], gauges, Hearing(**snakemake.params.hearing))
warn(verdict.notes)
write_verdict(snakemake.output.verdict, verdict)
