"""Decode one quarter of a product's rasters into a cube."""

import json

from rainfactor.core.timeline import Quarter
from rainfactor.job import start_job
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.decoding import decode_quarter
from rainfactor.storage.screening import write_days

snakemake = start_job()
catalog = Catalog.from_json(json.loads(snakemake.params.catalog))
days = decode_quarter(catalog, Quarter.parse(snakemake.wildcards.quarter), snakemake.output.cube, snakemake.threads)
write_days(snakemake.output.days, days)
