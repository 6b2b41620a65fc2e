"""Workers, and how they share networks."""
