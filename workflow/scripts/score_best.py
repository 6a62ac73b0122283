"""Score the best map and the simpler estimates at stations that are left out."""

import numpy as np

from rainfactor.best.maps import BASIS
from rainfactor.best.scores import UNITS, leaderboard, left_out_estimates, standing
from rainfactor.best.sources import Sources
from rainfactor.job import start_job, warn
from rainfactor.storage.tables import write_frame

snakemake = start_job()
sources = Sources(snakemake.params.evidence)
evidence = sources.evidence
left_out = (
    {} if sources.problem else left_out_estimates(evidence, ~np.isnan(evidence.r_factor), sources.station_cells())
)
scores = leaderboard(left_out, evidence.r_factor, evidence.is_measured)
notes = [found.caution] if (found := standing(scores)) and found.caution else []
warn(notes)
write_frame(snakemake.output[0], scores, BASIS | {"units": UNITS, "notes": notes})
