"""Every result path, spelled once, in a namespace for each stage.

The braces are a rule's wildcards, and `str.format` fills them. Users rely on these paths, so none may change.
"""

PROVENANCE = "results/provenance.jsonl"
REVISIONS = "logs/revisions.csv"


class demo:
    """The demo's synthetic inputs and their truth."""

    FOLDER = "results/demo"
    LABEL = "results/demo/SYNTHETIC.txt"
    TRUE_RAIN = "results/demo/true_rain.tif"
    TRUE_MEAN = "results/demo/true_r_factor_mean.tif"
    SCORES = "results/demo/r_factor_scores.csv"
    RADAR = "results/demo/radar/synthetic_radar.nc"
    RADAR_GAUGES = "results/demo/radar/synthetic_gauges.csv"
    RADAR_STATIONS = "results/demo/radar/synthetic_stations.csv"


class gauges:
    """What is made from the gauges alone."""

    RECORDS = "results/gauges/records.npz"
    QUALITY = "results/gauges/quality.csv"
    # The same records in parts, so that a job reads, and depends on, only the years that it uses.
    PLACES = "results/gauges/by_year/stations.npz"
    YEAR = "results/gauges/by_year/{year}.npz"


class rasters:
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


class calibration:
    """From fits to corrected stacks."""

    WINDOWS = "results/gauges/windows.json"
    TEMPERATURE = "results/gauges/temperature/{year}.npz"
    ELEVATION = "results/{product}/elevation.tif"
    FIT = "results/{product}/{method}/fits/{station}.npz"
    TABLE = "results/{product}/{method}/qm_tables/{station}/{season}.csv"
    MODEL = "results/{product}/{method}/model.npz"
    STATIONS = "results/{product}/{method}/stations.csv"
    PERCENTILE_GRID = "results/{product}/{method}/qm_grids/{season}/q{level:02d}.tif"
    LEVELS_GRID = "results/{product}/{method}/qm_grids/{season}/levels.tif"
    ANNUAL_FACTOR = "results/{product}/{method}/annual_factor/{year}.tif"
    FOLLOWING = "results/{product}/{method}/following.json"
    FOLLOWED_REPORTS = "results/{product}/{method}/followed_reports/{year}.npz"
    # A stack reads its quarter's part, which the next year's reports leave as it is.
    FOLLOWED_QUARTER = "results/{product}/{method}/followed_reports/{year}_Q{number}.npz"
    SCREENED_REPORTS = "results/{product}/{method}/screened_reports/{year}.csv"
    GAUGE_WEIGHT = "results/{product}/{method}/gauge_weight/{year}.tif"
    STACK = "results/{product}/{method}/corrected/{quarter}_qm.tif"


class erosivity:
    """Storms and R."""

    ANNUAL = "results/{product}/{method}/r_factor_annual/{year}.tif"
    STORM_STATISTICS = "results/{product}/{method}/storm_statistics/{year}.tif"
    MEAN = "results/{product}/{method}/r_factor_mean.tif"
    MEAN_30MIN = "results/{product}/{method}/r_factor_30min.tif"
    PRODUCTS = "results/{product}/{method}/r_products"
    PRODUCT_MAP = PRODUCTS + "/{name}.tif"
    PRODUCT_TABLE = PRODUCTS + "/{name}.csv"
    DEFINITIONS = PRODUCTS + "/definitions.csv"
    UNCERTAINTY = PRODUCTS + "/uncertainty.tif"
    AREA_UNCERTAINTY = PRODUCTS + "/area_uncertainty.csv"
    AT_STATIONS = PRODUCTS + "/at_stations.csv"
    YEAR_SKILL = PRODUCTS + "/year_skill.csv"
    GAUGE_STORMS = "results/gauges/storms/{station}.csv"
    STATION_YEARS = "results/gauges/r_factor.csv"
    STATION_MEANS = "results/gauges/r_factor_mean.csv"


class validation:
    """Scores at the gauges."""

    METRICS = "results/{product}/{method}/validation/metrics.csv"
    ANNUAL = "results/{product}/{method}/validation/annual.csv"
    MONTHLY = "results/{product}/{method}/validation/monthly.csv"
    STORMS = "results/{product}/{method}/validation/storms.csv"
    QUANTILES = "results/{product}/{method}/validation/quantiles.csv"
    EROSIVITY = "results/{product}/{method}/validation/erosivity.csv"
    BY_NAME = {"metrics": METRICS, "annual": ANNUAL, "monthly": MONTHLY, "storms": STORMS, "quantiles": QUANTILES}
    BY_NAME |= {"erosivity": EROSIVITY}
    GRID_ENVELOPE = "results/{product}/{method}/validation/grid_envelope.csv"
    ALL_SCORES = "results/tables/scores.csv"
    ALL_ANNUAL_TOTALS = "results/tables/annual_totals.csv"
    ALL_ANNUAL_ERRORS = "results/tables/annual_errors.csv"
    ALL_STATION_ERRORS = "results/tables/station_errors.csv"
    ENVELOPE_SHIFTS = "results/tables/envelope_shifts.csv"
    ALL_STORMS = "results/tables/storms.csv"


class trends:
    """Changes over the years."""

    BREAKS = "results/{product}/{method}/trends/breaks.csv"
    RATIOS = "results/{product}/{method}/trends/ratios.csv"
    DIFFERENCE = "results/{product}/{method}/r_products/difference.tif"
    AREA_DIFFERENCE = "results/{product}/{method}/r_products/area_difference.csv"


class best:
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


class report:
    """The page, its figures and its tables."""

    PAGE = "results/report.html"
    SUMMARY = "results/summary.json"
    FOLDER = "results"  # the page's links start here
    FIGURE = "results/figures/{figure}.png"
    RUN_FIGURE = "results/figures/{product}/{method}/{figure}.png"
    EVENT_FIGURE = "results/figures/events/{period}.png"
    INPUTS = "results/tables/inputs.csv"
    EVENT_STEPS = "results/events/{period}/steps.csv"
    EVENT_TOTALS = "results/events/{period}/totals.csv"


class merge:
    """Radar merged with gauges."""

    FOLDER = "results/merge/{event}"
    CUBE = f"{FOLDER}/merged.nc"
    TABLES = {
        name: f"results/merge/{{event}}/{name}.csv"
        for name in ("scores", "scores_by_step", "steps", "set_aside", "withheld")
    }
    SCORES = TABLES["scores"]
    MAPS = f"{FOLDER}/figures/maps_{{rank}}.png"
    SCORE_FIGURES = {name: f"results/merge/{{event}}/figures/{name}.png" for name in ("scatter", "score_series")}

    GAUGES = f"{FOLDER}/work/gauges.npz"
    BLOCK_FIT = f"{FOLDER}/work/choices_{{block}}.npz"
    BLOCK_FIELDS = f"{FOLDER}/work/merged_{{block}}.npz"


class generator:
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
