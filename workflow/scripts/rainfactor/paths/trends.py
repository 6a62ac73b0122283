"""Changes over the years."""

BREAKS = "results/{product}/{method}/trends/breaks.csv"
RATIOS = "results/{product}/{method}/trends/ratios.csv"
DIFFERENCE = "results/{product}/{method}/r_products/difference.tif"
AREA_DIFFERENCE = "results/{product}/{method}/r_products/area_difference.csv"
