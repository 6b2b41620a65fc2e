"""Counts and timings for a batch of events, gathered in compiled code so that every update can be timed."""

import numpy as np

from stream_dsssp.engine.arrays import Ints, floats, ints
from stream_dsssp.events.event import OPERATIONS, WATCH_OPERATIONS

DURATION_BUCKETS = (*(float(f"{step}e{power}") for power in range(-6, 1) for step in (1, 2.5, 5)), 10.0)
OUTCOMES = ("applied", "unchanged", "rejected", "tombstone")
APPLIED, UNCHANGED, REJECTED, TOMBSTONE = range(4)
# A record of many counts as its members.
OPS = (*(op for op in OPERATIONS if op not in ("bundle", "set_many")), "unknown")

OP_NUMBERS = {op: number for number, op in enumerate(OPS)}
BUCKET_COUNT = len(DURATION_BUCKETS) + 1
BUCKET_BOUNDS = np.array([*DURATION_BUCKETS, np.inf]).data
# The operations on watches stand together, and are not timed.
FIRST_WATCH = min([OP_NUMBERS[op] for op in WATCH_OPERATIONS])
LAST_WATCH = FIRST_WATCH + len(WATCH_OPERATIONS) - 1


class Tally:
    def __init__(self) -> None:
        self.rejections: dict[str, int] = {}  # of records
        self.split_edges = 0  # events for an edge last seen on another partition
        self._outcomes = ints(4 * len(OPS), 0, np.int64)
        self._buckets = ints(BUCKET_COUNT * len(OPS), 0, np.int64)
        self._seconds = floats(len(OPS))
        self._untimed = ints(len(OPS), 0, np.int64)  # the updates of the step that is still open
        self._untimed_count = 0

    def count_accepted(self, op: str, changed: bool, count: int) -> None:
        number = OP_NUMBERS[op]
        self._outcomes[4 * number + (APPLIED if changed else UNCHANGED)] += count
        if not FIRST_WATCH <= number <= LAST_WATCH:
            self._untimed[number] += count
            self._untimed_count += count

    def time_step(self, nanoseconds: int) -> None:
        """The step's updates share its time."""
        if not self._untimed_count:
            return
        share = nanoseconds / 1e9 / self._untimed_count
        bucket = 0
        while share > BUCKET_BOUNDS[bucket]:
            bucket += 1
        number = 0
        while self._untimed_count:
            self._buckets[BUCKET_COUNT * number + bucket] += self._untimed[number]
            self._seconds[number] += share * self._untimed[number]
            self._untimed_count -= self._untimed[number]
            self._untimed[number] = 0
            number += 1

    def count_rejected(self, op: object) -> None:
        self._outcomes[4 * OP_NUMBERS[op if op in OPS else "unknown"] + REJECTED] += 1

    def count_dead_letter(self, reason: str) -> None:
        self.rejections[reason] = self.rejections.get(reason, 0) + 1

    def count_tombstone(self) -> None:
        self._outcomes[4 * OP_NUMBERS["unknown"] + TOMBSTONE] += 1

    def successor(self) -> "Tally":
        """An empty tally, which will time the updates of a step that is still open."""
        tally = Tally()
        tally.continue_step(self._untimed, self._untimed_count)
        return tally

    def continue_step(self, untimed: Ints, count: int) -> None:
        self._untimed, self._untimed_count = untimed, count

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
        seconds = np.asarray(self._seconds).tolist()
        return {op: (rows[number], seconds[number]) for op, number in OP_NUMBERS.items() if any(rows[number])}
