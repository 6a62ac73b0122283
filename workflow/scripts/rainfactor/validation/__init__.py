"""Scores of a method against gauges."""
