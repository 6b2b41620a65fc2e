"""The watch list: the configured watches, as changed by `watch` and `unwatch` events."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from stream_dsssp.events.breach import highest_within
from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex, watch_key


class SavedWatch(NamedTuple):
    """A watch as checkpoints store it."""

    vertex: str
    configured: bool
    requested: bool | None
    limit: float | None
    configured_limit: float | None
    published: float | None
    source: str | None = None  # a pair's

    @property
    def key(self) -> WatchKey:
        return watch_key(self.source, self.vertex)


@dataclass(slots=True)
class Watch:
    vertex: str
    configured: bool = False
    requested: bool | None = None  # True after `watch`, False after `unwatch`; overrides `configured`
    requested_limit: float | None = None
    configured_limit: float | None = None
    published: float | None = None  # None before the first alert; infinite if unreachable
    source: str | None = None  # a pair's
    number: int = -1  # the engine's number for the vertex; -1 if the graph lacks it or the source
    key: WatchKey = field(init=False)
    # These two follow from the fields above. They are stored because every alert reads them.
    limit: float | None = field(init=False)
    ceiling: float | None = field(init=False)  # the longest distance that does not breach the limit

    def __post_init__(self) -> None:
        self.key = watch_key(self.source, self.vertex)
        self.update_limit()

    @property
    def is_active(self) -> bool:
        return self.configured if self.requested is None else self.requested

    def update_limit(self) -> None:
        self.limit = self.requested_limit if self.requested else self.configured_limit
        self.ceiling = None if self.limit is None else highest_within(self.limit)


class WatchList:
    """A watch that begins, or gets another limit, has nothing published, so it gets an initial alert."""

    def __init__(self, saved: Iterable[SavedWatch] = ()) -> None:
        self._watches = {watch.key: Watch(*watch) for watch in saved}

    def get(self, key: WatchKey) -> Watch | None:
        watch = self._watches.get(key)
        return watch if watch is not None and watch.is_active else None

    def active(self) -> Iterator[Watch]:
        return (watch for watch in self._watches.values() if watch.is_active)

    def saved(self) -> list[SavedWatch]:
        return [
            SavedWatch(
                w.vertex,
                w.configured,
                w.requested,
                w.requested_limit,
                w.configured_limit,
                w.published,
                w.source,
            )
            for w in self._watches.values()
        ]

    def configure(self, limits: Mapping[WatchKey, float | None]) -> None:
        for watch in list(self._watches.values()):
            if watch.key not in limits:
                watch.configured, watch.configured_limit = False, None
                watch.update_limit()
                if not watch.requested:
                    del self._watches[watch.key]
        for key, limit in limits.items():
            watch = self._known_or_new(key)
            if not watch.requested and limit != watch.configured_limit:
                watch.published = None
            watch.configured, watch.configured_limit = True, limit
            watch.update_limit()

    def request(self, key: WatchKey, limit: float | None) -> Watch:
        watch = self._known_or_new(key)
        if limit != watch.limit:
            watch.published = None
        watch.requested, watch.requested_limit = True, limit
        watch.update_limit()
        return watch

    def withdraw(self, key: WatchKey) -> None:
        watch = self._watches.get(key)
        if watch is not None and watch.configured:
            watch.requested, watch.requested_limit, watch.published = False, None, None
            watch.update_limit()
        elif watch is not None:
            del self._watches[key]

    def _known_or_new(self, key: WatchKey) -> Watch:
        if key not in self._watches:
            source, vertex = source_and_vertex(key)
            self._watches[key] = Watch(vertex, source=source)
        return self._watches[key]
