"""The ground floor, which knows no file and no method.

`record` is the gauge record, `timeline` the UTC axis and the series on it, and `grid` the cells and their tiles.
`errors.InputError` is the one error that users read. `compiled.kernel` decorates every numba function.
"""
