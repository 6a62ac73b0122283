"""Products and temperature, narrowed to cubes and series."""

CUBE = "results/{product}/cubes/{quarter}.tif"
SNOW = "results/snow/{quarter}.tif"
STUDY_AREA = "results/{product}/study_area.tif"
SAMPLED = "results/{product}/sampled/{year}.npz"
POINTS = "results/{product}/points/{table}.npz"
DAYS = "results/{product}/days/{quarter}.npz"
# The readers of cubes and station series know a verdict by this ending.
VERDICT_ENDING = ".verdict.npz"
VERDICT = "results/{product}/verdicts/{quarter}" + VERDICT_ENDING
POINTS_VERDICT = "results/{product}/verdicts/points_{period}" + VERDICT_ENDING
