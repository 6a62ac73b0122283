"""Gauge reports as intervals: schedules and quality control."""
