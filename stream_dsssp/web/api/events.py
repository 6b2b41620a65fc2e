"""`POST /v1/events`, by which a network without a broker takes events."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import msgpack
from aiohttp import web

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.codec import JSON_STARTS
from stream_dsssp.events.members import MembersError
from stream_dsssp.processing.questions.what_if import MAX_CHANGES
from stream_dsssp.service.live import NotReadyError
from stream_dsssp.service.memory_broker import Receipt
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.guard import require_own_origin
from stream_dsssp.web.requests import chosen_network, events_in, read_body
from stream_dsssp.web.view import NetworkView

MAX_WAITING = 64  # requests, each of which holds its body in memory


class EventsApi:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views
        self._waiting = 0

    def routes(self) -> list[web.RouteDef]:
        accepts_events = all(view.live.accepts_events for view in self._views.values())
        return [web.post("/v1/events", self._events)] if accepts_events else []

    async def _events(self, request: web.Request) -> web.Response:
        live = chosen_network(request, self._views).live
        assert live.apply_step is not None
        require_own_origin(request)
        body = await read_body(request)
        if self._waiting >= MAX_WAITING:
            raise NotReadyError("too many requests with events are waiting")
        self._waiting += 1
        try:
            receipt = await live.apply_step(await off_loop(partial(_records_in, body)))
        finally:
            self._waiting -= 1
        return web.json_response(text=await off_loop(partial(_as_json, receipt)))


def _records_in(body: bytes) -> list[bytes]:
    """Makes a record of each event, so that the processor judges it just as it would one from Kafka."""
    events = events_in(body)
    if len(events) > MAX_CHANGES:
        raise UpdateError(
            "too_large", f"a request may hold at most {MAX_CHANGES:,} events, not {len(events):,}"
        )
    try:
        # The body's own format can hold whatever it held, in about as many bytes.
        return list(map(_json_record if body[0] in JSON_STARTS else msgpack.packb, events))
    except (RecursionError, ValueError, OverflowError):
        raise UpdateError("malformed", "an event is nested too deeply, or holds too large a number") from None


def _json_record(event: Any) -> bytes:
    return json.dumps(event, ensure_ascii=False, separators=(",", ":")).encode(errors="backslashreplace")


def _as_json(receipt: Receipt) -> str:
    rejected = []
    for index, error in receipt.rejections:
        row: dict[str, Any] = {"index": index, "reason": error.reason, "message": error.message}
        rejected.append(row | {"members": error.failures.indexes} if isinstance(error, MembersError) else row)
    return json.dumps({"alerts": [alert.as_dict() for alert in receipt.alerts], "rejected": rejected})
