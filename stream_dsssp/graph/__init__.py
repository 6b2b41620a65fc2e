"""The graph as it was loaded: its ids, edges, links and geography."""
