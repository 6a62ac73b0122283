"""A stochastic generator of daily rain fields. Start at `fit.fit_period` and `simulate.simulator_for`.

`daily` sums the gauges. `model` is the paper's model, `coupled` ours, and `season` joins months. They are built from
`amounts`, `correlation` and `gaussian_fields`. `conditioning`, `extremes` and `verification` use a fitted model.
"""
