"""Products and temperature, narrowed to cubes and series."""

CUBE = "results/{product}/cubes/{quarter}.tif"
SNOW = "results/snow/{quarter}.tif"
STUDY_AREA = "results/{product}/study_area.tif"
SAMPLED = "results/{product}/sampled/{year}.npz"
POINTS = "results/{product}/points/{table}.npz"
DAYS = "results/{product}/days/{quarter}.npz"
# The readers of cubes and station series know a file of bad stretches by this ending.
STRETCHES_ENDING = ".verdict.npz"
STRETCHES = "results/{product}/verdicts/{quarter}" + STRETCHES_ENDING
POINTS_STRETCHES = "results/{product}/verdicts/points_{period}" + STRETCHES_ENDING
