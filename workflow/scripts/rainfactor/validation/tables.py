"""The tables that validation writes for a method."""

SIDES = ("gauge", "raw", "corrected")
TOTALS = [f"{side}_mm" for side in SIDES]
COLUMNS = {
    "metrics": ["station", "scheme", "scale", "metric", "raw", "corrected"],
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
    "quantiles": ["scheme", "level", *TOTALS],
}
UNITS = {"pbias": "%", "*_mm": "mm", "*_ratio": "to the gauge", "ei30_sum": "MJ mm ha-1 h-1"}
