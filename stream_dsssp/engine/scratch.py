"""Working arrays, indexed by junction. Trees are repaired one at a time, so they share one set."""

from stream_dsssp.engine.arrays import flags, floats, ints
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.tree import Measures


class Scratch:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.heap = Heap(capacity)
        self.measures = Measures(capacity)

        # The vertices that a repair has raised.
        self.is_touched = flags(capacity)
        self.touched = ints(capacity)
        self.old_label = floats(capacity)
        self.improvable = ints(capacity)
        self.stack = ints(capacity)

        # The vertices that the search for a detour has seen (see `rise.py`).
        self.is_seen = flags(capacity)
        self.seen = ints(capacity)
        self.remaining = floats(capacity)  # from a seen vertex to the orphan
        self.onward = ints(capacity)
        self.onward_weight = floats(capacity)
