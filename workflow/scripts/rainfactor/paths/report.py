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
