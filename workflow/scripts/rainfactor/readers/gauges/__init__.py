"""Gauge files of any layout, read into one form: `Reports`. Start at `files.read_gauge_file`.

1. `layouts` finds the file's description among `providers`, its `columns` and its `stations`. `aisori`, `ghcn` and
   `crosstabs` first unfold files that have no plain header or no row for each report.
2. `times` and `depths` read the cells, with their zones, units and flags. `running_totals` undoes counters.

A new provider is an entry in `providers`.
"""
