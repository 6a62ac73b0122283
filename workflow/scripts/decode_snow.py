"""Decode one quarter of air temperature or liquid masks into a cube."""

import json

from rainfactor.core.timeline import Quarter
from rainfactor.job import start_job
from rainfactor.readers.rasters.catalog import Catalog
from rainfactor.readers.rasters.decoding import decode_masks, decode_temperature

snakemake = start_job()
catalog = Catalog.from_json(json.loads(snakemake.params.catalog))
decode = decode_temperature if snakemake.params.kind == "temperature" else decode_masks
decode(catalog, Quarter.parse(snakemake.wildcards.quarter), snakemake.output.cube, snakemake.threads)
