"""Gauge files of every known layout, read into one form: `Reports`."""
