"""The ground floor: the two data forms, stations, time, grids, scores and errors."""
