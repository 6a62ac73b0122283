"""Gauge files of every known layout, read into one form: `Reports`. `files.read_gauge_file` takes these steps:

1. `layouts` finds the file's description among `providers`, its `columns` and its stations. `aisori` and `ghcn` first
   unfold files without a plain header, and `wide` tells columns of gauges from those of weather.
2. `times` and `depths` parse the cells.

`clock` and `running_totals` then serve both a gauge's record and a product's point series.
"""
