"""Map the factor by which the annual guards scale one year."""

from rainfactor.calibration.guards import anchor_ratios
from rainfactor.calibration.model_file import read_model
from rainfactor.calibration.notes import annual_guard_notes
from rainfactor.calibration.stacks import Corrector
from rainfactor.calibration.training import open_archive
from rainfactor.job import start_job, warn
from rainfactor.storage.cube import CubeSeries
from rainfactor.storage.geotiff import read_layer, write_map

snakemake = start_job()
year, cubes = int(snakemake.wildcards.year), CubeSeries(snakemake.input.cubes)
model = read_model(snakemake.input.model, range(year - 1, year + 2))
ratios = anchor_ratios(open_archive(snakemake.input)).get(year, {}) if model.method.guards.anchor else {}
temperature = CubeSeries(snakemake.input.temperature) if snakemake.input.temperature else None
corrector = Corrector(cubes, model, read_layer(snakemake.input.elevation), snakemake.threads, temperature)
layers = corrector.annual_factor(year, ratios)
notes = annual_guard_notes(model, year, ratios, layers["data_share"])
warn(notes)
about = {**snakemake.wildcards, "settings": model.method.params(), "notes": notes}
write_map(snakemake.output[0], cubes.grid, layers, ["1", "1"], about)
