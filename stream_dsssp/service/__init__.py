"""A running network, wherever its events come from and its alerts go."""
