"""The graph and its ids, and one reader per file format."""
