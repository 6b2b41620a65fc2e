"""The step that is open: when it ends, and what its alerts will name as their cause."""

import math
from typing import Any

from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import Event

INF = math.inf
Cause = dict[str, Any]


class Step:
    def __init__(self, settle: float | None, names_links: bool) -> None:
        """`settle` is in seconds. With None, the caller ends a step after each record."""
        self.settles = settle is not None
        self.period = 1000 * (settle or 0.0)
        self.names_links = names_links
        self.close()

    def close(self) -> None:
        self.last: Event | bytes | Cause | None = None  # a record is decoded only if it is needed
        self.count = 0
        self.due_at = INF

    def is_open(self) -> bool:
        return self.last is not None

    def join(
        self, last: Event | bytes | Cause, partition: int, offset: int, count: int, clock: float
    ) -> None:
        if self.last is None:
            self.due_at = clock + self.period
        self.last, self.partition, self.offset = last, partition, offset
        self.count += count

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
