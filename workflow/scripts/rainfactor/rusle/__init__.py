"""What a RUSLE run needs of the rain besides R, on the 30-minute basis and consistent with the best map.

`storm_climate` takes the seasons and the largest storms from the gauges, `maps` carries them to the best map's cells,
and `regrid` puts R on the user's own grid.
"""
