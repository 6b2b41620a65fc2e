"""Where an event came from, which decides whether it can still be rejected."""

from enum import IntEnum


class Origin(IntEnum):
    """From `STORED` on, an event was accepted once, and so it is never rejected."""

    TRIAL = 0  # being tried out, as in a what-if, and so on no partition
    LIVE = 1  # new input
    STORED = 2  # read again during a recovery
    CARRIED = 3  # the same, but perhaps accepted on another graph file
    CHECKPOINT = 4  # part of a checkpoint, which may also be from another graph file
