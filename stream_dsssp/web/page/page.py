"""The live page: its files, and the data under /page that only it reads."""

import asyncio
import gzip
import math
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import PurePath
from typing import Any, TypeVar

from aiohttp import web

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.what_if import changes_in
from stream_dsssp.service.live import NotReadyError
from stream_dsssp.web.guard import require_own_page
from stream_dsssp.web.page.body import Body
from stream_dsssp.web.page.colouring import SCHEMES, Scheme
from stream_dsssp.web.page.detour import detour
from stream_dsssp.web.page.drawing import Drawing
from stream_dsssp.web.page.troubles import describe_edge
from stream_dsssp.web.requests import (
    RequestError,
    chosen_network,
    chosen_watch,
    events_in,
    require_known_ends,
    text_parameter,
)
from stream_dsssp.web.view import NetworkView

Answer = TypeVar("Answer")
SendEvent = Callable[[Event], Awaitable[None]]

SEND_SECONDS = 5.0
# Outdated colours that are older than this are shown with their time.
MAX_SILENT_DELAY_SECONDS = 3.0
CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Page:
    def __init__(self, views: Mapping[str, NetworkView], send_event: SendEvent | None) -> None:
        self._views = views
        self._send_event = send_event
        self._drawings = {view: Drawing(view) for view in views.values()}
        self._files = {
            file.name: (Body.of([file.read_bytes()]), CONTENT_TYPES[suffix])
            for file in files(__package__).joinpath("static").iterdir()
            if (suffix := PurePath(file.name).suffix) in CONTENT_TYPES
        }

    def routes(self) -> list[web.RouteDef]:
        reading = [
            web.get("/", self._file),
            web.get("/static/{name}", self._file),
            web.get("/page/map", self._map),
            web.get("/page/live", self._live),
            web.get("/page/colours", self._colours),
            web.get("/page/detour", self._detour),
            web.get("/page/edges", self._edges),
            web.get("/page/incident", self._incident),
            web.get("/page/history", self._history),
        ]
        return reading if self._send_event is None else [*reading, web.post("/page/link", self._link)]

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        return _respond(request, *self._files[name])

    async def _map(self, request: web.Request) -> web.Response:
        drawing = self._drawings[chosen_network(request, self._views)]
        return _respond(request, await drawing.map(), "application/octet-stream")

    async def _live(self, request: web.Request) -> web.Response:
        drawing = self._drawings[chosen_network(request, self._views)]
        return _respond(request, await drawing.live(), "application/octet-stream")

    async def _colours(self, request: web.Request) -> web.Response:
        """With `events`, the colours that the roads would have after them."""
        view, scheme = chosen_network(request, self._views), _scheme_in(request)
        drawing = self._drawings[view]
        if not await view.queries.ask(lambda processor: processor.engine.sources):
            raise RequestError(400, "bad_request", "the network has no source to measure from")
        if "events" in request.query:
            body = await self._suppose(
                request, lambda copy, changes: drawing.colouring_after(copy, changes).pack(scheme)
            )
            return _respond(request, body, "application/octet-stream")
        body, read_at = await drawing.colours(scheme)
        response = _respond(request, body, "application/octet-stream")
        if read_at is not None and time.time() - read_at > MAX_SILENT_DELAY_SECONDS:
            response.headers["X-As-Of"] = str(round(1000 * read_at))
        return response

    async def _detour(self, request: web.Request) -> web.Response:
        key = chosen_watch(request)

        def question(copy: ExactCopy, failure: list[tuple[str, Event]]) -> dict[str, Any]:
            require_known_ends(copy.engine, key)
            return detour(copy, key, failure)

        return web.json_response(await self._suppose(request, question))

    async def _suppose(
        self, request: web.Request, question: Callable[[ExactCopy, list[tuple[str, Event]]], Answer]
    ) -> Answer:
        """Asks about the request's `events`, a JSON list, on an exact copy of the network."""
        view, events = chosen_network(request, self._views), text_parameter(request, "events").encode()
        return await view.ask_copy(lambda copy: question(copy, changes_in(events_in(events))))

    async def _edges(self, request: web.Request) -> web.Response:
        """The edges between two vertices: on a directed graph, there may be one each way."""
        u, v = text_parameter(request, "u"), text_parameter(request, "v")

        def question(processor: Processor) -> list[dict[str, Any]]:
            edges = []
            for ends in [(u, v), (v, u)] if processor.engine.graph.directed else [(u, v)]:
                with suppress(UpdateError):
                    edges.append(describe_edge(processor, *ends))
            return edges

        return web.json_response(await chosen_network(request, self._views).queries.ask(question))

    async def _incident(self, request: web.Request) -> web.Response:
        """One incident as an event, for the page to ask what it would do."""
        key = text_parameter(request, "id")
        view = chosen_network(request, self._views)
        entry = await view.queries.ask(lambda processor: processor.incidents.schedule.get(key))
        if entry is None:
            raise RequestError(404, "not_found", f"the incident {quoted(key)} is over")
        return web.json_response({"op": "incident", "id": entry.id} | entry.incident.as_dict())

    async def _history(self, request: web.Request) -> web.Response:
        samples = list(chosen_network(request, self._views).history.samples)
        return web.json_response({"samples": samples, "interactive": self._send_event is not None})

    async def _link(self, request: web.Request) -> web.Response:
        assert self._send_event is not None
        require_own_page(request)
        try:
            event = decode_event(await request.read())
        except UpdateError as error:
            raise RequestError(400, error.reason, error.message) from None
        if event.op not in ("delete", "restore"):
            raise RequestError(400, "bad_request", f"the page may delete or restore, not {quoted(event.op)}")
        try:
            await asyncio.wait_for(self._send_event(event), SEND_SECONDS)
        except TimeoutError:
            raise NotReadyError("the broker has not confirmed the event") from None
        return web.json_response(event.as_dict(), status=202)


def _scheme_in(request: web.Request) -> Scheme:
    by, text = text_parameter(request, "by"), request.query.get("beyond")
    if by not in SCHEMES:
        raise RequestError(400, "bad_request", f"by must be one of {', '.join(SCHEMES)}, not {quoted(by)}")
    if text is None:
        return Scheme(by)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return Scheme(by, float(text))
    raise RequestError(400, "bad_request", f"beyond must be a distance of 0 or more, not {quoted(text)}")


def _respond(request: web.Request, body: Body, content_type: str) -> web.Response:
    etag = f'W/"{body.etag}"'
    headers = {"ETag": etag, "Cache-Control": "private, no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("If-None-Match") == etag:
        return web.Response(status=304, headers=headers)
    headers["Content-Type"] = content_type + ("; charset=utf-8" if content_type.startswith("text/") else "")
    if "gzip" not in request.headers.get("Accept-Encoding", ""):
        return web.Response(body=gzip.decompress(body.gzipped), headers=headers)
    return web.Response(body=body.gzipped, headers={**headers, "Content-Encoding": "gzip"})
