"""The parts of `stream-dsssp demo`."""
