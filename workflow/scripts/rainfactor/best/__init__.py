"""The best map: the expected R on the 30-minute basis, from gauges, products and covariates together.

Start with `estimate`. It joins a `pattern` of mean R in space with each year's `anomalies`. `evidence` holds what they
are fitted to, `maps` puts the estimate on a grid and over zones, and `scores` sets it against simpler estimates.
"""
