"""SYNTHETIC data with a known truth.

`weather` makes the demo's hourly rain from its `definition`, and `archive` writes it in users' formats. `storm` is the
rain under the demo's `radar`, and `climate` has many years, for testing the best map.
"""
