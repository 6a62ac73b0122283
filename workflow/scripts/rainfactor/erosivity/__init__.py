"""Storms, EI30 and what is derived from them. Start at `storms`, where rain is split into storms.

| Module | Holds |
|---|---|
| `storms`, `annual` | Storms and their EI30; a year's R and how complete it is |
| `peak_law`, `local_peaks`, `climate` | The peaks of rain, from its totals and the temperature |
| `stations`, `conversion` | R at the gauges; the factor to the 30-minute basis |
| `products`, `areas`, `trend` | Means and months, by cell and by area; trends and breaks |
| `product_range` | The range of a product's map |
| `layers` | The files' bands, columns and labels |
"""
