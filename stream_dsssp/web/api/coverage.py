"""The endpoint that gives the areas within some distances of the sources, for the present state."""

import json
from collections.abc import Mapping

from aiohttp import web

from stream_dsssp.errors import InputError
from stream_dsssp.graph.geo.coverage import checked_within, coverage, require_map
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.reach import reach
from stream_dsssp.web.requests import RequestError, chosen_network, flag_parameter
from stream_dsssp.web.view import NetworkView


class CoverageApi:
    def __init__(self, views: Mapping[str, NetworkView]) -> None:
        self._views = views

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/v1/coverage", self._coverage)]

    async def _coverage(self, request: web.Request) -> web.Response:
        view, by_source = chosen_network(request, self._views), flag_parameter(request, "by_source")

        def draw(copy: ExactCopy) -> str:
            engine = copy.engine
            require_map(engine.graph)
            areas = coverage(engine.graph, reach(copy), within, reverse=engine.reverse, by_source=by_source)
            return json.dumps({"network": view.live.name} | areas)

        try:
            within = checked_within(request.query.getall("within", []))
            return web.Response(text=await view.ask_copy(draw), content_type="application/geo+json")
        except InputError as error:
            raise RequestError(400, "bad_request", str(error)) from None
