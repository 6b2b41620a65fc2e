"""The routes about the network's conditions: its changes, its incidents, and what more events would do."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from aiohttp import web

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.codec import decode
from stream_dsssp.events.fields import list_field
from stream_dsssp.events.incident import LiveIncident
from stream_dsssp.limits import MAX_RECORD_BYTES
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.what_if import changes_in, what_if
from stream_dsssp.service.live import NotReadyError
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.guard import require_own_origin
from stream_dsssp.web.requests import RequestError, chosen_network
from stream_dsssp.web.view import NetworkView

# These answers are costly, so they take turns, and each is followed by a rest this many times as long.
REST_FACTOR = 3
MOST_WAITING = 8


class ConditionsApi:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views
        self._turn = asyncio.Lock()
        self._waiting = 0
        self._rest_until = 0.0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/v1/changes", self._changes),
            web.get("/v1/incidents", self._incidents),
            web.post("/v1/what-if", self._what_if),
        ]

    async def _changes(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        async with self._taking_turn():
            saved = await view.queries.ask(lambda processor: processor.conditions.save(only_known=True))
            lines = await off_loop(partial(_as_lines, saved))
        return web.Response(text=lines, content_type="application/x-ndjson")

    async def _incidents(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        async with self._taking_turn():
            entries = await view.queries.ask(lambda processor: list(processor.incidents.schedule))
            listed = await off_loop(lambda: [describe_incident(entry) for entry in entries])
        return web.json_response({"network": view.live.name, "incidents": listed})

    async def _what_if(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        require_own_origin(request)
        try:
            body = await request.clone(client_max_size=MAX_RECORD_BYTES).read()
            async with self._taking_turn():
                changes = await off_loop(lambda: changes_in(_events_in(body)))
                copy = await view.queries.ask(ExactCopy)
                answer = await off_loop(partial(what_if, copy, changes))
        except web.HTTPRequestEntityTooLarge:
            raise RequestError(413, "too_large", f"the body may have {MAX_RECORD_BYTES:,} bytes") from None
        except UpdateError as error:
            raise RequestError(
                413 if error.reason == "too_large" else 400, error.reason, error.message
            ) from None
        return web.json_response({"network": view.live.name} | answer)

    @asynccontextmanager
    async def _taking_turn(self) -> AsyncIterator[None]:
        if self._waiting >= MOST_WAITING:
            raise NotReadyError("too many questions are waiting")
        self._waiting += 1
        try:
            async with self._turn:
                await asyncio.sleep(self._rest_until - time.monotonic())
                began_at = time.monotonic()
                try:
                    yield
                finally:
                    self._rest_until = time.monotonic() + REST_FACTOR * (time.monotonic() - began_at)
        finally:
            self._waiting -= 1


def describe_incident(entry: LiveIncident) -> dict[str, Any]:
    state = "active" if entry.is_active else "planned"
    return {
        "id": entry.id,
        "state": state,
        "factor": None,
        "start": None,
        "end": None,
    } | entry.incident.as_dict()


def _as_lines(saved: SavedConditions) -> str:
    return "".join(json.dumps(fields) + "\n" for fields in saved.events())


def _events_in(body: bytes) -> list[Any]:
    fields = decode(body)
    return list_field(fields if isinstance(fields, list) else fields.get("events"), "events")
