"""Radar merged with gauges."""

FOLDER = "results/merge/{event}"
