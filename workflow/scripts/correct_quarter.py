"""Write one quarter's corrected stack."""

from rainfactor.calibration.stacks import CorrectedSteps
from rainfactor.core.timeline import Quarter
from rainfactor.job import start_job, warn
from rainfactor.storage.cube import write_stack

snakemake = start_job()
quarter, as_rate = Quarter.parse(snakemake.wildcards.quarter), snakemake.params.source_units == "mm/h"
steps = CorrectedSteps(snakemake.input, [quarter], snakemake.threads)
about = {
    **snakemake.wildcards,
    "units": "mm/h" if as_rate else "mm",
    "settings": snakemake.params.method,
    "windows": str(steps.model.windows) if steps.model else "none",
    "verdict_notes": steps.screening_notes,
    "notes": steps.notes,
}
write_stack(snakemake.output[0], steps.grid, steps.axis, steps.stack_tiles(as_rate), about)
if found := steps.notes[len(about["notes"]) :]:  # the header precedes the tiles, so a late note needs a second pass
    warn(found)
    about["notes"] = steps.notes
    write_stack(snakemake.output[0], steps.grid, steps.axis, steps.stack_tiles(as_rate), about)
