"""Draw one batch of realisations."""

from rainfactor.generator.files import read_model, write_batch
from rainfactor.generator.layout import centred_grid, coverage_notes
from rainfactor.generator.simulate import simulator_for
from rainfactor.job import log, start_job

snakemake = start_job()

model, _ = read_model(snakemake.input[0])
settings = snakemake.params.simulation | {"days": snakemake.params.days}
grid = centred_grid(model.crs, **settings["grid"])
simulator = simulator_for(model, grid, settings["days"])
indices = range(int(snakemake.wildcards.first), int(snakemake.wildcards.stop))
notes = [*simulator.notes, *coverage_notes(grid, model.places_km)]
if 0 in indices:
    for note in notes:
        log.warning(note)
rains = (simulator.realisation(settings["seed"], index) for index in indices)
about = {"units": "mm", "sampler": simulator.method, "settings": settings, "notes": notes}
write_batch(snakemake.output.totals, snakemake.output.get("fields"), rains, grid, about)
