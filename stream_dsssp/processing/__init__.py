"""Events in, alerts out. No I/O."""
