"""What is made from the gauges alone."""

RECORDS = "results/gauges/records.npz"
QUALITY = "results/gauges/quality.csv"
