"""The read-only JSON API under /v1."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from aiohttp import web

from stream_dsssp import __version__
from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import quoted
from stream_dsssp.events.breach import is_over
from stream_dsssp.processing.processor import Processor
from stream_dsssp.web.requests import RequestError, chosen_network, text_parameter, whole_parameter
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
        return await self._about_vertex(request, _describe_distance)

    async def _route(self, request: web.Request) -> web.Response:
        return await self._about_vertex(request, _describe_route)

    async def _about_vertex(
        self, request: web.Request, describe: Callable[[Engine, str], dict[str, Any]]
    ) -> web.Response:
        view = chosen_network(request, self._views)
        vertex = text_parameter(request, "vertex")

        def question(processor: Processor) -> dict[str, Any]:
            if vertex not in processor.engine:
                raise RequestError(404, "unknown_vertex", f"the graph has no vertex {quoted(vertex)}")
            return describe(processor.engine, vertex)

        answer = await view.queries.ask(question)
        return web.json_response({"network": view.live.name, "vertex": vertex, **answer})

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


def _describe_watch(vertex: str, limit: float | None, published: float | None) -> dict[str, Any]:
    breached = None if limit is None or published is None else is_over(published, limit)
    return {"vertex": vertex, "distance": finite(published), "limit": limit, "breached": breached}


def finite(value: float | None) -> float | None:
    """JSON has no infinity, and unreachable is null everywhere."""
    return None if value is None or math.isinf(value) else value


def _describe_distance(engine: Engine, vertex: str) -> dict[str, Any]:
    lower, upper = engine.bounds(vertex)
    return {
        "distance": finite(engine.distance(vertex)),
        "lower": finite(lower),
        "upper": finite(upper),
        "epsilon": engine.epsilon,
        "source": engine.nearest_source(vertex),
    }


def _describe_route(engine: Engine, vertex: str) -> dict[str, Any]:
    return {**_describe_distance(engine, vertex), "route": engine.route(vertex)}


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
        "watched": watched,
        "unreachable": unreachable,
        "lag": view.lag if view.owned else None,
        "last_commit": None if totals.last_commit is None else round(totals.last_commit * 1000),
        "events": totals.events.total(),
        "alerts": totals.alerts.total(),
        "dead_letters": totals.rejections.total(),
    }
