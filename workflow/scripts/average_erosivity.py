"""Average the annual R maps over the years that are complete enough."""

from rainfactor.erosivity.layers import R_UNITS, complete_mean, counted_share, mean_notes, own_basis
from rainfactor.job import start_job, warn
from rainfactor.storage.geotiff import Raster, write_map

snakemake = start_job()
maps, least_share = [Raster(path) for path in snakemake.input], snakemake.params.min_year_share
years = ((layers["r_factor"], counted_share(layers)) for layers in map(Raster.layers, maps))
mean, count = complete_mean(years, least_share)

abouts = [raster.about for raster in maps]
notes = mean_notes(abouts, least_share)
warn(notes)
about = {key: abouts[0][key] for key in ("product", "method", "settings", "erosivity", "step_minutes")} | {
    **own_basis(abouts[0]),
    "years": [int(about["year"]) for about in abouts if about["complete"]],
    "snow_removed_by": ", ".join(sorted({about["snow_removed_by"] for about in abouts})),
    "notes": list(dict.fromkeys([*notes, *(note for about in abouts for note in about["notes"])])),
}
write_map(snakemake.output[0], maps[0].grid, {"r_factor": mean, "years": count}, [R_UNITS, "1"], about)
