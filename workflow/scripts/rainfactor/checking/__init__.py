"""`rainfactor check`: the readers of a run, called so that one problem does not hide the next."""
