"""The page, its figures and its tables."""

PAGE = "results/report.html"
FIGURES = "results/figures"
INPUTS = "results/tables/inputs.csv"
EVENT_STEPS = "results/events/{period}/steps.csv"
EVENT_TOTALS = "results/events/{period}/totals.csv"
