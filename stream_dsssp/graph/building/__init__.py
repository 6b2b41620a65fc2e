"""From edges, attributes and Python objects to a graph."""
