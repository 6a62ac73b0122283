"""Simulated daily fields. `month` is two digits, or `SEASON`."""

SEASON = "season"

DAILY_SUMS = "results/generator/{network}/daily_sums.npz"
FOLDER = "results/generator/{network}/{month}"
MODEL = f"{FOLDER}/model.json"
FIELDS = f"{FOLDER}/fields.nc"
STATIONS = f"{FOLDER}/stations.nc"
CHECKS = f"{FOLDER}/checks.csv"
VOLUMES = f"{FOLDER}/volumes.csv"
RETURN_LEVELS = f"{FOLDER}/return_levels.csv"
FIGURE = f"{FOLDER}/figures/{{figure}}.png"

CONDITIONED_FIELDS = f"{FOLDER}/conditioned/{{date}}/fields.nc"
CONDITIONED_STATIONS = f"{FOLDER}/conditioned/{{date}}/stations.nc"

BATCH_FIELDS = f"{FOLDER}/batches/fields_{{first}}_{{stop}}.npz"
BATCH_TOTALS = f"{FOLDER}/batches/totals_{{first}}_{{stop}}.npz"
BATCH_MORE_TOTALS = f"{FOLDER}/batches/more_totals_{{first}}_{{stop}}.npz"
