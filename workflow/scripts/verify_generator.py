"""Compare the record with simulated records of its length."""

from rainfactor.generator.files import read_daily, read_model
from rainfactor.generator.verification import Check, Verification, VerificationSettings
from rainfactor.job import log, start_job
from rainfactor.storage.tables import write_csv

snakemake = start_job()

model, _ = read_model(snakemake.input.model)
settings = snakemake.params.sampling | snakemake.params.checks
verification = Verification(model, read_daily(snakemake.input.daily), VerificationSettings(**settings))
about = verification.about | {"settings": settings}
for note in about["notes"]:
    log.warning(note)
write_csv(snakemake.output[0], Check._fields, verification.checks(), about)
