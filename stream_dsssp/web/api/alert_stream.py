"""/v1/alerts: committed alerts as server-sent events."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress

from aiohttp import web

from stream_dsssp.events.alert import Alert
from stream_dsssp.service.live import NotReadyError
from stream_dsssp.web.api.alert_buffer import MAX_ALERTS, AlertBuffer
from stream_dsssp.web.requests import RequestError, chosen_network, whole_parameter
from stream_dsssp.web.view import NetworkView

MAX_CLIENTS = 100
ALERTS_PER_WRITE = 250
# The pause after each write keeps a fast client from taking over the event loop.
PAUSE_SECONDS = 0.025
KEEPALIVE_SECONDS = 5.0
STALL_SECONDS = 30.0


class AlertStream:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views
        self._clients = 0

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/v1/alerts", self._stream, allow_head=False)]

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        view = chosen_network(request, self._views)
        cursor, restarted = _starting_point(request, view.alerts)
        if not view.owned:
            raise NotReadyError(view.live.reason or "another worker runs this network")
        if self._clients >= MAX_CLIENTS:
            raise RequestError(503, "too_many_clients", f"{MAX_CLIENTS} alert streams are already open")
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        self._clients += 1
        try:
            await response.prepare(request)
            await response.write((_gap("null") if restarted else ":\n\n").encode())
            await _relay(view, cursor, _alert_filter(request), response)
        except (ConnectionError, TimeoutError):
            if request.transport is not None:
                request.transport.abort()
        finally:
            self._clients -= 1
        return response


def _starting_point(request: web.Request, buffer: AlertBuffer) -> tuple[int, bool]:
    """The first alert to send, and whether the client is resuming a stream that we did not serve."""
    recent = whole_parameter(request, "recent", default=0, most=MAX_ALERTS)
    last_seen = request.headers.get("Last-Event-ID")
    if not last_seen:
        return max(buffer.start, buffer.end - recent), False
    epoch, _, number = last_seen.partition("-")
    with suppress(ValueError):
        if epoch == buffer.epoch and 0 <= int(number) < buffer.end:
            return int(number) + 1, False
    return buffer.start, True


def _alert_filter(request: web.Request) -> Callable[[Alert], bool]:
    """`source` selects pairs only, since a plain watch's nearest source changes from alert to alert."""
    vertices, sources = (set(request.query.getall(name, [])) for name in ("vertex", "source"))
    return lambda alert: (
        (not vertices or alert.vertex in vertices)
        and (not sources or (alert.pair and alert.source in sources))
    )


async def _relay(
    view: NetworkView, cursor: int, is_wanted: Callable[[Alert], bool], response: web.StreamResponse
) -> None:
    buffer = view.alerts
    while not buffer.closed and view.owned:
        with suppress(TimeoutError):
            await asyncio.wait_for(buffer.wait_past(cursor), KEEPALIVE_SECONDS)
        messages = [_gap(str(buffer.start - cursor))] if cursor < buffer.start else []
        cursor = max(cursor, buffer.start)
        for entry in buffer.read(cursor, ALERTS_PER_WRITE):
            cursor += 1
            if is_wanted(entry.alert):
                messages.append(f"id: {buffer.epoch}-{entry.number}\ndata: {entry.json()}\n\n")
        # With no alerts we send a comment line, which keeps proxies open and detects clients that left.
        await asyncio.wait_for(response.write(("".join(messages) or ":\n\n").encode()), STALL_SECONDS)
        await asyncio.sleep(PAUSE_SECONDS)


def _gap(missed: str) -> str:
    return f'event: gap\ndata: {{"missed":{missed}}}\n\n'
