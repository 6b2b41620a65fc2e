"""What the names and cells of columns mean: ends, measures, directions, units and numbers."""
