"""An alert: the message that gives a watch's new distance."""

from dataclasses import dataclass
from typing import Any

from stream_dsssp.events.breach import is_over
from stream_dsssp.events.watch_keys import WatchKey, watch_key

KINDS = ("initial", "changed", "unreachable", "reachable")


@dataclass(slots=True)
class Alert:
    network: str
    vertex: str
    kind: str
    distance: float | None  # None if unreachable
    previous: float | None
    epsilon: float
    cause: dict[str, Any] | None  # None at start-up
    timestamp: int  # when the alert was made, in Unix milliseconds
    source: str | None = None
    limit: float | None = None
    route: list[str] | None = None
    with_route: bool = False
    unit: str | None = None
    name: str | None = None
    pair: bool = False  # its `source` is then the pair's own, reachable or not
    time: int | None = None  # when the step happened, by the events' own clock

    @property
    def key(self) -> WatchKey:
        return watch_key(self.source if self.pair else None, self.vertex)

    @property
    def breached(self) -> bool | None:
        """Whether this alert's distance is past the watch's limit; None without a limit."""
        if self.limit is None:
            return None
        return self.distance is None or is_over(self.distance, self.limit)

    def as_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "network": self.network,
            "vertex": self.vertex,
            "kind": self.kind,
            "distance": self.distance,
            "previous": self.previous,
            "epsilon": self.epsilon,
            "cause": self.cause,
            "timestamp": self.timestamp,
            "source": self.source,
        }
        if self.time is not None:
            fields["time"] = self.time
        if self.pair:
            fields["pair"] = True
        if self.with_route:
            fields["route"] = self.route
        if self.limit is not None:
            fields["limit"] = self.limit
            fields["breached"] = self.breached
        if self.unit is not None:
            fields["unit"] = self.unit
        if self.name is not None:
            fields["name"] = self.name
        return fields
