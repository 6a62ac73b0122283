"""A stochastic generator of daily rain fields."""
