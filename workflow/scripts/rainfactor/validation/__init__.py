"""Scores of a method at the gauges.

`holdout` makes the folds, `cross_validation` learns a method and its baselines again in each, and `scores` compares
what they predict with the gauges. `tables` names and sums up the results, and `homogeneity` tests them for breaks.
"""
