"""Values at stations carried to other places.

Start with `kriging`, the one solver. `variogram` fits its covariance, and `distance` measures on the sphere.
`interpolation` carries quantile tables from stations to cells, and `dense` is a compiled path for radar grids.
"""
