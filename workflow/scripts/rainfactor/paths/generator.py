"""Simulated daily fields."""

DAILY_SUMS = "results/generator/{network}/daily_sums.npz"
FOLDER = "results/generator/{network}/{month}"
