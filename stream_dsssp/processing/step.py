"""The open step: when it ends, and what its alerts will give as their cause and time."""

import math
from enum import IntEnum
from typing import Any

from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import Event

INF = math.inf
Cause = dict[str, Any]


class Boundary(IntEnum):
    """A point in the input at which a step may end. Each one also counts as those before it."""

    RECORD = 0
    GROUP = 1  # after the records of one fetch, or a file's events that have the same time
    PERIOD = 2  # the settling period is over, or there is no more input


class Step:
    def __init__(self, settle: float | None, names_links: bool) -> None:
        """`settle` is in seconds. Nothing else looks at that option: others ask `ends_at`."""
        self.ends_at = Boundary.RECORD if settle is None else Boundary.PERIOD if settle else Boundary.GROUP
        self.settles = settle is not None  # the same as `ends_at != RECORD`, for the hot path
        self.period = 1000 * (settle or 0.0)
        self.names_links = names_links
        self.close()

    def close(self) -> None:
        self.last: Event | bytes | Cause | None = None  # a record is decoded only if an alert needs it
        self.when: Any = None  # the last event's time, or the record that has it as its timestamp
        self.count = 0
        self.due_at = INF

    def is_open(self) -> bool:
        return self.last is not None

    def is_timed(self) -> bool:
        """Whether the clock ends steps."""
        return 0.0 < self.period < INF

    def join(
        self, last: Event | bytes | Cause, partition: int, offset: int, when: Any, count: int, clock: float
    ) -> None:
        """Adds `count` events, of which `last` becomes the step's cause."""
        if self.last is None:
            self.due_at = clock + self.period
        self.last, self.partition, self.offset, self.when = last, partition, offset, when
        self.count += count

    def time(self) -> int | None:
        """When the step's last event happened, in Unix milliseconds."""
        if self.when is None or isinstance(self.when, int):
            return self.when
        timestamp = getattr(self.when, "timestamp", None)
        return None if timestamp is None or timestamp < 0 else round(timestamp)  # Kafka writes -1 for none

    def saved(self) -> Cause | None:
        """What `Processor.start` needs to reopen this step after a restart."""
        cause, time = self.cause(), self.time()
        return cause if cause is None or time is None else cause | {"time": time}

    def cause(self) -> Cause | None:
        if self.last is None:
            return None
        if isinstance(self.last, bytes):
            self.last = decode_event(self.last)
        cause: Cause = {"partition": self.partition, "offset": self.offset}
        if isinstance(self.last, dict):
            cause |= self.last
        elif self.last.member_count() < 0 and self.last.incident is None:
            cause |= self.last.as_dict()
            cause.pop("keep", None)
            if not self.names_links:
                cause.pop("link", None)
        else:
            cause |= (
                {"op": self.last.op} if self.last.id is None else {"op": self.last.op, "id": self.last.id}
            )
        if self.settles or self.count > 1 or cause["op"] in ("bundle", "set_many"):
            cause["count"] = self.count
        return cause
