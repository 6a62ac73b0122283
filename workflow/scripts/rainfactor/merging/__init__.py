"""Radar–gauge merging, one time step at a time. Start at `event.fit_steps`, and read `estimators` for the methods.

`timing` and `alignment` put `radar` and `gauges` on common steps. `step` screens the gauges and fits one step,
`summary` scores the event at withheld gauges, and `files` writes its fields.
"""
