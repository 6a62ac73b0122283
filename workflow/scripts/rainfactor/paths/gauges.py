"""What is made from the gauges alone."""

RECORDS = "results/gauges/records.npz"
QUALITY = "results/gauges/quality.csv"
# The same records in parts, so that a job reads, and depends on, only the years that it uses.
PLACES = "results/gauges/by_year/stations.npz"
YEAR = "results/gauges/by_year/{year}.npz"
