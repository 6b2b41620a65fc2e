"""Questions to an exact copy of a network: what if, what may fail, what is planned, and why."""
