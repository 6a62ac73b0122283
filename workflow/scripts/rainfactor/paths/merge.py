"""Radar merged with gauges."""

FOLDER = "results/merge/{event}"
CUBE = f"{FOLDER}/merged.nc"
TABLES = {name: f"{FOLDER}/{name}.csv" for name in ("scores", "scores_by_step", "steps", "set_aside", "withheld")}
SCORES = TABLES["scores"]
MAPS = f"{FOLDER}/figures/maps_{{rank}}.png"
SCORE_FIGURES = {name: f"{FOLDER}/figures/{name}.png" for name in ("scatter", "score_series")}

GAUGES = f"{FOLDER}/work/gauges.npz"
BLOCK_FIT = f"{FOLDER}/work/choices_{{block}}.npz"
BLOCK_FIELDS = f"{FOLDER}/work/merged_{{block}}.npz"
