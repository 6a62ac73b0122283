"""The best map, and what RUSLE and a paper need of it."""

MAP = "results/best/r_factor.tif"
YEARS = "results/best/years.tif"
ANNUAL = "results/best/annual/{year}.tif"
ANNUAL_LIST = "results/best/annual/years.txt"
PRECIPITATION = "results/best/precipitation.tif"
SERIES = "results/best/series.csv"
ZONES = "results/best/zones.csv"
STATIONS = "results/best/stations.csv"
SCORES = "results/best/scores.csv"

STORM_CLIMATE = "results/gauges/storm_climate.csv"
RUSLE_R = "results/rusle/r_factor.tif"
RUSLE_ABOUT = "results/rusle/r_factor.json"
RUSLE = {name: f"results/rusle/{name}.tif" for name in ("monthly_r", "density", "half_months", "ei30_10yr")}
HALF_MONTHS = "results/rusle/half_months.csv"
RUSLE_ZONES = "results/rusle/zones.csv"
TABLES = SERIES, ZONES, SCORES, HALF_MONTHS, RUSLE_ZONES

METHODS = "results/paper/methods.md"
REFERENCES = "results/paper/references.bib"
FIGURES = ("r_factor", "range", "series", "scores", "seasons")
FIGURE = "results/paper/figures/{figure}.{kind}"
DEPOSIT = "results/paper/deposit.zip"
