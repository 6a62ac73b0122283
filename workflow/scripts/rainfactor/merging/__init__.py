"""Radar–gauge merging, one time step at a time."""
