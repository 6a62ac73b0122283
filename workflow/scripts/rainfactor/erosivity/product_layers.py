"""The files of the R products, and their bands and columns."""

from rainfactor.erosivity.basis import RANGE_OF_MEAN, RANGE_OF_MONTHS, RANGE_OF_SLOPE
from rainfactor.erosivity.layers import DEFINITION_LAYERS, LAYER_UNITS, MONTH_LAYERS, R_UNITS

SHARE_LAYERS = tuple(f"share_{month:02d}" for month in range(1, 13))
PRODUCT_UNITS = {
    "monthly_r": {band: LAYER_UNITS[band] for band in MONTH_LAYERS},
    "monthly_share": dict.fromkeys(SHARE_LAYERS, "%"),
    "storm_count": {"storms": "yr-1"},
    "largest_i30": {"largest_i30_mm_h": "mm/h", "mean_annual_largest_i30_mm_h": "mm/h"},
    "density": {"density": "MJ ha-1 h-1", "precipitation_mm": "mm"},
    "variation": {"cv_pct": "%"},
    "trend": {
        "slope_per_year": f"{R_UNITS} per year",
        "slope_pct_per_decade": "% of the mean",
        "p_value": "1",
        "q_value": "1",
        "significant": "1",
        "years": "1",
        "slope_low_per_year": f"{R_UNITS} per year",
        "slope_high_per_year": f"{R_UNITS} per year",
        "autocorrelation": "1",
    },
    "definitions": dict.fromkeys(DEFINITION_LAYERS, R_UNITS),
    "mean_interval": {"r_factor": R_UNITS, "low": R_UNITS, "high": R_UNITS},
}
AREA_TABLES = ("annual", "monthly", "summary")
RANGES = {
    "mean_interval": {"range": RANGE_OF_MEAN},
    "trend": {"range": RANGE_OF_SLOPE},
    "summary": {"range": f"{RANGE_OF_MEAN} {RANGE_OF_SLOPE}"},
    "monthly": {"range": RANGE_OF_MONTHS},
}
AREA_UNITS = {
    "r_factor, low, high": R_UNITS,
    "r, lowest_r, highest_r": "MJ mm ha-1 h-1",
    "slope_*per_year": f"{R_UNITS} per year",
    "density": "MJ ha-1 h-1",
    "storms": "yr-1",
    "*_share": "1",
}
ERROR_SOURCES = ("storms", "tables", "interpolation", "peaks")
UNCERTAINTY_UNITS = {
    **dict.fromkeys(("r_factor", "low", "high"), R_UNITS),
    **dict.fromkeys(ERROR_SOURCES, "standard deviation of ln R"),
}
ASSESSMENT_UNITS = {
    "r_factor*, low*, high*": R_UNITS,
    "gauge_r, map_r": f"{R_UNITS}, on the 30-minute basis",
    ", ".join(ERROR_SOURCES): "standard deviation of ln R",
    "correlation, error_factor*": "1",
}
