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
