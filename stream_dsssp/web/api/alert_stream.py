"""/v1/alerts: committed alerts as server-sent events."""

import asyncio
from collections.abc import Mapping, Set
from contextlib import suppress

from aiohttp import web

from stream_dsssp.service.live import NotReadyError
from stream_dsssp.web.api.alert_buffer import MAX_ALERTS, AlertBuffer
from stream_dsssp.web.requests import RequestError, chosen_network, whole_parameter
from stream_dsssp.web.view import NetworkView

MAX_CLIENTS = 100
ALERTS_PER_WRITE = 250
# Together with the line above, this caps the share of the event loop that a fast client can take.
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
        cursor, restarted = _starting_point(request, view.feed)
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
            await _relay(view, cursor, set(request.query.getall("vertex", [])), response)
        except (ConnectionError, TimeoutError):
            if request.transport is not None:
                request.transport.abort()
        finally:
            self._clients -= 1
        return response


def _starting_point(request: web.Request, feed: AlertBuffer) -> tuple[int, bool]:
    """The first alert to send, and whether the client is resuming a stream that we did not serve."""
    recent = whole_parameter(request, "recent", default=0, most=MAX_ALERTS)
    last_seen = request.headers.get("Last-Event-ID")
    if not last_seen:
        return max(feed.start, feed.end - recent), False
    epoch, _, number = last_seen.partition("-")
    with suppress(ValueError):
        if epoch == feed.epoch and 0 <= int(number) < feed.end:
            return int(number) + 1, False
    return feed.start, True


async def _relay(view: NetworkView, cursor: int, vertices: Set[str], response: web.StreamResponse) -> None:
    feed = view.feed
    while not feed.closed and view.owned:
        with suppress(TimeoutError):
            await asyncio.wait_for(feed.wait_past(cursor), KEEPALIVE_SECONDS)
        messages = [_gap(str(feed.start - cursor))] if cursor < feed.start else []
        cursor = max(cursor, feed.start)
        for entry in feed.read(cursor, ALERTS_PER_WRITE):
            cursor += 1
            if not vertices or entry.alert.vertex in vertices:
                messages.append(f"id: {feed.epoch}-{entry.number}\ndata: {entry.json()}\n\n")
        # A comment when there is no news keeps proxies from closing, and finds clients that left.
        await asyncio.wait_for(response.write(("".join(messages) or ":\n\n").encode()), STALL_SECONDS)
        await asyncio.sleep(PAUSE_SECONDS)


def _gap(missed: str) -> str:
    return f'event: gap\ndata: {{"missed":{missed}}}\n\n'
