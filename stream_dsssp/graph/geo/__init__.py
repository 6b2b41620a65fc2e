"""Geography: coordinates, matching shapes to roads, and coverage areas."""
