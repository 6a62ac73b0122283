"""The depths that no product may hold, and that no method may write."""

# A depth down to minus this is rounding, and counts as 0.
NOISE_MM = 0.01


def greatest_depth_mm(step_hours: float) -> float:
    """An envelope of the world's greatest point rainfalls: 422 mm in an hour."""
    return 422 * step_hours**0.475
