"""One network's geometry and overlay, built off the event loop when a page asks, and shared by all pages."""

import asyncio
import time
import weakref
from functools import partial

from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.page.body import Body
from stream_dsssp.web.page.live_data import Overlay
from stream_dsssp.web.page.map_data import pack_geometry
from stream_dsssp.web.view import NetworkView

# The overlay grows with the graph, so after each build it rests this many times as long as the build took.
REST_FACTOR = 10


class Drawing:
    def __init__(self, view: NetworkView) -> None:
        self._view = view
        self._geometry: tuple[weakref.ref[Graph], asyncio.Future[Body]] | None = None
        self._overlay: tuple[object, Body] | None = None
        self._overlay_lock = asyncio.Lock()
        self._rest_until = 0.0

    async def geometry(self) -> Body:
        graph = await self._view.queries.ask(lambda processor: processor.engine.graph)
        if self._geometry is None or self._geometry[0]() is not graph:
            self._geometry = weakref.ref(graph), off_loop(partial(pack_geometry, graph))
        return await asyncio.shield(self._geometry[1])

    async def overlay(self) -> Body:
        async with self._overlay_lock:
            revision = self._view.revision()
            if self._overlay is None or (
                self._overlay[0] != revision and time.monotonic() > self._rest_until
            ):
                self._overlay = revision, await self._build_overlay()
            return self._overlay[1]

    async def _build_overlay(self) -> Body:
        overlay, seconds = await self._view.queries.ask(_read)
        started = time.monotonic() - seconds
        body = await asyncio.to_thread(overlay.pack)
        self._rest_until = time.monotonic() + REST_FACTOR * (time.monotonic() - started)
        return body


def _read(processor: Processor) -> tuple[Overlay, float]:
    started = time.monotonic()
    return Overlay(processor), time.monotonic() - started
