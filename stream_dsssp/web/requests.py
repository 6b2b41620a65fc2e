"""Reading a request's parameters, and refusing it with a reason."""

from collections.abc import Mapping
from typing import Any

from aiohttp import web

from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import quoted
from stream_dsssp.events.codec import decode
from stream_dsssp.events.fields import list_field
from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex, watch_key
from stream_dsssp.limits import MAX_RECORD_BYTES
from stream_dsssp.web.view import NetworkView


class RequestError(Exception):
    """Becomes a JSON answer with this status. `reason` is a stable name; `message` is for people."""

    def __init__(self, status: int, reason: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.reason = reason
        self.message = message

    def response(self) -> web.Response:
        headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}.get(self.status)
        body = {"error": self.reason, "message": self.message}
        return web.json_response(body, status=self.status, headers=headers)


def chosen_network(request: web.Request, views: Mapping[str, NetworkView]) -> NetworkView:
    name = request.query.get("network")
    if name is None and len(views) == 1:
        return next(iter(views.values()))
    if name is not None and name in views:
        return views[name]
    names = ", ".join(map(quoted, views))
    if name is None:
        advice = "choose one with --network NAME, or with network=NAME in a URL"
        raise RequestError(400, "bad_request", f"this worker has the networks {names}; {advice}")
    raise RequestError(404, "unknown_network", f"no network is named {quoted(name)}; this worker has {names}")


def chosen_watch(request: web.Request) -> WatchKey:
    """The `vertex`, or with `source` the pair."""
    source = text_parameter(request, "source") if "source" in request.query else None
    return watch_key(source, text_parameter(request, "vertex"))


def require_known_ends(engine: Engine, key: WatchKey) -> None:
    source, vertex = source_and_vertex(key)
    for end in (vertex, source):
        if end is not None and end not in engine:
            raise RequestError(404, "unknown_vertex", f"the graph has no vertex {quoted(end)}")
    if source is None and not engine.sources:
        raise RequestError(400, "bad_request", "this network has only pairs, so add source=VERTEX")


async def read_body(request: web.Request) -> bytes:
    """The body of a request that holds events, which may be as large as a Kafka record."""
    try:
        return await request.clone(client_max_size=MAX_RECORD_BYTES).read()
    except web.HTTPRequestEntityTooLarge:
        raise RequestError(
            413, "too_large", f"the body may have at most {MAX_RECORD_BYTES:,} bytes"
        ) from None


def events_in(body: bytes) -> list[Any]:
    """From `{"events": [...]}` or a bare list. Raises `UpdateError`."""
    fields = decode(body)
    return list_field(fields if isinstance(fields, list) else fields.get("events"), "events")


def flag_parameter(request: web.Request, name: str) -> bool:
    if request.query.get(name, "true") != "true":
        raise RequestError(400, "bad_request", f"give {name}=true, or leave it out")
    return name in request.query


def text_parameter(request: web.Request, name: str) -> str:
    values = request.query.getall(name, [])
    if len(values) != 1 or not values[0]:
        raise RequestError(400, "bad_request", f"give exactly one {name}, as ?{name}=...")
    return values[0]


def whole_parameter(request: web.Request, name: str, *, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) <= 18 and int(text) <= most):
        message = f"{name} must be a whole number from 0 to {most}, not {quoted(text)}"
        raise RequestError(400, "bad_request", message)
    return int(text)
