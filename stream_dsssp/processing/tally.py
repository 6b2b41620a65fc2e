"""Counts and timings for a batch of events, gathered in compiled code so that every update can be timed."""

import numpy as np

from stream_dsssp.engine.arrays import ints
from stream_dsssp.processing.events import OPERATIONS

DURATION_BUCKETS = (*(float(f"{step}e{power}") for power in range(-6, 1) for step in (1, 2.5, 5)), 10.0)
OUTCOMES = ("applied", "unchanged", "rejected", "tombstone")
APPLIED, UNCHANGED, REJECTED, TOMBSTONE = range(4)
OPS = (*OPERATIONS, "unknown")

OP_NUMBERS = {op: number for number, op in enumerate(OPS)}
BUCKET_COUNT = len(DURATION_BUCKETS) + 1
BUCKET_NANOSECONDS = np.array(
    [round(bound * 1e9) for bound in DURATION_BUCKETS] + [np.iinfo(np.int64).max]
).data


class Tally:
    def __init__(self) -> None:
        self.rejections: dict[str, int] = {}
        self.split_edges = 0  # events for an edge last seen on another partition
        self._outcomes = ints(4 * len(OPS), 0, np.int64)
        self._buckets = ints(BUCKET_COUNT * len(OPS), 0, np.int64)
        self._nanoseconds = ints(len(OPS), 0, np.int64)

    def count_accepted(self, op: str, changed: bool, nanoseconds: int) -> None:
        """`nanoseconds` is negative for an event that never reaches the engine."""
        number = self._count(op, APPLIED if changed else UNCHANGED)
        if nanoseconds >= 0:
            bucket = 0
            while nanoseconds > BUCKET_NANOSECONDS[bucket]:
                bucket += 1
            self._buckets[BUCKET_COUNT * number + bucket] += 1
            self._nanoseconds[number] += nanoseconds

    def count_rejected(self, op: str, reason: str) -> None:
        self._count(op if op in OP_NUMBERS else "unknown", REJECTED)
        self.rejections[reason] = self.rejections.get(reason, 0) + 1

    def count_tombstone(self) -> None:
        self._count("unknown", TOMBSTONE)

    def _count(self, op: str, outcome: int) -> int:
        number = OP_NUMBERS[op]
        self._outcomes[4 * number + outcome] += 1
        return number

    def events(self) -> dict[tuple[str, str], int]:
        """By operation and outcome; zeros are left out."""
        counts = {}
        for index in range(len(self._outcomes)):
            if self._outcomes[index]:
                counts[OPS[index // 4], OUTCOMES[index % 4]] = self._outcomes[index]
        return counts

    def durations(self) -> dict[str, tuple[list[int], float]]:
        """By operation: the updates in each bucket, the last one unbounded, and their seconds in all."""
        rows = np.asarray(self._buckets).reshape(len(OPS), BUCKET_COUNT).tolist()
        seconds = (np.asarray(self._nanoseconds) / 1e9).tolist()
        return {op: (rows[number], seconds[number]) for op, number in OP_NUMBERS.items() if any(rows[number])}
