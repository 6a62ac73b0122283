"""The tables that validation writes for a method."""

OTHER_YEARS = "other_years"  # neither fitted on nor named in periods.validate
ALL_YEARS = "all_years"  # as the stacks hold them, fitted on or not
FOLLOWS_GAUGES = "follows_gauges"  # of an event, under a method that copies the gauge
SIDES = ("gauge", "raw", "corrected")
TOTALS = [f"{side}_mm" for side in SIDES]
BASELINES = ("scaled", "gauges_alone")  # beside `raw`: the product times one factor, and no product at all
COLUMNS = {
    "metrics": ["station", "scheme", "scale", "metric", "raw", "corrected", *BASELINES],
    "annual": ["station", "scheme", "year", *TOTALS],
    "monthly": ["station", "scheme", "month", *TOTALS],
    "storms": [
        "station",
        "scheme",
        "series",
        "step_minutes",
        "ei30_sum",
        "storms",
        "mean_i30_mm_h",
        "largest_i30_mm_h",
    ],
    "erosivity": ["station", "scheme", "year", "r_factor", "step_minutes", "precipitation_mm"],
    "quantiles": ["scheme", "level", *TOTALS],
}
UNITS = {"pbias": "%", "*_pbias": "%", "*_mm": "mm", "*_ratio": "to the gauge", "ei30_sum": "MJ mm ha-1 h-1"}
UNITS |= {"r_factor": "MJ mm ha-1 h-1 yr-1, on steps of step_minutes"}
