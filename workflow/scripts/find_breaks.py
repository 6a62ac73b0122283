"""Test one run's ratio to the gauges, and its area's R, for breaks."""

import pandas as pd

from rainfactor.erosivity.layers import R_UNITS
from rainfactor.erosivity.trend import BREAK_METHOD
from rainfactor.job import start_job, warn
from rainfactor.storage.tables import read_about, write_csv, write_frame
from rainfactor.validation.homogeneity import BREAK_COLUMNS, RATIO_COLUMNS, break_notes, find_breaks, network_ratios
from rainfactor.validation.tables import read_scores

snakemake = start_job()
inputs, params = snakemake.input, snakemake.params
ratios = network_ratios(read_scores(inputs.totals)) if inputs.totals else pd.DataFrame(columns=RATIO_COLUMNS)
tests = find_breaks(ratios, pd.read_csv(inputs.area[0]) if inputs.area else None, params.mean_years)
notes = list(break_notes(tests))
warn(notes)

about = {**snakemake.wildcards, "settings": params.method, "units": {"*_ratio": "to the gauges", "r_factor": R_UNITS}}
about |= {"basis": read_about(inputs.area[0]).get("basis")} if inputs.area else {}
write_frame(snakemake.output.ratios, ratios, about)
write_csv(
    snakemake.output.breaks, BREAK_COLUMNS, (each.row for each in tests), about | {"test": BREAK_METHOD, "notes": notes}
)
