"""Where a graph lies, and which roads a shape means."""
