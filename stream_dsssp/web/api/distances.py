"""The endpoints for distances, routes, the watch list and the worker's status."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from aiohttp import web

from stream_dsssp import __version__
from stream_dsssp.errors import UpdateError
from stream_dsssp.events.breach import is_over
from stream_dsssp.events.watch_keys import WatchKey, key_fields, source_and_vertex
from stream_dsssp.processing.processor import Processor
from stream_dsssp.web.requests import (
    RequestError,
    chosen_network,
    chosen_watch,
    require_known_ends,
    whole_parameter,
)
from stream_dsssp.web.view import NetworkView

MAX_WATCHES_PER_ANSWER = 10_000


class Api:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/v1/distance", self._distance),
            web.get("/v1/route", self._route),
            web.get("/v1/watches", self._watches),
            web.get("/v1/status", self._status),
        ]

    async def _distance(self, request: web.Request) -> web.Response:
        return await self._measure(request, with_route=False)

    async def _route(self, request: web.Request) -> web.Response:
        return await self._measure(request, with_route=True)

    async def _measure(self, request: web.Request, with_route: bool) -> web.Response:
        view, key = chosen_network(request, self._views), chosen_watch(request)
        async with view.ration.turn() if _needs_solving(view.live.processor, key) else nullcontext():
            answer = await view.queries.ask(lambda processor: _describe_distance(processor, key, with_route))
        return web.json_response({"network": view.live.name} | answer)

    async def _watches(self, request: web.Request) -> web.Response:
        view = chosen_network(request, self._views)
        start = whole_parameter(request, "start", default=0, most=2**31)
        count = whole_parameter(request, "count", default=1000, most=MAX_WATCHES_PER_ANSWER)
        total, watches = await view.queries.ask(
            lambda processor: (processor.watch_count, processor.watches(start, start + count))
        )
        listed = [_describe_watch(*watch) for watch in watches]
        return web.json_response({"network": view.live.name, "total": total, "watches": listed})

    async def _status(self, request: web.Request) -> web.Response:
        networks = [_describe_network(view) for view in self._views.values()]
        return web.json_response({"version": __version__, "networks": networks})


def _describe_watch(key: WatchKey, limit: float | None, published: float | None) -> dict[str, Any]:
    breached = None if limit is None or published is None else is_over(published, limit)
    return key_fields(key) | {"distance": finite(published), "limit": limit, "breached": breached}


def finite(value: float | None) -> float | None:
    """JSON has no infinity, and unreachable is null everywhere."""
    return None if value is None or math.isinf(value) else value


def _needs_solving(processor: Processor | None, key: WatchKey) -> bool:
    """A network with several sources keeps only the distance from the nearest one."""
    sources = () if processor is None else processor.engine.sources
    return len(sources) > 1 and source_and_vertex(key)[0] in sources


def _describe_distance(processor: Processor, key: WatchKey, with_route: bool) -> dict[str, Any]:
    require_known_ends(processor.engine, key)
    try:
        answer = processor.answer(key, with_route)
    except UpdateError as error:
        raise RequestError(404, error.reason, error.message) from None
    fields = {
        "vertex": source_and_vertex(key)[1],
        "distance": finite(answer.distance),
        "lower": finite(answer.lower),
        "upper": finite(answer.upper),
        "epsilon": processor.engine.epsilon,
        "source": answer.source,
    }
    return fields | key_fields(key) | ({"route": answer.route} if with_route else {})


def _describe_network(view: NetworkView) -> dict[str, Any]:
    """Never waits for the stream, so that it still answers while a commit hangs."""
    live, totals = view.live, view.totals
    watched, unreachable = view.watch_counts() if view.owned else (None, None)
    # What is read from the engine here never changes, so it needs no lock.
    engine = None if live.processor is None else live.processor.engine
    return {
        "name": live.name,
        "phase": live.phase.value,
        "reason": live.reason or None,
        "graph": None
        if engine is None
        else {
            "vertices": engine.graph.vertex_count,
            "edges": engine.graph.edge_count,
            "directed": engine.graph.directed,
        },
        "sources": None if engine is None else list(engine.sources),
        "epsilon": None if engine is None else engine.epsilon,
        "accepts_events": live.accepts_events,
        "risks": None if live.risk_options is None else sorted(live.risk_options.kinds),
        "watched": watched,
        "unreachable": unreachable,
        "lag": view.lag if view.owned else None,
        "last_commit": None if totals.last_commit is None else round(totals.last_commit * 1000),
        "events": totals.events.total(),
        "alerts": totals.alerts.total(),
        "dead_letters": totals.rejections.total(),
    }
