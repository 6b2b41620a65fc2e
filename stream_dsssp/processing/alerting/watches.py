"""The watch list: the configured watches, overlaid by `watch` and `unwatch` events."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from stream_dsssp.events.breach import highest_within


class SavedWatch(NamedTuple):
    """A watch as checkpoints store it."""

    vertex: str
    configured: bool
    requested: bool | None
    limit: float | None
    configured_limit: float | None
    published: float | None


@dataclass(slots=True)
class Watch:
    vertex: str
    configured: bool = False
    requested: bool | None = None  # the last event's word, which outranks the configuration
    requested_limit: float | None = None
    configured_limit: float | None = None
    published: float | None = None  # None before the first alert; infinite if unreachable
    number: int = -1  # the engine's, while it is followed and the graph has it

    @property
    def is_active(self) -> bool:
        return self.configured if self.requested is None else self.requested

    @property
    def limit(self) -> float | None:
        return self.requested_limit if self.requested else self.configured_limit

    @property
    def ceiling(self) -> float | None:
        """The longest distance that does not breach the limit."""
        limit = self.limit
        return None if limit is None else highest_within(limit)


class WatchList:
    """A watch that begins, or gets another limit, has nothing published, and so is owed an initial alert."""

    def __init__(self, saved: Iterable[SavedWatch] = ()) -> None:
        self._watches = {watch.vertex: Watch(*watch) for watch in saved}

    def get(self, vertex: str) -> Watch | None:
        watch = self._watches.get(vertex)
        return watch if watch is not None and watch.is_active else None

    def active(self) -> Iterator[Watch]:
        return (watch for watch in self._watches.values() if watch.is_active)

    def saved(self) -> list[SavedWatch]:
        return [
            SavedWatch(
                w.vertex, w.configured, w.requested, w.requested_limit, w.configured_limit, w.published
            )
            for w in self._watches.values()
        ]

    def configure(self, limits: Mapping[str, float | None]) -> None:
        for watch in list(self._watches.values()):
            if watch.vertex not in limits:
                watch.configured, watch.configured_limit = False, None
                if not watch.requested:
                    del self._watches[watch.vertex]
        for vertex, limit in limits.items():
            watch = self._watches.setdefault(vertex, Watch(vertex))
            if not watch.requested and limit != watch.configured_limit:
                watch.published = None
            watch.configured, watch.configured_limit = True, limit

    def request(self, vertex: str, limit: float | None) -> Watch:
        watch = self._watches.setdefault(vertex, Watch(vertex))
        if limit != watch.limit:
            watch.published = None
        watch.requested, watch.requested_limit = True, limit
        return watch

    def withdraw(self, vertex: str) -> None:
        watch = self._watches.get(vertex)
        if watch is not None and watch.configured:
            watch.requested, watch.requested_limit, watch.published = False, None, None
        elif watch is not None:
            del self._watches[vertex]
