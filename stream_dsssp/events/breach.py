"""When a distance is over its limit."""

# In floating point 1.1 + 2.2 is above 3.3. A distance that is over its limit by this share or less is on it.
ROUNDING = 1e-13


def highest_within(limit: float) -> float:
    return limit * (1.0 + ROUNDING)


def is_over(distance: float, limit: float) -> bool:
    return distance > highest_within(limit)
