"""`rainfactor check`: the readers of a run, called so that one problem does not hide the next.

Start with `project.check_project`. It calls `gauges` and `products`, and `estimate` for time and disk.
"""
