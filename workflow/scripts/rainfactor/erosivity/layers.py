"""The bands of a year's storm statistics."""

R_UNITS = "MJ mm ha-1 h-1 yr-1"
MONTH_LAYERS = tuple(f"r_{month:02d}" for month in range(1, 13))
LAYER_UNITS = {
    "r_factor": R_UNITS,
    "data_share": "1",
    "precipitation_mm": "mm",
    "negative_steps": "1",
    "storms": "1",
    "largest_i30_mm_h": "mm/h",
    "snow_data_share": "1",
    **dict.fromkeys(MONTH_LAYERS, "MJ mm ha-1 h-1"),
}
