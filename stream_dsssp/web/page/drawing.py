"""What the page draws of one network. Each part is built off the event loop, and shared by all open pages."""

import asyncio
import time
import weakref
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Generic, TypeVar

from stream_dsssp.events.event import Event
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.page.body import Body
from stream_dsssp.web.page.colouring import Baseline, Colouring, Scheme
from stream_dsssp.web.page.live_data import LiveData
from stream_dsssp.web.page.map_data import pack_map
from stream_dsssp.web.view import NetworkView

Read = TypeVar("Read")
Built = TypeVar("Built")

# Live parts grow with the graph, so the next build waits this many times as long as the last one took.
REST_FACTOR = 10


class Drawing:
    def __init__(self, view: NetworkView) -> None:
        self._view = view
        self._map: tuple[weakref.ref[Graph], asyncio.Future[Body]] | None = None
        self._baseline: Baseline | None = None
        self._live = _Paced(view, LiveData, LiveData.pack)
        self._colouring = _Paced(view, ExactCopy, self.colouring_after)

    async def map(self) -> Body:
        graph = await self._view.queries.ask(lambda processor: processor.engine.graph)
        if self._map is None or self._map[0]() is not graph:
            self._map = weakref.ref(graph), off_loop(partial(pack_map, graph))
        return await asyncio.shield(self._map[1])

    def live(self) -> Awaitable[Body]:
        return self._live.latest()

    async def colours(self, scheme: Scheme) -> tuple[Body, float | None]:
        """If there have been commits since the colours were worked out, also when that was, in seconds."""
        colouring, read_at = await self._colouring.latest(), self._colouring.outdated_reading()
        return await off_loop(partial(colouring.pack, scheme)), read_at

    def colouring_after(self, copy: ExactCopy, changes: list[tuple[str, Event]] | None = None) -> Colouring:
        """Solves the whole graph, so call it off the event loop."""
        baseline = self._baseline
        if baseline is None or not baseline.is_of(copy.engine):
            baseline = self._baseline = Baseline(copy.engine)
        return Colouring(copy, baseline, changes or [])


class _Paced(Generic[Read, Built]):
    """A value that is built again after a commit, but only once the rest after the last build is over."""

    def __init__(
        self, view: NetworkView, read: Callable[[Processor], Read], build: Callable[[Read], Built]
    ) -> None:
        """`read` runs between two batches, and `build` on another thread."""
        self._view, self._read, self._build = view, read, build
        self._lock = asyncio.Lock()
        self._built: tuple[object, Built] | None = None
        self._processor = 0
        self._read_at = self._rest_until = 0.0

    async def latest(self) -> Built:
        async with self._lock:
            revision, processor = self._view.revision(), id(self._view.live.processor)
            # A new processor may have another graph, which the old value would not fit.
            is_due = processor != self._processor or time.monotonic() > self._rest_until
            if self._built is None or (self._built[0] != revision and is_due):
                state, seconds = await self._view.queries.ask(self._timed_read)
                started, read_at = time.monotonic() - seconds, time.time()
                self._built, self._processor = (
                    (revision, await off_loop(lambda: self._build(state))),
                    processor,
                )
                self._read_at = read_at
                self._rest_until = time.monotonic() + REST_FACTOR * (time.monotonic() - started)
            return self._built[1]

    def outdated_reading(self) -> float | None:
        """When the state behind the latest value was read, or None if it is still the committed state."""
        return None if self._built is None or self._built[0] == self._view.revision() else self._read_at

    def _timed_read(self, processor: Processor) -> tuple[Read, float]:
        started = time.monotonic()
        return self._read(processor), time.monotonic() - started
