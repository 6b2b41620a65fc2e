"""Every reader: graph, event and watch files."""
